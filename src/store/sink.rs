//! What every destination can do.

use super::{Record, Saved};
use crate::base::error::Result;

/// Told of each frame, in order, once it is stored.
pub(super) type Report<'a> = &'a mut dyn FnMut(Saved<'_>);

/// A frame's file, in two parts so that adding a header copies no pixels.
#[derive(Clone, Copy)]
pub(super) struct Contents<'a> {
    pub header: &'a [u8],
    pub body: &'a [u8],
}

impl<'a> Contents<'a> {
    pub fn of(body: &'a [u8]) -> Self {
        Self { header: &[], body }
    }

    pub fn bytes(self) -> u64 {
        (self.header.len() + self.body.len()) as u64
    }
}

/// An open destination. A failed `write` leaves no part of its frame in a file.
pub(super) trait Sink: Send {
    fn write(&mut self, contents: Contents<'_>, record: Record, report: Report<'_>) -> Result<()>;

    /// Called now and then while no frame comes.
    fn idle(&mut self, _report: Report<'_>) -> Result<()> {
        Ok(())
    }

    /// Called once at the end, after a failure too.
    fn finish(&mut self, _report: Report<'_>) -> Result<()> {
        Ok(())
    }

    /// Whether a write waits on another program, and so may never return.
    fn can_hang(&self) -> bool {
        false
    }
}
