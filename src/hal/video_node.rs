//! A V4L2 node that gives frames. Each method is one call to the driver, and judges nothing.

use std::io;
use std::ops::Range;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

use super::lock::Ownership;
use super::media::Graph;
use super::video::{Controls, video_fault};
use super::video_format::{NodeFormat, Sizes};
use crate::base::error::Result;
use crate::pixel::{Fourcc, Source};

/// The clock of a buffer's timestamp.
pub fn monotonic_now() -> Duration {
    clock_gettime(ClockId::Monotonic)
        .try_into()
        .unwrap_or_default()
}

#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// The node's path, for messages.
    pub name: String,
    pub driver: String,
    pub card: String,
    pub is_multi_planar: bool,
    /// The driver leaves links and pads to the user: `V4L2_CAP_IO_MC`.
    pub needs_pipeline: bool,
    /// The node sets its own frame rate, as a webcam's does.
    pub sets_rate: bool,
}

/// A buffer that the driver has given back.
#[derive(Clone, Debug)]
pub struct Filled {
    pub index: usize,
    pub sequence: u32,
    /// On the monotonic clock.
    pub timestamp: Option<Duration>,
    /// The driver says that the frame is damaged.
    pub is_flagged: bool,
    pub planes: Vec<FilledPlane>,
}

#[derive(Clone, Debug)]
pub struct FilledPlane {
    /// Where the driver says that the data is.
    pub data: Range<usize>,
    /// The length of the plane's memory.
    pub room: usize,
}

pub trait VideoNode {
    fn identity(&self) -> &Identity;

    /// Keeps this program's other processes from capturing.
    fn claim(&self) -> Result<Ownership>;

    /// Its own controls, and those of the subdevices that feed it.
    fn controls(&self) -> Result<Box<dyn Controls>>;

    /// The media graph as it is now, if the node is in one.
    fn graph(&self) -> Option<Graph>;

    fn fourccs(&self) -> Vec<Fourcc>;

    fn sizes(&self, fourcc: Fourcc) -> Vec<Sizes>;

    fn format(&self) -> io::Result<NodeFormat>;

    /// As [`format`](Self::format), with an error for the user.
    fn present_format(&self) -> Result<NodeFormat> {
        (self.format())
            .map_err(|cause| video_fault(&self.identity().name, "cannot read the format", cause))
    }

    /// What `set_format` would grant. `ENOTTY` if the driver cannot tell.
    fn try_format(&self, wish: &NodeFormat) -> io::Result<NodeFormat>;

    fn set_format(&mut self, wish: &NodeFormat) -> io::Result<NodeFormat>;

    /// If the node itself has one.
    fn frame_time(&self) -> Option<Duration>;

    /// Only where `Identity::sets_rate`. The driver picks the nearest that it has.
    fn set_rate(&mut self, fps: f64) -> io::Result<()>;

    /// Maps about this many buffers, and says how many.
    fn allocate(&mut self, count: usize) -> io::Result<usize>;

    /// Stops any stream of this node's and frees its buffers. `EBUSY` if another user has the
    /// driver's queue, which is left alone.
    fn release(&mut self) -> io::Result<()>;

    fn stream_on(&mut self) -> io::Result<()>;

    fn queue(&mut self, index: usize) -> io::Result<()>;

    /// The oldest filled buffer, without waiting.
    fn dequeue(&mut self) -> io::Result<Option<Filled>>;

    /// Waits for a filled buffer. True also if the queue is in error.
    fn wait(&mut self, most: Duration) -> bool;

    /// Bytes of a buffer that is not queued.
    fn bytes(&mut self, index: usize, plane: usize, range: Range<usize>) -> Result<Source<'_>>;
}
