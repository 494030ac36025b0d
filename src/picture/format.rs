//! The file formats, and their names.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::base::error::{Error, Result};

/// How a frame is saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Png,
    Ppm,
    Jpeg,
    /// Packed RGB8 with no header.
    Rgb,
    /// The bytes that the block stored.
    Raw,
}

impl Format {
    pub const ALL: [Self; 5] = [Self::Png, Self::Ppm, Self::Jpeg, Self::Rgb, Self::Raw];

    /// The format that a file's name stands for.
    pub fn from_extension(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?;
        Self::named(extension).or(extension.eq_ignore_ascii_case("pgm").then_some(Self::Ppm))
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Jpeg => "jpg",
            _ => self.name(),
        }
    }

    /// Whether it holds either eight or ten bits of a sample, as one chooses.
    pub fn has_ten_bits(self) -> bool {
        matches!(self, Self::Png | Self::Ppm)
    }

    /// Whether frames can follow one another in a file and still be read.
    pub fn concatenates(self) -> bool {
        !matches!(self, Self::Png | Self::Jpeg)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Ppm => "ppm",
            Self::Jpeg => "jpeg",
            Self::Rgb => "rgb",
            Self::Raw => "raw",
        }
    }

    fn named(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|format| {
            text.eq_ignore_ascii_case(format.name())
                || text.eq_ignore_ascii_case(format.extension())
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::named(text).ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            Error::input(format!("unknown format {text:?}: the formats are {names}"))
        })
    }
}
