//! The file formats, and their names.

use std::path::Path;

use crate::base::names::named_enum;

named_enum! {
    /// How a frame is saved.
    pub enum Format("format") {
        Png = "png",
        Ppm = "ppm",
        Jpeg = "jpeg" | "jpg",
        /// Packed RGB8 with no header.
        Rgb = "rgb",
        /// The bytes that the block stored.
        Raw = "raw",
    }
}

impl Format {
    /// The format that a file's name stands for.
    pub fn from_extension(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?;
        let is_grey = extension.eq_ignore_ascii_case("pgm");
        extension.parse().ok().or(is_grey.then_some(Self::Ppm))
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
}
