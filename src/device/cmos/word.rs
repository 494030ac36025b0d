//! What one pulse of chip select carries.

use std::fmt;
use std::str::FromStr;

use serde_json::{Value, json};

use crate::base::error::{Error, Result};
use crate::base::{number, text};

pub const REGISTERS: usize = 6;
const VALUE_MASK: u16 = 0x0FFF;

/// A register's number in the top four bits, and its value below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word(pub(super) u16);

impl Word {
    pub fn new(register: u32, value: u32) -> Result<Self> {
        if register >= REGISTERS as u32 {
            refuse!("the sensor has registers 0 to 5, not {register}");
        }
        if value > VALUE_MASK.into() {
            refuse!("0x{value:X} does not fit in 12 bits");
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

    pub fn to_json(self) -> Value {
        json!({"word": self.to_string(), "register": self.register(), "value": self.value()})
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
    let tokens = text::before(line, "#").split([' ', '\t', ',']);
    tokens.filter(|t| !t.is_empty()).map(str::parse).collect()
}

pub fn words_of(text: &text::Text) -> Result<Vec<Word>> {
    let mut words = Vec::new();
    text.try_each(|_, line| words_in(line).map(|own| words.extend(own)))?;
    Ok(words)
}
