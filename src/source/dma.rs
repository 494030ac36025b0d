//! Aiming, starting and stopping the block. While this lives, the block is ours.

use std::time::{Duration, Instant};

use super::buffers::Slot;
use super::waiter::Waiter;
use crate::base::error::{Cause, Error, Result};
use crate::base::stop::{self, Timeout};
use crate::device::block::{self, FEEDBACK, FINISHED, Input, RUNNING, STOP, Start, reg};
use crate::hal::{MappedBlock, Ownership};

pub const USUAL_TIMEOUT: Duration = Duration::from_secs(2);
/// By this long after a start, a block has surely begun to run.
const TIME_TO_START: Duration = Duration::from_millis(500);

/// Dropping it stops the block.
pub struct Dma {
    block: Box<dyn MappedBlock>,
    _ownership: Ownership,
    /// Two different addresses. Where only one frame fits, the second overlaps the first.
    slots: [Slot; 2],
    slots_overlap: bool,
    pub timeout: Duration,
    /// The time-out that suits the sensor, whatever the user chose.
    pub usual_timeout: Duration,
    pub waiter: Waiter,
    /// What the block was started with, until it is stopped or its snapshot is done.
    started: Option<Start>,
}

impl Dma {
    pub fn new(
        block: Box<dyn MappedBlock>,
        ownership: Ownership,
        slots: [Slot; 2],
        slots_overlap: bool,
        waiter: Waiter,
    ) -> Self {
        Self {
            block,
            _ownership: ownership,
            slots,
            slots_overlap,
            timeout: USUAL_TIMEOUT,
            usual_timeout: USUAL_TIMEOUT,
            waiter,
            started: None,
        }
    }

    pub fn name(&self) -> &str {
        self.block.name()
    }

    pub fn is_started(&self) -> bool {
        self.started.is_some()
    }

    pub fn slots_overlap(&self) -> bool {
        self.slots_overlap
    }

    /// Whether a frame of this many bytes would run into the other slot, or past `memory_end`.
    pub fn would_overrun(&self, bytes: u64, memory_end: u64) -> bool {
        let [first, second] = self.slots.map(|slot| u64::from(slot.address));
        first + bytes > second || second + bytes > memory_end
    }

    pub fn slot_at(&self, address: u32) -> Option<Slot> {
        self.slots.into_iter().find(|slot| slot.address == address)
    }

    pub fn last_address(&mut self) -> Result<u32> {
        self.read(reg::LAST_BUFFER_ADDRESS)
    }

    pub fn pixel_count(&mut self) -> Result<u32> {
        self.read(reg::PIXEL_COUNT)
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
        self.started = None;
        // Nothing is written to a block that is not there.
        self.read(reg::STATUS)?;
        self.write(reg::CONTROL, STOP)?;
        // The block may be writing until it says that it is not, so a signal cuts the wait
        // short only once a frame has had time to end.
        let mut usual = Timeout::start(self.usual_timeout);
        let mut chosen = Timeout::start(self.timeout);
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
            self.waiter.wait(&mut *self.block)?;
        }
    }

    fn unstoppable(&self, status: u32) -> Error {
        let stalled = format!("{} is stalled: it does not stop", self.name());
        match block::check_no_snapshot_waits(status) {
            Ok(()) => Error::device(stalled).with_hint(
                "a frame may be half done: give the sensor its clock, or reload the FPGA",
            ),
            Err(cause) => Error::device(format!("{stalled}, because {cause}"))
                .with_hint(cause.hint().unwrap_or_default()),
        }
    }

    /// Gives the last buffer's address as it was left over from the run before, and the slot
    /// that the first frame goes to.
    fn launch(&mut self, start: Start) -> Result<(u32, Slot)> {
        self.stop()?;
        // Only a change of that address shows a frame, so the first must go to the other buffer.
        let (left_over, mut targets) = (self.last_address()?, self.targets(start));
        if left_over == targets[0].address {
            targets.reverse();
        }
        self.started = Some(start);
        for (index, value) in start_writes(start, targets) {
            self.write(index, value)?;
        }
        Ok((left_over, targets[0]))
    }

    /// Gives the last buffer's address as it was left over from the run before.
    pub fn start_video(&mut self, start: Start) -> Result<u32> {
        let (left_over, _) = self.launch(Start {
            video: true,
            ..start
        })?;
        Ok(left_over)
    }

    /// Waits for a video frame to end at another address than `last`. `None` if none does in time.
    pub fn frame_after(&mut self, last: u32, limit: Duration) -> Result<Option<Slot>> {
        let mut timeout = Timeout::start(limit);
        loop {
            let is_last_look = timeout.is_up();
            let address = self.last_address()?;
            if let Some(slot) = self.slot_at(address).filter(|_| address != last) {
                self.waiter.saw_frame();
                return Ok(Some(slot));
            }
            if is_last_look {
                return Ok(None);
            }
            self.wait()?;
        }
    }

    /// Stores one frame. Nothing can abort that, so frames must be known to be arriving.
    pub fn snapshot(&mut self, start: Start) -> Result<Slot> {
        let (left_over, slot) = self.launch(Start {
            video: false,
            ..start
        })?;
        let (since, mut timeout) = (Instant::now(), Timeout::start(self.timeout));
        // With room for one buffer, the address and the finished bit can both be left over.
        let mut is_fresh = left_over != slot.address;
        loop {
            let is_last_look = timeout.is_up();
            // The whole snapshot may also have come and gone while this process was held up.
            is_fresh |= since.elapsed() >= TIME_TO_START.min(self.timeout);
            let is_done = self.read(reg::STATUS)? & (RUNNING | FINISHED) == FINISHED;
            is_fresh |= !is_done;
            if is_done && is_fresh && self.last_address()? == slot.address {
                self.started = None;
                self.waiter.saw_frame();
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
        self.waiter.wait(&mut *self.block)
    }

    /// The error for a time-out that has passed with no frame.
    pub fn stalled(&mut self) -> Error {
        let status = match self.read(reg::STATUS) {
            Ok(status) => status,
            Err(error) => return error,
        };
        let hint = if status & RUNNING == 0 {
            "the block is not running: check that the FPGA is loaded, and that nothing stopped it"
        } else if Input::latched_in(status) == Input::Serial && status & FEEDBACK == 0 {
            "the serial link is down: check --input and the cable, and run `sensorctl mt9v032 lvds`"
        } else {
            "check --input, the sensor's clock and CHIP_CONTROL; a long exposure needs a longer --timeout"
        };
        let (name, timeout) = (self.name(), self.timeout);
        Error::device(format!(
            "{name} is stalled: no frame in {timeout:?} (STATUS 0x{status:08X})"
        ))
        .because(Cause::Stalled)
        .with_hint(hint)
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
        if self.is_started()
            && let Err(error) = self.stop()
        {
            tracing::warn!("{error}");
        }
    }
}
