//! The settings that mean the same for every sensor.

use std::str::FromStr;

use crate::base::error::{Error, Result};
use crate::base::names::named_enum;

/// Frames a second, above zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameRate(pub f64);

impl FromStr for FrameRate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(rate) if (0.001..=1e6).contains(&rate) => Ok(Self(rate)),
            _ => Err(input_error!("`{text}` is no rate such as 30 or 29.97")),
        }
    }
}

named_enum! {
    /// In the order of their codes in the MT9V032's READ_MODE.
    pub enum Flip("flip") {
        None = "none",
        Vertical = "vertical",
        Horizontal = "horizontal",
        Both = "both",
    }
}

impl Flip {
    /// Horizontal, then vertical.
    pub fn of([horizontal, vertical]: [bool; 2]) -> Self {
        Self::ALL[usize::from(horizontal) << 1 | usize::from(vertical)]
    }

    pub fn directions(self) -> [bool; 2] {
        [self as u8 & 2 != 0, self as u8 & 1 != 0]
    }
}
