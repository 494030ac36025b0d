//! What the drivers need from a board. Linux and the simulator each provide it.

mod holder;
mod i2c;
mod lock;
mod mapped;
mod spi;

pub use i2c::{I2cBus, I2cPort, owned_by_kernel};
pub use lock::{BusLock, Held, Ownership};
pub use mapped::{FrameMemory, MappedBlock, Wake};
pub use spi::{SpiBus, SpiPort};

/// Bytes as a bus analyser lists them: `09 8C A1 03`.
fn listing(bytes: &[u8]) -> String {
    let pairs: Vec<String> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    pairs.join(" ")
}
