//! Chips as descriptions in text, and in a folder for each, the code that one alone needs.

pub mod block;
pub mod cmos;
mod description;
mod directives;
mod driver;
mod framing;
mod i2c;
pub mod mt9v032;
mod target;
pub mod xdma;

pub use description::Device;
pub use driver::Condition;
pub use framing::Bus;
pub use i2c::I2cChip;
pub use target::{Devices, Target};
