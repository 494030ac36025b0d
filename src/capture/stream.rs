//! Handing out the frames that the block stores, and telling whole ones from torn ones.

use std::time::{Duration, Instant, SystemTime};

use super::buffers::{self, Slot};
use super::clock::FrameClock;
use super::dma::{Dma, USUAL_TIMEOUT};
use super::waiter::Waiter;
use super::{Settings, Storage};
use crate::chip::block::Start;
use crate::chip::mt9v032::{FULL_FRAME, State};
use crate::error::{Error, Result};
use crate::hal::{FrameMemory, MappedBlock, Ownership};
use crate::pixel::{Layout, Output, Size};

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
    fn now(sequence: u64, slot: Slot) -> Self {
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
    /// It counts as the pixels come, so it says nothing of a finished frame.
    Live,
}

/// The block, owned by this process. Dropping it stops the block.
pub struct Stream {
    dma: Dma,
    memory: Box<dyn FrameMemory>,
    start: Start,
    storage: Storage,
    size: Size,
    /// The bytes of a window, which each slot has room for.
    window_bytes: usize,
    chosen_timeout: Option<Duration>,
    clock: FrameClock,
    counter: Counter,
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
        let slots = buffers::slots(
            memory.addresses(),
            layout,
            window,
            if video { 2 } else { 1 },
        )
        .map_err(|error| error.at(memory.name()))?;
        let size = settings
            .size
            .or(sensor.map(State::size))
            .unwrap_or(FULL_FRAME);
        let mut stream = Self {
            dma: Dma::new(block, ownership, slots, Waiter::new(settings.interrupts)),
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
            window_bytes: window.pixels() * layout.bytes_per_pixel(),
            chosen_timeout: settings.timeout,
            clock: FrameClock::new(size, sensor.map(State::frame_time), Instant::now()),
            counter: Counter::Unseen,
            snapshots: 0,
            last_address: 0,
            waiting: None,
            has_read_a_frame: false,
            scratch: Vec::new(),
        };
        stream.dma.timeout = settings.timeout.unwrap_or(USUAL_TIMEOUT);
        sensor.inspect(|sensor| stream.follow(sensor));
        Ok(stream)
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn timeout(&self) -> Duration {
        self.dma.timeout
    }

    /// Lets the default time-out follow a change of the sensor's settings.
    pub fn follow(&mut self, sensor: &State) {
        self.dma.timeout = self
            .chosen_timeout
            .unwrap_or(USUAL_TIMEOUT.max(4 * sensor.frame_time()));
    }

    /// How many interrupts have arrived, or `None` if the block is being polled.
    pub fn interrupts(&self) -> Option<u64> {
        let waiter = &self.dma.waiter;
        waiter.uses_interrupts().then_some(waiter.interrupts)
    }

    /// The writes that start the block, as word indexes and values.
    pub fn start_writes(&self) -> [(usize, u32); 4] {
        self.dma.writes(self.start)
    }

    /// Stops the block, whoever started it, and waits until it has.
    pub fn stop(&mut self) -> Result<()> {
        self.dma.stop()
    }

    /// Waits for a frame to end, starting the block if need be.
    pub fn next_frame(&mut self) -> Result<Frame> {
        if !self.start.video {
            self.checked_snapshot()?;
            self.snapshots += 1;
            return Ok(Frame::now(self.snapshots - 1, self.dma.slots[0]));
        }
        loop {
            let frame = self.next_video_frame()?;
            if self.video_size_agrees()? {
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

    fn checked_snapshot(&mut self) -> Result<()> {
        let stored = self.dma.snapshot(self.start, self.clock.period())?;
        let (size, expected) = (self.size, self.size.pixels());
        if stored as usize == expected {
            return Ok(());
        }
        Err(Error::device(format!(
            "its pixel count is {stored}, but a {size} frame has {expected}"
        ))
        .at(self.dma.name())
        .with_hint(
            "--roi crops, and --size does not: give the true size, which `sensorctl probe` measures, \
             or none with --bus",
        ))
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
        let count = self.dma.snapshot(
            Start {
                layout,
                mono,
                factors,
                ..self.start
            },
            self.clock.period(),
        )?;
        let (offset, mut bytes) = (self.dma.slots[0].offset, vec![0; self.window_bytes]);
        self.memory
            .read(offset..offset + bytes.len(), &mut |source| {
                source.copy_words(&mut bytes);
                Ok(())
            })?;
        Ok((count, bytes))
    }

    fn next_video_frame(&mut self) -> Result<Frame> {
        if !self.dma.is_started() {
            (self.last_address, self.waiting) = (self.dma.start(self.start)?, None);
            self.clock.resume(Instant::now());
            if !self.has_read_a_frame {
                self.clock.renumber();
            }
        }
        let mut since = Instant::now();
        loop {
            let before = self.last_address;
            self.look()?;
            if let Some(frame) = self.waiting.take() {
                return Ok(frame);
            }
            if self.last_address != before {
                since = Instant::now();
            }
            self.dma.wait(since)?;
        }
    }

    /// Notes any frame that has ended. False if whole frames may have passed unseen.
    fn look(&mut self) -> Result<bool> {
        let before = Instant::now();
        let address = self.dma.last_address()?;
        let slot = self
            .dma
            .slots
            .into_iter()
            .find(|slot| slot.address == address);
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

    /// If the count seems wrong, a snapshot settles it. That loses the frame, and gives false.
    fn video_size_agrees(&mut self) -> Result<bool> {
        if self.counter == Counter::Live {
            return Ok(true);
        }
        let count = self.dma.pixel_count()?;
        if count as usize == self.size.pixels() {
            self.counter = Counter::Agrees;
            return Ok(true);
        }
        if self.counter == Counter::Agrees {
            std::thread::sleep(Duration::from_millis(2));
            if self.dma.pixel_count()? != count {
                self.counter = Counter::Live;
                return Ok(true);
            }
        }
        self.checked_snapshot()?;
        self.counter = Counter::Live;
        Ok(false)
    }

    /// Unpacks the frame that `next_frame` last returned. False if it may be torn.
    pub fn read(&mut self, frame: &Frame, output: Output, pixels: &mut Vec<u8>) -> Result<bool> {
        let Self {
            memory,
            storage,
            scratch,
            ..
        } = self;
        let offsets = frame.slot.offset..frame.slot.offset + storage.frame_bytes(self.size);
        pixels.resize(storage.unpacked_bytes(self.size, output), 0);
        memory.read(offsets, &mut |source| {
            storage.unpack(output, source, pixels, scratch)
        })?;
        if !self.start.video {
            return Ok(true);
        }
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
pub fn always_torn() -> Error {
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
