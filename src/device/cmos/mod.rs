//! The Canon 5D Mark II's CMOS sensor: six write-only registers on an SPI bus.

pub mod preset;
mod shadow;

use std::fmt;
use std::str::FromStr;

use embedded_hal::spi::SpiDevice;

pub(crate) use shadow::{Shadow, Shadowed};

use crate::base::error::{Error, Result};
use crate::base::{number, text};
use crate::register::{AddressSpace, Location};

pub const MAP: &str = include_str!("registers.map");
pub const REGISTERS: usize = 6;
/// Just under the camera's own 1.93 MHz. The sensor's limit is not known.
pub const DEFAULT_SPEED_HZ: u32 = 1_900_000;

const VALUE_MASK: u16 = 0x0FFF;

/// A driver for the Canon 5D Mark II's sensor.
///
/// The SPI device must be in mode 0, most significant bit first, with chip select active high.
///
/// ```
/// use embedded_hal_mock::eh1::spi::{Mock, Transaction};
///
/// let mut spi = Mock::new(&[
///     Transaction::transaction_start(),
///     Transaction::write_vec(vec![0x1E, 0x6A]),
///     Transaction::transaction_end(),
/// ]);
/// sensorctl::Cmos::new(&mut spi).write(1, 0xE6A)?;
/// spi.done();
/// # Ok::<(), sensorctl::Error>(())
/// ```
pub struct Cmos<S> {
    spi: S,
}

impl<S: SpiDevice<Error: 'static>> Cmos<S> {
    /// Sends nothing: the sensor has no way to answer.
    pub fn new(spi: S) -> Self {
        Self { spi }
    }

    /// Writes 12 bits to one of registers 0 to 5, in one pulse of chip select.
    pub fn write(&mut self, register: u8, value: u16) -> Result<()> {
        let word = Word::new(register.into(), value.into())?;
        // Two bytes, high one first, suit controllers with and without 16-bit words.
        self.spi.write(&word.0.to_be_bytes()).map_err(Error::bus)
    }
}

/// A register's number in the top four bits, and its value below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word(u16);

impl Word {
    pub fn new(register: u32, value: u32) -> Result<Self> {
        if register >= REGISTERS as u32 {
            return Err(Error::input(format!(
                "the sensor has registers 0 to 5, not {register}"
            )));
        }
        if value > VALUE_MASK.into() {
            return Err(Error::input(format!("0x{value:X} does not fit in 12 bits")));
        }
        Ok(Self((register << 12 | value) as u16))
    }

    pub fn from_wire(word: u16) -> Result<Self> {
        Self::new((word >> 12).into(), (word & VALUE_MASK).into())
    }

    pub fn register(self) -> usize {
        usize::from(self.0 >> 12)
    }

    pub fn value(self) -> u16 {
        self.0 & VALUE_MASK
    }
}

impl FromStr for Word {
    type Err = Error;

    /// Reads `1e6a`, `0x1E6A` or `1=0xE6A`.
    fn from_str(text: &str) -> Result<Self> {
        let digits = crate::base::names::strip_prefix(text, "0x").unwrap_or(text);
        let word = match (text.split_once('='), u16::from_str_radix(digits, 16)) {
            (Some((register, value)), _) => {
                Self::new(number::parse(register)?, number::parse(value)?)
            }
            (None, Ok(word)) if digits.len() == 4 && !digits.starts_with('+') => {
                Self::from_wire(word)
            }
            _ => Err(Error::input(
                "a word is four hex digits (1e6a) or ADDRESS=VALUE (1=0xE6A)",
            )),
        };
        word.map_err(|error| error.at(format_args!("`{}`", text::excerpt(text))))
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}", self.0)
    }
}

/// The words on one line, which may end in a `#` comment.
pub fn words_in(line: &str) -> Result<Vec<Word>> {
    let tokens = line
        .split('#')
        .next()
        .unwrap_or_default()
        .split([' ', '\t', ',']);
    tokens
        .filter(|token| !token.is_empty())
        .map(str::parse)
        .collect()
}

pub fn words_of(text: &text::Text) -> Result<Vec<Word>> {
    let mut words = Vec::new();
    for (number, line) in text.lines() {
        words.extend(words_in(line).map_err(|error| error.at(text.place(number)))?);
    }
    Ok(words)
}

pub struct Space;

impl AddressSpace for Space {
    fn parse(&self, text: &str) -> Result<(u32, Option<u8>)> {
        super::numbered(text, REGISTERS as u32 - 1, self.usual_width())
    }

    fn usual_width(&self) -> u8 {
        12
    }

    fn show(&self, location: Location) -> String {
        location.address.to_string()
    }

    fn is_shadowed(&self) -> bool {
        true
    }
}
