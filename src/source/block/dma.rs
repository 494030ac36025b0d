//! Aiming, starting and stopping the block. While this lives, the block is ours.

use std::time::{Duration, Instant};

use super::buffers::{self, Slot};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop::{self, Timeout};
use crate::device::Feed;
use crate::device::block::{self, FEEDBACK, FINISHED, Input, RUNNING, STOP, Start, reg};
use crate::hal::{FrameMemory, MappedBlock, Ownership, Wake};
use crate::source::{Mode, Settings};

const USUAL_TIMEOUT: Duration = Duration::from_secs(2);
/// By this long after a start, a block has surely begun to run.
const TIME_TO_START: Duration = Duration::from_millis(500);
/// The registers are read this often even with interrupts, so a lost one costs no frame.
const INTERRUPT_WAIT: Duration = Duration::from_millis(4);
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// A level interrupt that nothing acknowledges fires again at every unmask.
const STORM: u32 = 100;

pub type Devices = (Box<dyn MappedBlock>, Box<dyn FrameMemory>, Ownership);

/// Dropping it stops the block.
pub struct Dma {
    block: Box<dyn MappedBlock>,
    pub memory: Box<dyn FrameMemory>,
    _ownership: Ownership,
    /// Two different addresses. Where only one frame fits, the second overlaps the first.
    slots: [Slot; 2],
    pub slots_overlap: bool,
    chosen_timeout: Option<Duration>,
    /// The time-out that suits the sensor, whatever the user chose.
    usual_timeout: Duration,
    /// How many interrupts have arrived, or `None` if the block is being polled.
    pub interrupts: Option<u64>,
    interrupts_since_frame: u32,
    /// Until the block is stopped or its snapshot is done.
    pub is_started: bool,
}

impl Dma {
    /// Checks that frames of the sensor's window fit in the memory. It writes nothing.
    pub fn new(devices: Devices, settings: &Settings, mode: Mode, feed: &Feed) -> Result<Self> {
        let ((block, memory, _ownership), layout) = (devices, settings.pixels.layout);
        let needed = if mode == Mode::Snapshot { 1 } else { 2 };
        let mut slots = buffers::slots(memory.addresses(), layout, feed, needed)
            .map_err(|error| error.at(memory.name()))?;
        let slots_overlap = slots[0] == slots[1];
        if slots_overlap {
            slots[1] = buffers::overlapping(slots[0], memory.addresses().end, layout, feed);
        }
        Ok(Self {
            block,
            memory,
            _ownership,
            slots,
            slots_overlap,
            chosen_timeout: settings.timeout,
            usual_timeout: USUAL_TIMEOUT,
            interrupts: settings.interrupts.then_some(0),
            interrupts_since_frame: 0,
            is_started: false,
        })
    }

    pub fn name(&self) -> &str {
        self.block.name()
    }

    pub fn timeout(&self) -> Duration {
        self.chosen_timeout.unwrap_or(self.usual_timeout)
    }

    pub fn expect_frame_time(&mut self, time: Duration) {
        self.usual_timeout = USUAL_TIMEOUT.max(4 * time);
    }

    /// Whether a frame of this many bytes would run into the other slot, or past the memory.
    pub fn would_overrun(&self, bytes: u64) -> bool {
        let [first, second] = self.slots.map(|slot| u64::from(slot.address));
        first + bytes > second || second + bytes > self.memory.addresses().end
    }

    /// The slot of a frame that has ended, if `address` is one and has changed from `last`.
    pub fn ended_at(&mut self, address: u32, last: u32) -> Option<Slot> {
        let slot = self.slot_at(address).filter(|_| address != last)?;
        self.interrupts_since_frame = 0;
        Some(slot)
    }

    pub fn slot_at(&self, address: u32) -> Option<Slot> {
        self.slots.into_iter().find(|slot| slot.address == address)
    }

    pub fn last_address(&mut self) -> Result<u32> {
        self.read(reg::LAST_BUFFER_ADDRESS)
    }

    pub fn pixel_count(&mut self) -> Result<usize> {
        Ok(self.read(reg::PIXEL_COUNT)? as usize)
    }

    /// The slots that a start is aimed at. A snapshot keeps to a whole, page-aligned one.
    fn targets(&self, start: Start) -> [Slot; 2] {
        if self.slots_overlap && !start.video {
            [self.slots[0]; 2]
        } else {
            self.slots
        }
    }

    /// The writes that start the block, as word indexes and values.
    pub fn writes(&self, start: Start) -> [(usize, u32); 4] {
        start_writes(start, self.targets(start))
    }

    fn read(&mut self, index: usize) -> Result<u32> {
        block::read(&mut *self.block, index)
    }

    fn write(&mut self, index: usize, value: u32) -> Result<()> {
        tracing::trace!("block W {index} 0x{value:08X}");
        self.block.write(index, value)
    }

    /// Stops the block, whoever started it, and waits until it has.
    pub fn stop(&mut self) -> Result<()> {
        self.is_started = false;
        // Nothing is written to a block that is not there.
        self.read(reg::STATUS)?;
        self.write(reg::CONTROL, STOP)?;
        // The block may be writing until it says that it is not, so a signal cuts the wait
        // short only once a frame has had time to end.
        let mut usual = Timeout::start(self.usual_timeout);
        let mut chosen = Timeout::start(self.timeout());
        loop {
            let (is_overdue, is_up) = (usual.is_up(), chosen.is_up());
            let status = self.read(reg::STATUS)?;
            if status & RUNNING == 0 {
                tracing::trace!("the block is stopped");
                return Ok(());
            }
            if is_overdue && (is_up || stop::check().is_err()) {
                return Err(self.unstoppable(status));
            }
            self.nap()?;
        }
    }

    fn unstoppable(&self, status: u32) -> Error {
        let stalled = format!("{} is stalled: it does not stop", self.name());
        match block::check_no_snapshot_waits(status) {
            Ok(()) => Error::device(stalled).with_hint(
                "a frame may be half done: give the sensor its clock, or reload the FPGA",
            ),
            Err(cause) => device_error!("{stalled}, because {cause}")
                .with_hint(cause.hint().unwrap_or_default()),
        }
    }

    /// Gives the last buffer's address as it was left over from the run before, and the slot
    /// that the first frame goes to.
    pub fn launch(&mut self, start: Start) -> Result<(u32, Slot)> {
        self.stop()?;
        // Only a change of that address shows a frame, so the first must go to the other buffer.
        let (left_over, mut targets) = (self.last_address()?, self.targets(start));
        if left_over == targets[0].address {
            targets.reverse();
        }
        self.is_started = true;
        for (index, value) in start_writes(start, targets) {
            self.write(index, value)?;
        }
        Ok((left_over, targets[0]))
    }

    /// Waits for a video frame to end at another address than `last`. `None` if none does in time.
    pub fn frame_after(&mut self, last: u32, limit: Duration) -> Result<Option<Slot>> {
        let mut timeout = Timeout::start(limit);
        loop {
            let is_last_look = timeout.is_up();
            let address = self.last_address()?;
            if let Some(slot) = self.ended_at(address, last) {
                return Ok(Some(slot));
            }
            if is_last_look {
                return Ok(None);
            }
            self.wait()?;
        }
    }

    /// Stores one frame. Nothing can abort that, so frames must be known to be arriving.
    pub fn snapshot(&mut self, mut start: Start) -> Result<Slot> {
        start.video = false;
        let (left_over, slot) = self.launch(start)?;
        let (since, mut timeout) = (Instant::now(), Timeout::start(self.timeout()));
        // With room for one buffer, the address and the finished bit can both be left over.
        let mut is_fresh = left_over != slot.address;
        loop {
            let is_last_look = timeout.is_up();
            // The whole snapshot may also have come and gone while this process was held up.
            is_fresh |= since.elapsed() >= TIME_TO_START.min(self.timeout());
            let is_done = self.read(reg::STATUS)? & (RUNNING | FINISHED) == FINISHED;
            is_fresh |= !is_done;
            if is_done && is_fresh && self.last_address()? == slot.address {
                self.is_started = false;
                self.interrupts_since_frame = 0;
                return Ok(slot);
            }
            if is_last_look {
                return Err(self.stalled());
            }
            self.wait()?;
        }
    }

    /// Waits a moment. Fails after a signal.
    pub fn wait(&mut self) -> Result<()> {
        stop::check()?;
        self.nap()
    }

    /// Returns within a few milliseconds, or as soon as an interrupt arrives.
    fn nap(&mut self) -> Result<()> {
        let Some(count) = &mut self.interrupts else {
            std::thread::sleep(POLL_INTERVAL);
            return self.block.check_present();
        };
        match self.block.wait(INTERRUPT_WAIT)? {
            Wake::Timeout => {}
            Wake::Interrupt if self.interrupts_since_frame < STORM => {
                self.interrupts_since_frame += 1;
                *count += 1;
            }
            Wake::Interrupt => {
                let name = self.name();
                tracing::warn!("{name}: its interrupt never stops; polling instead");
                self.interrupts = None;
            }
            Wake::NoLine => {
                tracing::debug!("{} has no interrupt; polling instead", self.name());
                self.interrupts = None;
            }
        }
        Ok(())
    }

    /// The error for a time-out that has passed with no frame.
    pub fn stalled(&mut self) -> Error {
        let status = match self.read(reg::STATUS) {
            Ok(status) => status,
            Err(error) => return error,
        };
        let (name, timeout) = (self.name(), self.timeout());
        let error =
            device_error!("{name} is stalled: no frame in {timeout:?} (STATUS 0x{status:08X})");
        if status & RUNNING == 0 {
            let hint = "the block is not running: check that the FPGA is loaded, \
                        and that nothing stopped it";
            error.because(Cause::Stalled).with_hint(hint)
        } else if Input::latched_in(status) == Input::Serial && status & FEEDBACK == 0 {
            error.because(Cause::LinkDown)
        } else {
            error.because(Cause::SilentInput)
        }
    }
}

fn start_writes(start: Start, [first, second]: [Slot; 2]) -> [(usize, u32); 4] {
    [
        (reg::START_ADDRESS1, first.address),
        (reg::START_ADDRESS2, second.address),
        (reg::COLOR_CORRECTION, start.factors),
        (reg::CONTROL, start.control_word()),
    ]
}

impl Drop for Dma {
    fn drop(&mut self) {
        if self.is_started
            && let Err(error) = self.stop()
        {
            tracing::warn!("{error}");
        }
    }
}
