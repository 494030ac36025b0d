//! Drivers for image sensors, and the `sensorctl` command that is built on them.
//!
//! The drivers are generic over `embedded-hal` 1.0:
//!
//! - [`Xdma`]: the Aptina MT9V113 and its firmware's variables.
//! - [`Cmos`]: the Canon 5D Mark II's sensor.
//! - [`Mt9v032`]: the MT9V032 and MT9V034.
//!
//! [`pixel`] unpacks stored frames with vector instructions.

mod bench;
mod board;
mod capture;
mod chip;
mod cli;
mod config;
mod convert;
mod devware;
mod doctor;
mod error;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod hal;
mod linux;
mod names;
mod number;
pub mod pixel;
mod preset;
mod probe;
mod register;
mod script;
mod service;
mod sim;
mod state;
mod stop;
mod store;
mod sweep;
mod text;
mod trace;
mod visible;

pub use chip::cmos::Cmos;
pub use chip::mt9v032::Mt9v032;
pub use chip::xdma::Xdma;
#[doc(hidden)]
pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Result};
