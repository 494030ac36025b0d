//! A run of bits within a register.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::base::error::{Error, Result};
use crate::base::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub high: u8,
    pub low: u8,
}

impl Bits {
    pub const fn new(high: u8, low: u8) -> Self {
        Self { high, low }
    }

    /// Each run of ones in a mask, the lowest first.
    pub fn runs(mut mask: u32) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let low = Some(mask.trailing_zeros()).filter(|_| mask != 0)?;
            let bits = Self::new((low + (mask >> low).trailing_ones() - 1) as u8, low as u8);
            mask &= !bits.mask();
            Some(bits)
        })
    }

    pub fn width(self) -> u8 {
        self.high - self.low + 1
    }

    pub fn largest(self) -> u32 {
        u32::MAX >> (32 - self.width())
    }

    pub fn mask(self) -> u32 {
        self.largest() << self.low
    }

    pub fn extract(self, register: u32) -> u32 {
        (register & self.mask()) >> self.low
    }

    pub fn insert(self, register: u32, value: u32) -> u32 {
        register & !self.mask() | value << self.low
    }

    /// A number that fits these bits.
    pub fn parse_value(self, text: &str) -> Result<u32> {
        let (value, width) = (number::parse(text)?, self.width());
        let too_large = || input_error!("{text} does not fit in {width} bits");
        (value <= self.largest())
            .then_some(value)
            .ok_or_else(too_large)
    }

    /// `LOW..HIGH`, of such numbers.
    pub fn parse_range(self, text: &str) -> Result<RangeInclusive<u32>> {
        let malformed = || input_error!("`{text}` is no range such as 1..480");
        let (low, high) = text.split_once("..").ok_or_else(malformed)?;
        let range = self.parse_value(low)?..=self.parse_value(high)?;
        (!range.is_empty()).then_some(range).ok_or_else(malformed)
    }

    /// The bits that `inner` picks, counted from the bottom of these.
    pub fn narrow(self, inner: Self) -> Result<Self> {
        let (high, width) = (inner.high, self.width());
        if high >= width {
            refuse!("there is no bit {high} in {width} bits");
        }
        Ok(Self::new(self.low + high, self.low + inner.low))
    }
}

impl FromStr for Bits {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (high, low) = text.split_once(':').unwrap_or((text, text));
        match (number::parse(high)?, number::parse(low)?) {
            (high @ ..32, low) if low <= high => Ok(Self::new(high as u8, low as u8)),
            _ => Err(input_error!(
                "`{text}` is no bit range: write HIGH:LOW, such as 7:4, with bits from 0 to 31"
            )),
        }
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.width() {
            1 => f.pad(&self.low.to_string()),
            _ => f.pad(&format!("{}:{}", self.high, self.low)),
        }
    }
}
