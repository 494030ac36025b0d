//! Frames from the FPGA block: buffers, interrupts, and frames that were missed or torn.

mod buffers;
mod clock;
mod dma;
mod snapshot;
mod stream;

pub use buffers::slots;
pub use dma::Devices;
pub use snapshot::Snapshot;
pub use stream::BlockSource;
