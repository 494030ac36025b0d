//! Drivers for image sensors, and the `sensorctl` command that is built on them.
//!
//! The drivers are generic over `embedded-hal` 1.0:
//!
//! - [`Xdma`]: the Aptina MT9V113 and its firmware's variables.
//! - [`Cmos`]: the Canon 5D Mark II's sensor.
//! - [`Mt9v032`]: the MT9V032 and MT9V034.
//!
//! [`pixel`] unpacks stored frames with vector instructions.

#[macro_use]
mod base;
mod board;
mod camera;
mod cli;
mod device;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod hal;
mod import;
mod job;
mod linux;
mod picture;
pub mod pixel;
mod register;
mod sim;
mod source;
mod store;

pub use base::error::{Error, ErrorKind, Result};
#[doc(hidden)]
pub use cli::run_command_line;
pub use device::cmos::Cmos;
pub use device::mt9v032::Mt9v032;
pub use device::xdma::Xdma;
