//! Values that both a flag and a config key take.

use std::path::PathBuf;

use crate::base::error::{Error, Result};
use crate::base::{names, number};

/// Reads `1`, `i2c-1` or a path.
pub fn parse_bus(text: &str) -> Result<PathBuf> {
    if text.contains('/') {
        return Ok(text.into());
    }
    let number = number::parse(names::strip_prefix(text, "i2c-").unwrap_or(text))
        .map_err(|error| error.with_hint("give a bus number, or a path such as /dev/i2c-1"))?;
    Ok(format!("/dev/i2c-{number}").into())
}

/// An unset shell variable must not pick some other device.
pub fn parse_uio(text: &str) -> Result<String> {
    match text.trim() {
        "" => Err(Error::input("the name is empty")),
        name => Ok(name.to_owned()),
    }
}

pub fn parse_speed(text: &str) -> Result<u32> {
    number::parse_in(text, 1000..=100_000_000)
        .map_err(|error| error.with_hint("give it in hertz: 1000000 for 1 MHz"))
}

/// Reads a depth, and says whether it cuts ten-bit pixels down.
pub fn parse_eight_bit(text: &str) -> Result<bool> {
    names::choose("depth", text, &[("8", true), ("10", false)])
}

pub(super) fn parse_switch(text: &str) -> Result<bool> {
    names::choose("switch", text, &[("true", true), ("false", false)])
}
