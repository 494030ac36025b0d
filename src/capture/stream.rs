//! Running the block, and handing out the frames that it stores.

use std::time::{Duration, Instant, SystemTime};

use super::buffers::{self, Slot};
use super::clock::FrameClock;
use super::waiter::Waiter;
use super::{Settings, Storage};
use crate::chip::block::{FEEDBACK, FINISHED, Input, RUNNING, STOP, Start, reg};
use crate::chip::mt9v032::{FULL_FRAME, State};
use crate::error::{Error, Result};
use crate::hal::{FrameMemory, MappedBlock, Ownership};
use crate::pixel::{Layout, Output, Size};
use crate::stop;

const USUAL_TIMEOUT: Duration = Duration::from_secs(2);
/// An exposure or a gain shows only after this many frames have ended.
const FRAMES_IN_FLIGHT: u32 = 2;

pub struct Devices {
    pub block: Box<dyn MappedBlock>,
    pub memory: Box<dyn FrameMemory>,
    pub _ownership: Ownership,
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

/// The block, owned by this process. Dropping it stops the block.
pub struct Stream {
    devices: Devices,
    mode: Mode,
    storage: Storage,
    start: Start,
    factors: u32,
    size: Size,
    timeout: Option<Duration>,
    frame_time: Duration,
    slots: [Slot; 2],
    /// The bytes of a window, which each slot has room for.
    window_bytes: usize,
    waiter: Waiter,
    clock: FrameClock,
    snapshots: u64,
    is_started: bool,
    last_address: u32,
    /// A frame whose end was noticed, and which `next_frame` has not yet returned.
    waiting: Option<Frame>,
    has_read_a_frame: bool,
    size_is_confirmed: bool,
    counts_live: bool,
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
        let Storage { layout, mono, .. } = settings.storage;
        let window = sensor.map_or(FULL_FRAME, State::window);
        let needed = if mode == Mode::Video { 2 } else { 1 };
        let slots = buffers::slots(devices.memory.addresses(), layout, window, needed)
            .map_err(|error| error.at(devices.memory.name()))?;
        let size = settings
            .size
            .or(sensor.map(State::size))
            .unwrap_or(FULL_FRAME);
        let frame_time = sensor.map(State::frame_time);
        Ok(Self {
            devices,
            mode,
            storage: settings.storage,
            start: Start {
                layout: if settings.swap_red_blue {
                    swapped(layout)
                } else {
                    layout
                },
                mono,
                input: settings.input,
                video: mode == Mode::Video,
                interrupts: settings.interrupts,
            },
            factors: settings.color_factors()?,
            size,
            timeout: settings.timeout,
            frame_time: frame_time.unwrap_or_default(),
            slots,
            window_bytes: window.pixels() * layout.bytes_per_pixel(),
            waiter: Waiter::new(settings.interrupts),
            clock: FrameClock::new(size, frame_time, Instant::now()),
            snapshots: 0,
            is_started: false,
            last_address: 0,
            waiting: None,
            has_read_a_frame: false,
            size_is_confirmed: false,
            counts_live: false,
            scratch: Vec::new(),
        })
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn timeout(&self) -> Duration {
        self.timeout
            .unwrap_or(USUAL_TIMEOUT.max(4 * self.frame_time))
    }

    /// Lets the default time-out follow a change of the sensor's settings.
    pub fn follow(&mut self, sensor: &State) {
        self.frame_time = sensor.frame_time();
    }

    /// How many interrupts have arrived, or `None` if the block is being polled.
    pub fn interrupts(&self) -> Option<u64> {
        self.waiter
            .uses_interrupts()
            .then_some(self.waiter.interrupts)
    }

    /// The writes that start the block, as word indexes and values.
    pub fn start_writes(&self) -> [(usize, u32); 4] {
        self.writes_for(self.start)
    }

    fn writes_for(&self, start: Start) -> [(usize, u32); 4] {
        [
            (reg::START_ADDRESS1, self.slots[0].address),
            (reg::START_ADDRESS2, self.slots[1].address),
            (reg::COLOR_CORRECTION, self.factors),
            (reg::CONTROL, start.control_word()),
        ]
    }

    /// Stops the block, whoever started it, and waits until it has.
    pub fn stop(&mut self) -> Result<()> {
        self.is_started = false;
        self.waiting = None;
        self.devices.block.write(reg::CONTROL, STOP)?;
        // Deaf to signals: the block may be writing until it says that it is not.
        let patience = self.timeout().max(USUAL_TIMEOUT);
        let start = Instant::now();
        while self.devices.block.read(reg::STATUS)? & RUNNING != 0 {
            if start.elapsed() > patience {
                let name = self.devices.block.name();
                return Err(Error::device(format!("{name} is stalled: it does not stop"))
                    .with_hint("a snapshot cannot be aborted: give the sensor its clock, or reload the FPGA"));
            }
            self.waiter.wait(&mut *self.devices.block)?;
        }
        tracing::trace!("the block is stopped");
        Ok(())
    }

    fn begin(&mut self, video: bool) -> Result<()> {
        self.stop()?;
        // The register keeps its value from the last run, so only a change of it shows a frame.
        self.last_address = self.devices.block.read(reg::LAST_BUFFER_ADDRESS)?;
        if self.last_address == self.slots[0].address {
            self.slots.reverse();
        }
        self.is_started = true;
        for (index, value) in self.writes_for(Start {
            video,
            ..self.start
        }) {
            tracing::trace!("block W {index} 0x{value:08X}");
            self.devices.block.write(index, value)?;
        }
        self.clock.resume(Instant::now());
        Ok(())
    }

    /// Waits for a frame to end, starting the block if need be.
    pub fn next_frame(&mut self) -> Result<Frame> {
        match self.mode {
            Mode::Snapshot => {
                let pixels = self.snapshot()?;
                self.check_pixel_count(pixels)?;
                self.snapshots += 1;
                Ok(frame(self.snapshots - 1, self.slots[0]))
            }
            Mode::Video => loop {
                let frame = self.next_video_frame()?;
                if self.video_size_agrees()? {
                    return Ok(frame);
                }
            },
        }
    }

    /// The first frame that shows all that has been written to the sensor so far.
    pub fn fresh_frame(&mut self) -> Result<Frame> {
        if self.is_started {
            self.look()?;
            self.waiting = None;
        }
        for _ in 0..FRAMES_IN_FLIGHT {
            self.next_frame()?;
        }
        self.next_frame()
    }

    /// Stores one frame, and gives the block's count of its pixels, whatever the size is said to be.
    pub fn snapshot(&mut self) -> Result<u32> {
        self.begin(false)?;
        let (start, address) = (Instant::now(), self.slots[0].address);
        // With room for one buffer, the address and the finished bit can both be left over.
        let mut is_fresh = self.last_address != address;
        let interrupts = self.waiter.interrupts;
        loop {
            let status = self.devices.block.read(reg::STATUS)?;
            let is_done = status & (RUNNING | FINISHED) == FINISHED;
            is_fresh |= !is_done;
            let is_ours = self.devices.block.read(reg::LAST_BUFFER_ADDRESS)? == address;
            if is_done && is_ours && (is_fresh || self.was_unwatched(start, interrupts)) {
                self.is_started = false;
                self.waiter.saw_frame();
                return self.devices.block.read(reg::PIXEL_COUNT);
            }
            self.wait(start)?;
        }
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
        let usual = (self.start, self.factors);
        (self.start.layout, self.start.mono, self.factors) = (layout, mono, factors);
        let count = self.snapshot();
        (self.start, self.factors) = usual;
        let (count, offset) = (count?, self.slots[0].offset);
        let mut bytes = vec![0; self.window_bytes];
        self.devices
            .memory
            .read(offset..offset + bytes.len(), &mut |source| {
                source.copy_words(&mut bytes);
                Ok(())
            })?;
        Ok((count, bytes))
    }

    /// Whether a whole snapshot can have come and gone while this process was held up.
    fn was_unwatched(&self, start: Instant, interrupts_before: u64) -> bool {
        self.waiter.interrupts > interrupts_before && start.elapsed() > 2 * self.clock.period()
    }

    fn next_video_frame(&mut self) -> Result<Frame> {
        if !self.is_started {
            self.begin(true)?;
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
            self.wait(since)?;
        }
    }

    /// Notes any frame that has ended. False if whole frames may have passed unseen.
    fn look(&mut self) -> Result<bool> {
        let before = Instant::now();
        let address = self.devices.block.read(reg::LAST_BUFFER_ADDRESS)?;
        let slot = self.slots.into_iter().find(|slot| slot.address == address);
        let ended = slot.filter(|_| address != self.last_address);
        self.last_address = address;
        let saw_all = self.clock.look(before, Instant::now(), ended.is_some());
        if let Some(slot) = ended {
            self.waiter.saw_frame();
            self.waiting = self.clock.sequence().map(|sequence| frame(sequence, slot));
        } else if !saw_all {
            self.waiting = None;
        }
        Ok(saw_all)
    }

    fn wait(&mut self, since: Instant) -> Result<()> {
        stop::check()?;
        if since.elapsed() < self.timeout() {
            return self.waiter.wait(&mut *self.devices.block);
        }
        let status = self.devices.block.read(reg::STATUS)?;
        let hint = if status & RUNNING == 0 {
            "the block is not running: check that the FPGA is loaded, and that nothing stopped it"
        } else if self.start.input == Input::Serial && status & FEEDBACK == 0 {
            "the serial link is down: check the cable, and run `sensorctl mt9v032 lvds`"
        } else {
            "check --input, the sensor's clock and CHIP_CONTROL; a long exposure needs a longer --timeout"
        };
        let (name, timeout) = (self.devices.block.name(), self.timeout());
        Err(Error::device(format!(
            "{name} is stalled: no frame in {timeout:?} (STATUS 0x{status:08X})"
        ))
        .with_hint(hint))
    }

    /// In video the count may run live. Then a snapshot settles the size, and this gives false.
    fn video_size_agrees(&mut self) -> Result<bool> {
        let count = self.devices.block.read(reg::PIXEL_COUNT)?;
        if self.counts_live || count as usize == self.size.pixels() {
            self.size_is_confirmed = true;
            return Ok(true);
        }
        if self.size_is_confirmed {
            std::thread::sleep(Duration::from_millis(2));
            self.counts_live = self.devices.block.read(reg::PIXEL_COUNT)? != count;
            if self.counts_live {
                return Ok(true);
            }
        }
        let pixels = self.snapshot()?;
        self.check_pixel_count(pixels)?;
        self.counts_live = true;
        self.begin(true)?;
        if !self.has_read_a_frame {
            self.clock.renumber();
        }
        Ok(false)
    }

    fn check_pixel_count(&self, stored: u32) -> Result<()> {
        let (size, name) = (self.size, self.devices.block.name());
        if stored as usize == size.pixels() {
            return Ok(());
        }
        Err(Error::device(format!(
            "{name}: its pixel count is {stored}, but a {size} frame has {}",
            size.pixels()
        ))
        .with_hint(
            "give the true --size, or --bus to follow the sensor; `sensorctl probe` measures it",
        ))
    }

    /// Unpacks the frame that `next_frame` last returned. False if it may be torn.
    pub fn read(&mut self, frame: &Frame, output: Output, pixels: &mut Vec<u8>) -> Result<bool> {
        let Self {
            devices,
            storage,
            scratch,
            ..
        } = self;
        let offsets = frame.slot.offset..frame.slot.offset + storage.frame_bytes(self.size);
        pixels.resize(storage.unpacked_bytes(self.size, output), 0);
        devices.memory.read(offsets, &mut |source| {
            storage.unpack(output, source, pixels, scratch)
        })?;
        if self.mode == Mode::Snapshot {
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

fn frame(sequence: u64, slot: Slot) -> Frame {
    Frame {
        sequence,
        time: SystemTime::now(),
        instant: Instant::now(),
        slot,
    }
}

fn swapped(layout: Layout) -> Layout {
    let is_twin = |other: &Layout| {
        other.is_bgr() != layout.is_bgr()
            && other.is_ten_bit() == layout.is_ten_bit()
            && other.bytes_per_pixel() == layout.bytes_per_pixel()
    };
    Layout::ALL.into_iter().find(is_twin).unwrap_or(layout)
}

impl Drop for Stream {
    fn drop(&mut self) {
        if self.is_started
            && let Err(error) = self.stop()
        {
            tracing::warn!("{error}");
        }
    }
}
