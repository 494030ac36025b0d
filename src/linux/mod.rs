//! The kernel's interfaces: i2c-dev, spidev, GPIO, UIO and u-dma-buf.

#![allow(unsafe_code)]

mod barrier;
mod chip_select;
mod genirq;
mod gpio;
pub mod i2c;
mod mapping;
mod memory;
pub mod node;
pub mod spi;
pub mod udmabuf;
pub mod uio;
