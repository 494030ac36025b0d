//! What the drivers need from a board. Linux and the simulator each provide it.

mod bus_code;
mod holder;
mod i2c;
mod listing;
mod lock;
mod mapped;
pub mod media;
mod spi;
mod video;
mod video_format;
mod video_node;

pub use bus_code::BusCode;
pub use i2c::{I2cBus, I2cPort, needs_plain_i2c, owned_by_kernel};
use listing::listing;
pub use lock::{BusLock, Held, Ownership};
pub use mapped::{FrameMemory, MappedBlock, Wake};
pub use spi::{SpiBus, SpiPort};
pub use video::{Control, Controls, control_fault, control_id, video_fault};
pub use video_format::{Colorimetry, Field, NodeFormat, PlaneFormat, Sizes};
pub use video_node::{Filled, FilledPlane, Identity, VideoNode, monotonic_now};
