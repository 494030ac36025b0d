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
        /// The rows as they were stored, without their padding.
        Raw = "raw",
        Dng = "dng",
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

    /// Whether it holds either eight bits of a sample or all of them, as one chooses.
    pub fn has_deep_samples(self) -> bool {
        matches!(self, Self::Png | Self::Ppm)
    }

    /// Whether it holds the samples as they are, and no picture made of them.
    pub fn keeps_samples(self) -> bool {
        matches!(self, Self::Raw | Self::Dng)
    }

    /// Whether frames can follow one another in a file and still be read.
    pub fn concatenates(self) -> bool {
        !matches!(self, Self::Png | Self::Jpeg | Self::Dng)
    }
}
