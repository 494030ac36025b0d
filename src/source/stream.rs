//! Handing out the frames that the block stores, and telling whole ones from torn ones.

use std::time::{Duration, Instant, SystemTime};

use super::buffers::{self, Slot};
use super::clock::FrameClock;
use super::dma::{Dma, USUAL_TIMEOUT};
use super::single::{Single, SingleFrames};
use super::waiter::Waiter;
use super::{Settings, Storage};
use crate::base::error::{Error, Result};
use crate::base::stop::Timeout;
use crate::device::block::Start;
use crate::device::mt9v032::{FULL_FRAME, State};
use crate::hal::{FrameMemory, MappedBlock, Ownership};
use crate::pixel::{Layout, Output, Size, Source};

/// An exposure or a gain shows only after this many frames have ended.
const FRAMES_IN_FLIGHT: u32 = 2;

pub struct Devices {
    pub block: Box<dyn MappedBlock>,
    pub memory: Box<dyn FrameMemory>,
    pub ownership: Ownership,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Snapshot,
    Video,
}

/// A frame that has just ended. Its pixels last only until the block comes back to its buffer.
#[derive(Clone, Copy)]
pub struct Frame {
    /// Counts the frames that the block stored, seen or not, from 0.
    pub sequence: u64,
    pub time: SystemTime,
    pub instant: Instant,
    slot: Slot,
}

impl Frame {
    pub(super) fn now(sequence: u64, slot: Slot) -> Self {
        Self {
            sequence,
            time: SystemTime::now(),
            instant: Instant::now(),
            slot,
        }
    }
}

/// What is known of the block's pixel count during video.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Counter {
    Unseen,
    /// It has given the right count at the end of a frame.
    Agrees,
    /// It counts as the pixels come, so another count says nothing of a finished frame.
    Live,
}

/// The block, owned by this process. Dropping it stops the block.
pub struct Stream {
    dma: Dma,
    memory: Box<dyn FrameMemory>,
    start: Start,
    storage: Storage,
    size: Size,
    singles: SingleFrames,
    /// The last snapshot, as the block stored it.
    snapshot: Vec<u8>,
    chosen_timeout: Option<Duration>,
    clock: FrameClock,
    counter: Counter,
    /// The pixel count of the last video frame, if that was wrong.
    wrong_count: Option<u32>,
    /// Runs while one frame after another is read, and none is whole.
    patience: Option<Timeout>,
    was_last_refused: bool,
    /// A frame has had the right pixel count, so a wrong one is no mistake of the settings.
    is_size_proven: bool,
    snapshots: u64,
    last_address: u32,
    /// A frame whose end was noticed, and which `next_frame` has not yet returned.
    waiting: Option<Frame>,
    has_read_a_frame: bool,
    scratch: Vec<u8>,
}

impl Stream {
    /// Checks that frames fit in the memory. It writes nothing to the block.
    pub fn new(
        devices: Devices,
        settings: &Settings,
        mode: Mode,
        sensor: Option<&State>,
    ) -> Result<Self> {
        let Devices {
            block,
            memory,
            ownership,
        } = devices;
        let Storage { layout, mono, .. } = settings.storage;
        let (window, video) = (
            sensor.map_or(FULL_FRAME, State::window),
            mode == Mode::Video,
        );
        let mut slots = buffers::slots(
            memory.addresses(),
            layout,
            window,
            if video { 2 } else { 1 },
        )
        .map_err(|error| error.at(memory.name()))?;
        let slots_overlap = slots[0] == slots[1];
        if slots_overlap {
            slots[1] = buffers::overlapping(slots[0], memory.addresses().end, layout, window);
        }
        let size = settings
            .size
            .or(sensor.map(|sensor| sensor.size_at(settings.input)))
            .unwrap_or(FULL_FRAME);
        let mut stream = Self {
            dma: Dma::new(
                block,
                ownership,
                slots,
                slots_overlap,
                Waiter::new(settings.interrupts),
            ),
            memory,
            start: Start {
                layout: if settings.swap_red_blue {
                    swapped(layout)
                } else {
                    layout
                },
                mono,
                input: settings.input,
                video,
                interrupts: settings.interrupts,
                factors: settings.color_factors()?,
            },
            storage: settings.storage,
            size,
            singles: SingleFrames::new(
                window.pixels() * layout.bytes_per_pixel(),
                sensor.map(State::is_free_running),
            ),
            snapshot: Vec::new(),
            chosen_timeout: settings.timeout,
            clock: FrameClock::new(size, sensor.map(State::frame_time), Instant::now()),
            counter: Counter::Unseen,
            wrong_count: None,
            patience: None,
            was_last_refused: false,
            is_size_proven: false,
            snapshots: 0,
            last_address: 0,
            waiting: None,
            has_read_a_frame: false,
            scratch: Vec::new(),
        };
        stream.dma.timeout = settings.timeout.unwrap_or(USUAL_TIMEOUT);
        if let Some(sensor) = sensor {
            stream.follow(sensor);
        }
        Ok(stream)
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// For a stream that takes over from one whose frames had the size that its settings gave.
    pub fn trust_size(&mut self) {
        self.is_size_proven = true;
    }

    /// Lets the default time-out follow a change of the sensor's settings.
    pub fn follow(&mut self, sensor: &State) {
        self.dma.usual_timeout = USUAL_TIMEOUT.max(4 * sensor.frame_time());
        self.dma.timeout = self.chosen_timeout.unwrap_or(self.dma.usual_timeout);
    }

    /// How many interrupts have arrived, or `None` if the block is being polled.
    pub fn interrupts(&self) -> Option<u64> {
        let waiter = &self.dma.waiter;
        waiter.uses_interrupts().then_some(waiter.interrupts)
    }

    /// The writes that start the block, as word indexes and values.
    pub fn start_writes(&self) -> Vec<(usize, u32)> {
        if self.start.video {
            self.dma.writes(self.start).to_vec()
        } else {
            self.singles.writes(&self.dma, self.start)
        }
    }

    /// The number of the last video frame that has ended, whether it was seen or not.
    pub fn last_sequence(&self) -> Option<u64> {
        self.clock.estimate().checked_sub(1)
    }

    /// Stops the block, whoever started it, and waits until it has.
    pub fn stop(&mut self) -> Result<()> {
        self.dma.stop()
    }

    /// Waits for a frame to end, starting the block if need be.
    pub fn next_frame(&mut self) -> Result<Frame> {
        if !std::mem::take(&mut self.was_last_refused) {
            self.patience = None;
        }
        if !self.start.video {
            let Single { frame, bytes, .. } = self.checked_snapshot()?;
            self.snapshot = bytes;
            return Ok(Frame {
                sequence: self.snapshots - 1,
                ..frame
            });
        }
        loop {
            let frame = self.next_video_frame()?;
            if self.check_pixel_count()? {
                return Ok(frame);
            }
        }
    }

    /// The first frame that shows all that has been written to the sensor so far.
    pub fn fresh_frame(&mut self) -> Result<Frame> {
        if self.dma.is_started() {
            self.look()?;
            self.waiting = None;
        }
        for _ in 0..FRAMES_IN_FLIGHT {
            self.next_frame()?;
        }
        self.next_frame()
    }

    /// A single frame with the right pixel count. Others are dropped once the size is proven.
    fn checked_snapshot(&mut self) -> Result<Single> {
        let mut patience = Timeout::start(self.dma.timeout);
        loop {
            let is_last_try = patience.is_up();
            let single = self
                .singles
                .take(&mut self.dma, &mut *self.memory, self.start)?;
            self.snapshots += 1;
            if single.pixels as usize == self.size.pixels() {
                self.is_size_proven = true;
                return Ok(single);
            }
            if !self.is_size_proven {
                return Err(self.miscounted(single.pixels).with_hint(
                    "--roi crops, and --size does not: give the true size, which `sensorctl probe` measures, \
                     or none with --bus",
                ));
            }
            if is_last_try || self.would_overrun(single.pixels) {
                return Err(self.miscounted(single.pixels));
            }
        }
    }

    fn would_overrun(&self, pixels: u32) -> bool {
        let bytes = u64::from(pixels) * self.start.layout.bytes_per_pixel() as u64;
        self.dma.would_overrun(bytes, self.memory.addresses().end)
    }

    fn miscounted(&self, stored: u32) -> Error {
        let (size, expected) = (self.size, self.size.pixels());
        Error::device(format!(
            "its pixel count is {stored}, but a {size} frame has {expected}"
        ))
        .at(self.dma.name())
        .with_hint("check the sensor's clock and cable, and that nothing changes its window")
    }

    /// A snapshot in another format than the stream's: its pixel count, and a window's bytes.
    pub fn raw_snapshot(
        &mut self,
        layout: Layout,
        mono: bool,
        factors: u32,
    ) -> Result<(u32, Vec<u8>)> {
        if layout.bytes_per_pixel() > self.start.layout.bytes_per_pixel() {
            return Err(Error::device(format!(
                "the buffers have no room for {layout}"
            )));
        }
        let start = Start {
            layout,
            mono,
            factors,
            ..self.start
        };
        let single = self.singles.take(&mut self.dma, &mut *self.memory, start)?;
        Ok((single.pixels, single.bytes))
    }

    fn next_video_frame(&mut self) -> Result<Frame> {
        if !self.dma.is_started() {
            (self.last_address, self.waiting) = (self.dma.start_video(self.start)?, None);
            self.clock.resume(Instant::now());
            if !self.has_read_a_frame {
                self.clock.renumber();
            }
        }
        let mut timeout = Timeout::start(self.dma.timeout);
        loop {
            let (before, is_last_look) = (self.last_address, timeout.is_up());
            self.look()?;
            if let Some(frame) = self.waiting.take() {
                return Ok(frame);
            }
            if self.last_address != before {
                timeout = Timeout::start(self.dma.timeout);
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
        let slot = self.dma.slot_at(address);
        let ended = slot.filter(|_| address != self.last_address);
        self.last_address = address;
        let saw_all = self.clock.look(before, Instant::now(), ended.is_some());
        if let Some(slot) = ended {
            self.dma.waiter.saw_frame();
            self.waiting = self
                .clock
                .sequence()
                .map(|sequence| Frame::now(sequence, slot));
        } else if !saw_all {
            self.waiting = None;
        }
        Ok(saw_all)
    }

    /// Judges the pixel count of the video frame that has just ended. False if that cost the frame.
    ///
    /// Until the counter has agreed once, another count means a wrong size or a live counter, and
    /// a snapshot settles which. From then on, it marks a frame that `read` will not pass.
    fn check_pixel_count(&mut self) -> Result<bool> {
        let count = self.dma.pixel_count()?;
        self.wrong_count = None;
        let counter = self.counter;
        match counter {
            _ if count as usize == self.size.pixels() => self.counter = Counter::Agrees,
            Counter::Live => {}
            Counter::Unseen => {
                self.checked_snapshot()?;
                self.counter = Counter::Live;
                return Ok(false);
            }
            Counter::Agrees if self.counter_moves_from(count)? => self.counter = Counter::Live,
            Counter::Agrees if self.would_overrun(count) => return Err(self.miscounted(count)),
            Counter::Agrees => self.wrong_count = Some(count),
        }
        Ok(true)
    }

    /// Whether the count changes while no frame ends. A live one can agree during the blanking.
    fn counter_moves_from(&mut self, count: u32) -> Result<bool> {
        let address = self.last_address;
        std::thread::sleep(Duration::from_millis(2));
        let has_moved = self.dma.pixel_count()? != count;
        Ok(self.look()? && self.last_address == address && has_moved)
    }

    /// Unpacks the frame that `next_frame` last returned. False if it may be torn, or its pixel
    /// count was wrong. Fails once no frame has been whole for as long as the time-out.
    pub fn read(&mut self, frame: &Frame, output: Output, pixels: &mut Vec<u8>) -> Result<bool> {
        if self.wrong_count.is_none() && self.unpack(frame, output, pixels)? {
            return Ok(true);
        }
        let patience = Timeout::start(self.dma.timeout);
        if !self.patience.get_or_insert(patience).is_up() {
            self.was_last_refused = true;
            return Ok(false);
        }
        Err(self
            .wrong_count
            .map_or_else(always_torn, |count| self.miscounted(count)))
    }

    /// False if the frame may be torn.
    fn unpack(&mut self, frame: &Frame, output: Output, pixels: &mut Vec<u8>) -> Result<bool> {
        let (storage, length) = (self.storage, self.storage.frame_bytes(self.size));
        pixels.resize(storage.unpacked_bytes(self.size, output), 0);
        let mut unpack =
            |source: Source<'_>| storage.unpack(output, source, pixels, &mut self.scratch);
        if !self.start.video {
            let stored = self.snapshot.get(..length).ok_or_else(|| {
                Error::device(format!(
                    "a {} frame is larger than the sensor's window",
                    self.size
                ))
            })?;
            return unpack(stored.into()).map(|()| true);
        }
        self.memory
            .read(frame.slot.offset..frame.slot.offset + length, &mut unpack)?;
        let saw_all = self.look()?;
        let is_whole = saw_all && self.last_address == frame.slot.address;
        let is_first = !std::mem::replace(&mut self.has_read_a_frame, true);
        if is_first && !self.clock.knows_period() && !saw_all && self.waiting.is_none() {
            // The frame may well be whole: until the frame time is measured, nobody can tell.
            self.clock.renumber();
        }
        Ok(is_whole)
    }
}

/// The error for a reader that never gets a whole frame.
fn always_torn() -> Error {
    Error::device("every frame is torn: reading one takes longer than the frame time")
        .with_hint("lower --fps, use a smaller --roi or --buffer udmabuf0; see `sensorctl bench`")
}

fn swapped(layout: Layout) -> Layout {
    let is_twin = |other: &Layout| {
        other.is_bgr() != layout.is_bgr()
            && other.is_ten_bit() == layout.is_ten_bit()
            && other.bytes_per_pixel() == layout.bytes_per_pixel()
    };
    Layout::ALL.iter().copied().find(is_twin).unwrap_or(layout)
}
