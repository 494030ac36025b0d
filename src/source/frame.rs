//! What every source of frames can do.

use std::any::Any;
use std::time::{Duration, Instant, SystemTime};

use crate::base::error::Result;
use crate::pixel::{FrameFormat, Output};

/// A frame that has just ended.
#[derive(Clone, Copy)]
pub struct Frame {
    /// Counts the source's frames from 0, seen or not.
    pub sequence: u64,
    pub time: SystemTime,
    pub instant: Instant,
}

impl Frame {
    pub(super) fn now(sequence: u64) -> Self {
        Self {
            sequence,
            time: SystemTime::now(),
            instant: Instant::now(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrity {
    Whole,
    /// Cut short, or perhaps written over while it was read. The pixels must not be used.
    MaybeTorn,
}

/// Waiting and reading are apart, so that a frame that nobody wants costs no copy.
pub trait FrameSource: Any {
    fn format(&self) -> FrameFormat;

    /// Gives the device its format, which [`format`](Self::format) then tells for certain.
    fn configure(&mut self) -> Result<()> {
        Ok(())
    }

    /// For a source that must run before its first frame is wanted: a driver powers its sensor only then.
    fn start(&mut self) -> Result<()> {
        Ok(())
    }

    /// Waits for a frame, starting the source if need be. `None` once there will be no more.
    fn next(&mut self) -> Result<Option<Frame>>;

    /// Unpacks the frame that `next` last gave. Fails if frames are never whole.
    fn read(&mut self, output: Output, pixels: &mut Vec<u8>) -> Result<Integrity>;

    /// Stops the hardware, whoever started it, and waits until it has.
    fn stop(&mut self) -> Result<()>;

    /// Forgets the frames that have ended so far, so that `next` gives a later one.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Lets the default time-out follow a change of the sensor's settings.
    fn expect_frame_time(&mut self, _time: Duration) {}

    /// The last frame that has ended, if the source can count those that `next` never gave.
    fn last_sequence(&self) -> Option<u64> {
        None
    }

    /// The register writes that would start it, as word indexes and values.
    fn start_writes(&self) -> Vec<(usize, u32)> {
        Vec::new()
    }
}
