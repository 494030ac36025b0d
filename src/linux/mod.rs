//! The kernel's interfaces: i2c-dev, spidev, GPIO, UIO, u-dma-buf and V4L2.

#![allow(unsafe_code)]

mod barrier;
mod chip_select;
mod genirq;
mod gpio;
pub mod i2c;
pub mod i2c_tree;
mod mapping;
mod memory;
pub mod node;
mod smbus;
pub mod spi;
pub mod udmabuf;
pub mod uio;
pub mod video;
