//! The Canon 5D Mark II's CMOS sensor: six write-only registers on an SPI bus.

pub mod preset;
mod shadow;
mod spi;
mod word;

use serde_json::Value;

pub use shadow::Shadow;
pub use spi::Cmos;
pub use word::{REGISTERS, Word, words_in, words_of};

use super::Bus;
use super::driver::{Basis, Driver};
use crate::register::Assignment;

/// Just under the camera's own 1.93 MHz. The sensor's limit is not known.
pub const DEFAULT_SPEED_HZ: u32 = 1_900_000;

pub struct Canon5d2;

impl Driver for Canon5d2 {
    fn basis(&self) -> Basis {
        Basis::new(Bus::Spi, &[include_str!("registers.map")])
    }

    fn as_sent(&self, write: &Assignment) -> Option<(String, Value)> {
        let word = Word::new(write.operand.location().address, write.value).ok()?;
        Some((word.to_string(), word.to_json()))
    }
}
