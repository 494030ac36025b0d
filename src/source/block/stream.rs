//! Handing out the frames that the block stores, and telling whole ones from torn ones.
//!
//! In video the block fills two slots in turn and cannot be held back, so a frame's pixels last
//! only until the next frame ends. Nothing can protect a read, so it is judged afterwards: the
//! frame is whole only if the block still names its slot as the last, and every look at that
//! address came within a frame time of the one before. After a longer gap two frames may have
//! ended, which leaves the address as it was.

use std::time::{Duration, Instant};

use super::buffers::Slot;
use super::clock::FrameClock;
use super::dma::{Devices, Dma};
use super::snapshot::{Snapshot, Snapshots};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop::Timeout;
use crate::device::Feed;
use crate::device::block::Start;
use crate::pixel::{FrameFormat, Layout, Output, Source};
use crate::source::{Frame, FrameSource, Integrity, Mode, Settings};

/// What is known of the block's pixel count during video.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PixelCounter {
    Unseen,
    /// It has given the right count at the end of a frame.
    Agrees,
    /// It counts as the pixels come, so another count says nothing of a finished frame.
    Live,
}

/// Where the frame that `next` last gave is.
enum Current {
    InSlot(Slot),
    /// A snapshot's bytes, as the block stored them.
    Copied(Vec<u8>),
    /// A video frame with this wrong pixel count.
    Miscounted(usize),
}

/// The block, owned by this process. Dropping it stops the block.
pub struct BlockSource {
    dma: Dma,
    start: Start,
    format: FrameFormat,
    snapshots: Snapshots,
    snapshots_taken: u64,
    clock: FrameClock,
    counter: PixelCounter,
    /// A frame has had the right pixel count, so a wrong one is no mistake of the settings.
    is_size_proven: bool,
    last_address: u32,
    /// A frame whose end was noticed, and which `next` has not yet given.
    waiting: Option<(Frame, Slot)>,
    current: Current,
    /// Runs while one frame after another is read, and none is whole.
    patience: Option<Timeout>,
    was_last_refused: bool,
    has_read_a_frame: bool,
    scratch: Vec<u8>,
}

impl BlockSource {
    /// Checks that frames fit in the memory. It writes nothing to the block.
    pub fn new(devices: Devices, settings: &Settings, mode: Mode, feed: &Feed) -> Result<Self> {
        let pixels = settings.pixels;
        let (size, frame_time) = (settings.size.unwrap_or(feed.sent), feed.frame_time);
        let mut dma = Dma::new(devices, settings, mode, feed)?;
        dma.expect_frame_time(frame_time.unwrap_or_default());
        let window_bytes = feed.window.pixels() * pixels.layout.bytes_per_pixel();
        Ok(Self {
            dma,
            start: Start {
                layout: layout_to_ask_for(settings),
                mono: pixels.mono,
                input: settings.input,
                video: mode != Mode::Snapshot,
                interrupts: settings.interrupts,
                factors: settings.color_factors()?,
            },
            format: FrameFormat::unpadded(size, pixels),
            snapshots: Snapshots::new(window_bytes, feed.is_free_running),
            snapshots_taken: 0,
            clock: FrameClock::new(size, frame_time, Instant::now())
                .no_faster_than(feed.shortest_frame),
            counter: PixelCounter::Unseen,
            is_size_proven: mode == Mode::ResumedVideo,
            last_address: 0,
            waiting: None,
            current: Current::Copied(Vec::new()),
            patience: None,
            was_last_refused: false,
            has_read_a_frame: false,
            scratch: Vec::new(),
        })
    }

    /// How many interrupts have arrived, or `None` if the block is being polled.
    pub fn interrupts(&self) -> Option<u64> {
        self.dma.interrupts
    }

    /// A snapshot in another format than the source's, with the bytes of a whole window.
    pub fn raw_snapshot(&mut self, layout: Layout, mono: bool, factors: u32) -> Result<Snapshot> {
        if layout.bytes_per_pixel() > self.start.layout.bytes_per_pixel() {
            return Err(device_error!("the buffers have no room for {layout}"));
        }
        let mut start = self.start;
        (start.layout, start.mono, start.factors) = (layout, mono, factors);
        self.snapshots.take(&mut self.dma, start)
    }

    /// A single frame with the right pixel count. Others are dropped once the size is proven.
    fn checked_snapshot(&mut self) -> Result<Snapshot> {
        let mut patience = Timeout::start(self.dma.timeout());
        loop {
            let is_last_try = patience.is_up();
            let mut snapshot = self.snapshots.take(&mut self.dma, self.start)?;
            snapshot.frame.sequence = self.snapshots_taken;
            self.snapshots_taken += 1;
            if snapshot.pixels == self.format.size.pixels() {
                self.is_size_proven = true;
                return Ok(snapshot);
            }
            if is_last_try || !self.is_size_proven || self.would_overrun(snapshot.pixels) {
                return Err(self.miscounted(snapshot.pixels));
            }
        }
    }

    fn would_overrun(&self, pixels: usize) -> bool {
        let bytes = pixels as u64 * self.start.layout.bytes_per_pixel() as u64;
        self.dma.would_overrun(bytes)
    }

    fn miscounted(&self, stored: usize) -> Error {
        let (size, expected) = (self.format.size, self.format.size.pixels());
        let problem = format!("its pixel count is {stored}, but a {size} frame has {expected}");
        Error::device(problem)
            .at(self.dma.name())
            .because(if self.is_size_proven {
                Cause::WrongPixelCount
            } else {
                Cause::WrongSize
            })
    }

    fn next_video_frame(&mut self) -> Result<(Frame, Slot)> {
        if !self.dma.is_started {
            (self.last_address, self.waiting) = (self.dma.launch(self.start)?.0, None);
            self.clock.resume(Instant::now());
            if !self.has_read_a_frame {
                self.clock.renumber();
            }
        }
        let mut timeout = Timeout::start(self.dma.timeout());
        loop {
            let (before, is_last_look) = (self.last_address, timeout.is_up());
            self.look()?;
            if let Some(frame) = self.waiting.take() {
                return Ok(frame);
            }
            if self.last_address != before {
                timeout = Timeout::start(self.dma.timeout());
            } else if is_last_look {
                return Err(self.dma.stalled());
            }
            // Asked only once a frame, it would take a slow sensor's frame time for a pause.
            self.patience.as_mut().map(Timeout::is_up);
            self.dma.wait()?;
        }
    }

    /// Notes any frame that has ended. False if whole frames may have passed unseen.
    fn look(&mut self) -> Result<bool> {
        let before = Instant::now();
        let address = self.dma.last_address()?;
        let ended = self.dma.ended_at(address, self.last_address);
        self.last_address = address;
        let saw_all = self.clock.look(before, Instant::now(), ended.is_some());
        if ended.is_some() || !saw_all {
            self.waiting = self.clock.sequence().map(Frame::now).zip(ended);
        }
        Ok(saw_all)
    }

    /// Judges the pixel count of the video frame that just ended. `None` if that cost the frame.
    ///
    /// Until the counter has agreed once, another count means a wrong size or a live counter, and
    /// a snapshot settles which. From then on, it marks a frame that `read` will not pass.
    fn check_pixel_count(&mut self, slot: Slot) -> Result<Option<Current>> {
        use PixelCounter::{Agrees, Live, Unseen};
        let (count, counter) = (self.dma.pixel_count()?, self.counter);
        match counter {
            _ if count == self.format.size.pixels() => {
                (self.counter, self.is_size_proven) = (Agrees, true)
            }
            Live => {}
            Unseen => {
                self.checked_snapshot()?;
                self.counter = Live;
                return Ok(None);
            }
            Agrees if self.counter_moves_from(count)? => self.counter = Live,
            Agrees if self.would_overrun(count) => return Err(self.miscounted(count)),
            Agrees => return Ok(Some(Current::Miscounted(count))),
        }
        Ok(Some(Current::InSlot(slot)))
    }

    /// Whether the count changes while no frame ends. A live one can agree during the blanking.
    fn counter_moves_from(&mut self, count: usize) -> Result<bool> {
        let address = self.last_address;
        std::thread::sleep(Duration::from_millis(2));
        let has_moved = self.dma.pixel_count()? != count;
        Ok(self.look()? && self.last_address == address && has_moved)
    }

    /// Whether the block has left alone the frame that was just read from this slot.
    fn is_untouched(&mut self, slot: Slot) -> Result<bool> {
        let saw_all = self.look()?;
        let is_first = !std::mem::replace(&mut self.has_read_a_frame, true);
        if is_first && !self.clock.knows_period() && !saw_all && self.waiting.is_none() {
            // The frame may well be whole: until the frame time is measured, nobody can tell.
            self.clock.renumber();
        }
        Ok(saw_all && self.last_address == slot.address)
    }
}

impl FrameSource for BlockSource {
    fn format(&self) -> FrameFormat {
        self.format
    }

    fn next(&mut self) -> Result<Option<Frame>> {
        if !std::mem::take(&mut self.was_last_refused) {
            self.patience = None;
        }
        if !self.start.video {
            let Snapshot { frame, bytes, .. } = self.checked_snapshot()?;
            self.current = Current::Copied(bytes);
            return Ok(Some(frame));
        }
        loop {
            let (frame, slot) = self.next_video_frame()?;
            if let Some(current) = self.check_pixel_count(slot)? {
                self.current = current;
                return Ok(Some(frame));
            }
        }
    }

    fn read(&mut self, output: Output, pixels: &mut Vec<u8>) -> Result<Integrity> {
        let (format, length) = (self.format, self.format.stored_bytes());
        pixels.resize(format.unpacked_bytes(output), 0);
        let mut unpack = |from: Source<'_>| format.unpack(output, from, pixels, &mut self.scratch);
        let refusal = match self.current {
            Current::Copied(ref bytes) => {
                let problem = format!("a {} frame is larger than the sensor's window", format.size);
                let stored = bytes.get(..length).ok_or_else(|| Error::device(problem))?;
                return unpack(stored.into()).map(|()| Integrity::Whole);
            }
            Current::InSlot(slot) => {
                let range = slot.offset..slot.offset + length;
                self.dma.memory.read(range, &mut unpack)?;
                if self.is_untouched(slot)? {
                    return Ok(Integrity::Whole);
                }
                Error::device("every frame is torn: reading one takes longer than the frame time")
                    .because(Cause::AlwaysTorn)
            }
            Current::Miscounted(count) => self.miscounted(count),
        };
        // It becomes an error once no frame has been whole for as long as the time-out.
        let patience = Timeout::start(self.dma.timeout());
        if self.patience.get_or_insert(patience).is_up() {
            return Err(refusal);
        }
        self.was_last_refused = true;
        Ok(Integrity::MaybeTorn)
    }

    fn stop(&mut self) -> Result<()> {
        self.dma.stop()
    }

    fn flush(&mut self) -> Result<()> {
        if self.dma.is_started {
            self.look()?;
            self.waiting = None;
        }
        Ok(())
    }

    fn expect_frame_time(&mut self, time: Duration) {
        self.dma.expect_frame_time(time);
    }

    fn last_sequence(&self) -> Option<u64> {
        self.clock.estimate().checked_sub(1)
    }

    fn start_writes(&self) -> Vec<(usize, u32)> {
        if self.start.video {
            self.dma.writes(self.start).to_vec()
        } else {
            self.snapshots.writes(&self.dma, self.start)
        }
    }
}

/// Some blocks take their BGR bit the other way round.
fn layout_to_ask_for(settings: &Settings) -> Layout {
    let layout = settings.pixels.layout;
    let gives_it = |other: &Layout| {
        (other.is_bgr() != layout.is_bgr()) == settings.swap_red_blue
            && other.is_ten_bit() == layout.is_ten_bit()
            && other.bytes_per_pixel() == layout.bytes_per_pixel()
    };
    Layout::ALL.iter().copied().find(gives_it).unwrap_or(layout)
}
