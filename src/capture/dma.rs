//! Aiming, starting and stopping the block. While this lives, the block is ours.

use std::time::{Duration, Instant};

use super::buffers::Slot;
use super::waiter::Waiter;
use crate::chip::block::{FEEDBACK, FINISHED, Input, RUNNING, STOP, Start, reg};
use crate::error::{Condition, Error, Result};
use crate::hal::{MappedBlock, Ownership};
use crate::stop;

pub const USUAL_TIMEOUT: Duration = Duration::from_secs(2);

/// Dropping it stops the block.
pub struct Dma {
    block: Box<dyn MappedBlock>,
    _ownership: Ownership,
    /// A start writes to the first of these first.
    pub slots: [Slot; 2],
    pub timeout: Duration,
    pub waiter: Waiter,
    /// What the block was started with, until it is stopped or its snapshot is done.
    started: Option<Start>,
}

impl Dma {
    pub fn new(
        block: Box<dyn MappedBlock>,
        ownership: Ownership,
        slots: [Slot; 2],
        waiter: Waiter,
    ) -> Self {
        Self {
            block,
            _ownership: ownership,
            slots,
            timeout: USUAL_TIMEOUT,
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

    pub fn last_address(&mut self) -> Result<u32> {
        self.block.read(reg::LAST_BUFFER_ADDRESS)
    }

    pub fn pixel_count(&mut self) -> Result<u32> {
        self.block.read(reg::PIXEL_COUNT)
    }

    /// The writes that start the block, as word indexes and values.
    pub fn writes(&self, start: Start) -> [(usize, u32); 4] {
        [
            (reg::START_ADDRESS1, self.slots[0].address),
            (reg::START_ADDRESS2, self.slots[1].address),
            (reg::COLOR_CORRECTION, start.factors),
            (reg::CONTROL, start.control_word()),
        ]
    }

    fn write(&mut self, index: usize, value: u32) -> Result<()> {
        tracing::trace!("block W {index} 0x{value:08X}");
        self.block.write(index, value)
    }

    /// Stops the block, whoever started it, and waits until it has.
    pub fn stop(&mut self) -> Result<()> {
        self.started = None;
        self.write(reg::CONTROL, STOP)?;
        // Deaf to signals: the block may be writing until it says that it is not.
        let since = Instant::now();
        while self.block.read(reg::STATUS)? & RUNNING != 0 {
            if since.elapsed() > self.timeout.max(USUAL_TIMEOUT) {
                return Err(Error::device(format!("{} is stalled: it does not stop", self.name()))
                    .with_hint("a snapshot cannot be aborted: give the sensor its clock, or reload the FPGA"));
            }
            self.waiter.wait(&mut *self.block)?;
        }
        tracing::trace!("the block is stopped");
        Ok(())
    }

    /// Gives the last buffer's address as it was left over from the run before.
    pub fn start(&mut self, start: Start) -> Result<u32> {
        self.stop()?;
        // Only a change of that address shows a frame, so the first must go to the other buffer.
        let left_over = self.last_address()?;
        if left_over == self.slots[0].address {
            self.slots.reverse();
        }
        self.started = Some(start);
        for (index, value) in self.writes(start) {
            self.write(index, value)?;
        }
        Ok(left_over)
    }

    /// Stores one frame in the first slot, and gives the block's count of its pixels.
    pub fn snapshot(&mut self, start: Start, frame_time: Duration) -> Result<u32> {
        let left_over = self.start(Start {
            video: false,
            ..start
        })?;
        let (since, address) = (Instant::now(), self.slots[0].address);
        // With room for one buffer, the address and the finished bit can both be left over.
        let mut is_fresh = left_over != address;
        let interrupts = self.waiter.interrupts;
        loop {
            let is_done = self.block.read(reg::STATUS)? & (RUNNING | FINISHED) == FINISHED;
            // The whole snapshot may also have come and gone while this process was held up.
            is_fresh |=
                !is_done || self.waiter.interrupts > interrupts && since.elapsed() > 2 * frame_time;
            if is_done && is_fresh && self.last_address()? == address {
                self.started = None;
                self.waiter.saw_frame();
                return self.pixel_count();
            }
            self.wait(since)?;
        }
    }

    /// Waits a moment. Fails after a signal, or if the time-out has passed `since`.
    pub fn wait(&mut self, since: Instant) -> Result<()> {
        stop::check()?;
        if since.elapsed() < self.timeout {
            return self.waiter.wait(&mut *self.block);
        }
        let status = self.block.read(reg::STATUS)?;
        let is_serial = self
            .started
            .is_some_and(|start| start.input == Input::Serial);
        let hint = if status & RUNNING == 0 {
            "the block is not running: check that the FPGA is loaded, and that nothing stopped it"
        } else if is_serial && status & FEEDBACK == 0 {
            "the serial link is down: check the cable, and run `sensorctl mt9v032 lvds`"
        } else {
            "check --input, the sensor's clock and CHIP_CONTROL; a long exposure needs a longer --timeout"
        };
        let (name, timeout) = (self.name(), self.timeout);
        Err(Error::because(
            Condition::Stalled,
            format!("{name} is stalled: no frame in {timeout:?} (STATUS 0x{status:08X})"),
        )
        .with_hint(hint))
    }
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
