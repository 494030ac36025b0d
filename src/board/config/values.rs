//! Values that both a flag and a config key take.

use std::path::PathBuf;

use crate::base::error::{Error, Result};
use crate::base::{names, number};

/// Reads `1`, `i2c-1` or a path.
pub fn parse_bus(text: &str) -> Result<PathBuf> {
    parse_node(
        text,
        "i2c-",
        "give a bus number, or a path such as /dev/i2c-1",
    )
}

/// Reads `0`, `video0` or a path.
pub fn parse_video(text: &str) -> Result<PathBuf> {
    parse_node(
        text,
        "video",
        "give a number, or a path such as /dev/video0",
    )
}

fn parse_node(text: &str, prefix: &str, hint: &str) -> Result<PathBuf> {
    if text.contains('/') {
        return Ok(text.into());
    }
    let number = number::parse(names::strip_prefix(text, prefix).unwrap_or(text))
        .map_err(|error| error.with_hint(hint))?;
    Ok(format!("/dev/{prefix}{number}").into())
}

pub fn parse_byte_count(text: &str) -> Result<usize> {
    number::parse_in(text, 0..=1 << 30).map(|bytes| bytes as usize)
}

pub fn parse_shift(text: &str) -> Result<u8> {
    number::parse_in(text, 0..=8).map(|bits| bits as u8)
}

pub fn parse_level(text: &str) -> Result<u16> {
    number::parse_in(text, 0..=65534).map(|level| level as u16)
}

pub fn parse_full_range(text: &str) -> Result<bool> {
    names::choose("range", text, &[("limited", false), ("full", true)])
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

/// Reads a depth, and says whether it cuts deeper pixels down.
pub fn parse_eight_bit(text: &str) -> Result<bool> {
    names::choose("depth", text, &[("8", true), ("10", false)])
}

pub(super) fn parse_switch(text: &str) -> Result<bool> {
    names::choose("switch", text, &[("true", true), ("false", false)])
}
