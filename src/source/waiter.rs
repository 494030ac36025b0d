//! Waiting for the block: on its interrupt where that works, else by polling.

use std::time::Duration;

use crate::base::error::Result;
use crate::hal::{MappedBlock, Wake};

/// The registers are read this often even with interrupts, so a lost one costs no frame.
const INTERRUPT_WAIT: Duration = Duration::from_millis(4);
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// A level interrupt that nothing acknowledges fires again at every unmask.
const STORM: u32 = 100;

pub struct Waiter {
    use_interrupts: bool,
    since_frame: u32,
    /// How many interrupts have arrived.
    pub interrupts: u64,
}

impl Waiter {
    pub fn new(use_interrupts: bool) -> Self {
        Self {
            use_interrupts,
            since_frame: 0,
            interrupts: 0,
        }
    }

    pub fn uses_interrupts(&self) -> bool {
        self.use_interrupts
    }

    pub fn saw_frame(&mut self) {
        self.since_frame = 0;
    }

    /// Returns within a few milliseconds, or as soon as an interrupt arrives.
    pub fn wait(&mut self, block: &mut dyn MappedBlock) -> Result<()> {
        if !self.use_interrupts {
            std::thread::sleep(POLL_INTERVAL);
            return block.check_present();
        }
        match block.wait(INTERRUPT_WAIT)? {
            Wake::Timeout => {}
            Wake::Interrupt if self.since_frame < STORM => {
                self.since_frame += 1;
                self.interrupts += 1;
            }
            Wake::Interrupt => {
                tracing::warn!(
                    "{}: its interrupt never stops; polling instead",
                    block.name()
                );
                self.use_interrupts = false;
            }
            Wake::NoLine => {
                tracing::debug!("{} has no interrupt; polling instead", block.name());
                self.use_interrupts = false;
            }
        }
        Ok(())
    }
}
