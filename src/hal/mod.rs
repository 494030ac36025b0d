//! What the drivers need from a board. Linux and the simulator each provide it.

mod holder;
mod i2c;
mod listing;
mod lock;
mod mapped;
mod spi;
mod video;

pub use i2c::{I2cBus, I2cPort, needs_plain_i2c, owned_by_kernel};
use listing::listing;
pub use lock::{BusLock, Held, Ownership};
pub use mapped::{FrameMemory, MappedBlock, Wake};
pub use spi::{SpiBus, SpiPort};
pub use video::{Control, Controls};
