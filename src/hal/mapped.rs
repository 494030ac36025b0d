//! The FPGA block's registers and interrupt, and the memory that it writes frames to.

use std::ops::Range;
use std::time::Duration;

use crate::base::error::Result;
use crate::pixel::Source;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wake {
    Interrupt,
    Timeout,
    /// The device has no interrupt line. Returned at once.
    NoLine,
}

pub trait MappedBlock {
    /// For messages: the node, or the word "simulated".
    fn name(&self) -> &str;

    /// Reads the 32-bit word with this index.
    fn read(&mut self, index: usize) -> Result<u32>;

    fn write(&mut self, index: usize, value: u32) -> Result<()>;

    /// Unmasks the interrupt and waits for it. Fails if the device has gone.
    fn wait(&mut self, timeout: Duration) -> Result<Wake>;

    /// Fails if the device has gone. For callers that do not [`wait`](Self::wait).
    fn check_present(&mut self) -> Result<()>;
}

pub trait FrameMemory {
    fn name(&self) -> &str;

    /// The bus addresses that the kernel gives for this memory.
    fn addresses(&self) -> Range<u64>;

    /// Lends `reader` the bytes at these offsets, as the block last wrote them.
    fn read(
        &mut self,
        offsets: Range<usize>,
        reader: &mut dyn FnMut(Source<'_>) -> Result<()>,
    ) -> Result<()>;
}
