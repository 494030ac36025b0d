//! What a chip needs beyond its description.

use serde_json::Value;

use super::{Bus, I2cChip};
use crate::base::error::{Error, Result};
use crate::hal::I2cBus;
use crate::register::{AddressSpace, Assignment, Transport};

/// For `doctor`: words that follow the chip's name, and anything unusual but perhaps meant.
pub type Condition = (String, Option<Error>);

/// What is built in of a description.
pub struct Basis {
    pub texts: &'static [&'static str],
    pub bus: Bus,
    /// For a chip with more kinds of address than its `@bus` line tells.
    pub space: Option<fn() -> Box<dyn AddressSpace>>,
}

impl Basis {
    pub const fn new(bus: Bus, texts: &'static [&'static str]) -> Self {
        let space = None;
        Self { texts, bus, space }
    }
}

/// The defaults serve a chip on an I2C bus whose description says it all.
pub trait Driver: Sync {
    fn basis(&self) -> Basis {
        Basis::new(Bus::I2c, &[])
    }

    fn attach(&self, chip: I2cChip<I2cBus>) -> Box<dyn Transport> {
        Box::new(chip)
    }

    /// The text and JSON for a dry run's write, if the chip's users know another form than a poke.
    fn as_sent(&self, _write: &Assignment) -> Option<(String, Value)> {
        None
    }

    /// The config gives the master clock in hertz, and whether the block takes the serial link.
    fn examine(&self, _: &mut dyn Transport, _clock: u32, _is_serial: bool) -> Result<Condition> {
        Ok((String::new(), None))
    }
}

/// A chip that only the user describes.
pub struct Described;

impl Driver for Described {}
