//! The values in Saleae's tables, which follow a display radix that the file does not state.
//!
//! Hexadecimal and binary have a prefix. But `5` is five in decimal and 0x35 in the ASCII radix,
//! so the other cells must tell which it is. In ASCII:
//!
//! - An analyser's own text has one character, `COMMA`, `' '`, `\t`, `\r`, `\n`, or for any other
//!   value its decimal number in single quotes.
//! - Logic 2's data table has a character or an escape such as `\x0B` for each byte.

use super::csv;
use super::source::{is_decimal, is_hex};
use crate::base::error::{Error, Result};
use crate::base::number;
use crate::base::text::refusal;

const HINT: &str = "export with the display radix set to hexadecimal";

pub const GUESSED: &str = "took a digit for decimal, though it could be an ASCII character: export in hexadecimal to be sure";

/// A number as an analyser wrote it.
#[derive(Clone, Copy)]
pub struct Digits {
    /// Meaningless above 16 bits.
    pub number: u16,
    /// Leading zeros count.
    pub bits: usize,
}

impl Digits {
    /// Reads digits of `digit_bits` each.
    pub fn parse(digits: &str, digit_bits: usize) -> Option<Self> {
        let number = digits.chars().try_fold(0u16, |number, digit| {
            Some(number << digit_bits | digit.to_digit(1 << digit_bits)? as u16)
        })?;
        let bits = digits.len() * digit_bits;
        (bits > 0).then_some(Self { number, bits })
    }
}

/// What the cells so far have shown.
#[derive(Clone, Default)]
pub struct Radix {
    /// A cell in ASCII may have several bytes, as in the data table.
    spells_bytes: bool,
    has_characters: bool,
    /// A cell in ASCII has had two bytes.
    has_pairs: bool,
    has_numbers: bool,
    /// A digit has been taken for decimal with nothing to confirm it.
    has_guessed: bool,
}

impl Radix {
    pub fn new(spells_bytes: bool) -> Self {
        Self {
            spells_bytes,
            ..Self::default()
        }
    }

    pub fn learn(&mut self, cell: &str) {
        let text = cell.trim();
        if text.is_empty() || self.could_be_either(text) {
            return;
        }
        if self.number(text).is_none() {
            // `B` may as well be hexadecimal that has lost its prefix.
            if let Some(bytes) = self.bytes(cell).filter(|_| !is_hex(text)) {
                self.has_characters |= bytes.len() <= 2 || text.contains('\\');
                self.has_pairs |= bytes.len() == 2;
            }
        } else if text.ends_with('\'') {
            self.has_characters = true;
        } else {
            self.has_numbers = true;
        }
    }

    fn is_ascii(&self) -> bool {
        self.has_characters && !self.has_numbers
    }

    /// The last cell of a line, with the blanks that were data and were trimmed with the line.
    pub fn with_lost_blanks(&self, cell: &str) -> String {
        let width = 1 + usize::from(self.has_pairs);
        let present = self.bytes(cell).filter(|_| self.is_ascii());
        let lost = present.map_or(0, |bytes| width.saturating_sub(bytes.len()));
        format!("{cell}{:lost$}", "")
    }

    /// `None` for an empty cell.
    pub fn read(&mut self, cell: &str, on_guess: impl FnOnce()) -> Result<Option<Digits>> {
        self.learn(cell);
        let text = cell.trim();
        let is_ascii = self.is_ascii();
        if text.is_empty() && !(is_ascii && self.spells_bytes && !cell.is_empty()) {
            return Ok(None);
        }
        if self.has_guessed && self.has_characters {
            return Err(
                Error::input("this is ASCII, so the digits above were not decimal").with_hint(HINT),
            );
        }
        let characters = || {
            let bytes = self.bytes(cell).filter(|_| self.has_characters)?;
            let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            Digits::parse(&digits, 4)
        };
        let value = if !self.could_be_either(text) {
            self.number(text).or_else(characters)
        } else if self.has_characters {
            characters().filter(|_| is_ascii)
        } else {
            if !self.has_numbers {
                self.has_guessed = true;
                on_guess();
            }
            self.number(text)
        };
        let unclear = || refusal(cell, "is not a number whose radix is clear").with_hint(HINT);
        value.map(Some).ok_or_else(unclear)
    }

    /// Whether these are few enough digits to be a word's characters.
    fn could_be_either(&self, text: &str) -> bool {
        is_decimal(text) && text.len() <= 1 + usize::from(self.spells_bytes)
    }

    /// Reads `0x0207`, `0b 0000 0010`, `519`, `'519'` or `B (0x42)`.
    fn number(&self, text: &str) -> Option<Digits> {
        if self.spells_bytes && text.len() <= 2 && !is_decimal(text) {
            return None;
        }
        let bracketed = text
            .strip_suffix(')')
            .and_then(|rest| rest.rsplit_once('('));
        let plain = bracketed.map_or(csv::whole(text), |(_, inner)| inner);
        let plain = plain.trim_matches('\'').to_ascii_lowercase();
        if let Some(digits) = plain.strip_prefix("0x") {
            Digits::parse(digits, 4)
        } else if let Some(digits) = plain.strip_prefix("0b").filter(|digits| digits.len() >= 8) {
            Digits::parse(&digits.replace(' ', ""), 1)
        } else if is_decimal(&plain) {
            Digits::parse(&format!("{:x}", number::parse(&plain).ok()?), 4)
        } else {
            None
        }
    }

    /// The bytes that a cell in ASCII stands for.
    fn bytes(&self, cell: &str) -> Option<Vec<u8>> {
        match cell.trim() {
            "COMMA" => Some(vec![b',']),
            "' '" => Some(vec![b' ']),
            _ if !cell.is_ascii() => None,
            text if !self.spells_bytes => {
                Some(unescaped(text, true)).filter(|bytes| bytes.len() == 1)
            }
            // `\\x01` is a word only if the backslash that is data was not doubled.
            _ => match unescaped(cell, false) {
                word if word.len() == 2 && unescaped(cell, true).len() > 2 => Some(word),
                _ => Some(unescaped(cell, true)),
            },
        }
    }
}

/// A backslash that starts no escape stands for itself.
fn unescaped(text: &str, doubles_backslash: bool) -> Vec<u8> {
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    let digit = |letter: &u8| char::from(*letter).to_digit(16);
    loop {
        let (byte, length) = match rest {
            [] => return bytes,
            [b'\\', b'x', high, low, ..] => match digit(high).zip(digit(low)) {
                Some((high, low)) => ((high << 4 | low) as u8, 4),
                None => (b'\\', 1),
            },
            [b'\\', b'0', ..] => (0, 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', own @ (b'\\' | b'"'), ..] if doubles_backslash => (*own, 2),
            [own, ..] => (*own, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}
