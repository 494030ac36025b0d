//! The width and height of a frame.

use std::fmt;
use std::str::FromStr;

use crate::base::error::{Error, Result};

const LONGEST_SIDE: u32 = 16384;
const MOST_PIXELS: usize = 1 << 26;

/// A frame's size in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

impl Size {
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    pub fn fits_in(self, other: Self) -> bool {
        self.width <= other.width && self.height <= other.height
    }

    pub fn is_within_limits(self) -> bool {
        self.width.max(self.height) <= LONGEST_SIDE && self.pixels() <= MOST_PIXELS
    }

    pub fn pixels(self) -> usize {
        (self.width as usize).saturating_mul(self.height as usize)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (width, height) = text
            .split_once(['x', 'X'])
            .and_then(|(width, height)| side(width).zip(side(height)))
            .ok_or_else(|| input_error!("`{text}` is not a size such as 752x480"))?;
        let size = Self { width, height };
        if size.pixels() == 0 {
            refuse!("`{text}` has no pixels: the width and the height must be at least 1");
        }
        if !size.is_within_limits() {
            refuse!(
                "`{text}` is too large: the limit is {LONGEST_SIDE} a side and {MOST_PIXELS} pixels"
            );
        }
        Ok(size)
    }
}

/// Saturates, so that a huge number is told the limit.
fn side(text: &str) -> Option<u32> {
    let digits = text.trim();
    (!digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_digit()))
        .then(|| digits.parse().unwrap_or(u32::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_sizes_up_to_the_limits() {
        for (text, shown, pixels) in [
            ("752x480", "752x480", 360_960),
            (" 752 X 480 ", "752x480", 360_960),
            ("1x1", "1x1", 1),
            ("16384x4096", "16384x4096", 67_108_864),
        ] {
            let size: Size = text.parse().unwrap();
            assert_eq!((size.to_string().as_str(), size.pixels()), (shown, pixels));
        }
    }

    #[test]
    fn says_why_a_size_is_refused() {
        for (cause, texts) in [
            ("not a size", ["", "752", "752x", "-1x4"]),
            ("not a size", ["x", "1x2x3", "1.5x2", "+1x1"]),
            ("no pixels", ["0x480", "752x0", "0x0", "00x1"]),
            (
                "16384 a side and 67108864 pixels",
                [
                    "16385x1",
                    "1x16385",
                    "16384x4097",
                    "99999999999x99999999999",
                ],
            ),
        ] {
            for text in texts {
                let message = text.parse::<Size>().unwrap_err().to_string();
                assert!(message.contains(cause), "{text}: {message}");
            }
        }
    }
}
