//! A capture node's format, in V4L2's own terms.

use std::fmt;

use crate::pixel::{Fourcc, Matrix, Size};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NodeFormat {
    pub fourcc: Fourcc,
    pub size: Size,
    pub field: Field,
    /// In a request, a plane that is missing or zero is left to the driver.
    pub planes: Vec<PlaneFormat>,
    pub colours: Colorimetry,
}

impl NodeFormat {
    /// Progressive, with the rest left to the driver.
    pub fn new(fourcc: Fourcc, size: Size) -> Self {
        Self {
            fourcc,
            size,
            field: Field::NONE,
            planes: Vec::new(),
            colours: Colorimetry::default(),
        }
    }

    pub fn first_plane(&self) -> PlaneFormat {
        self.planes.first().copied().unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PlaneFormat {
    pub stride: usize,
    pub bytes: usize,
}

/// An `enum v4l2_field`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field(pub u32);

impl Field {
    pub const ANY: Self = Self(0);
    pub const NONE: Self = Self(1);

    /// Whether a buffer's rows are one picture from top to bottom, and the same rows each time.
    pub fn is_one_picture(self) -> bool {
        !matches!(self.0, 5..=7)
    }
}

/// As `media-ctl` spells it.
impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = "any none top bottom interlaced seq-tb seq-bt alternate interlaced-tb \
                     interlaced-bt";
        f.write_str(names.split(' ').nth(self.0 as usize).unwrap_or("any"))
    }
}

/// V4L2's numbers, where 0 is "what the colour space implies".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Colorimetry {
    pub colorspace: u32,
    pub encoding: u32,
    pub quantization: u32,
    pub transfer: u32,
}

impl Colorimetry {
    /// With `other`'s word on what this leaves open.
    pub fn or(self, other: Self) -> Self {
        let either = |own, other| if own == 0 { other } else { own };
        Self {
            colorspace: either(self.colorspace, other.colorspace),
            encoding: either(self.encoding, other.encoding),
            quantization: either(self.quantization, other.quantization),
            transfer: either(self.transfer, other.transfer),
        }
    }

    /// With the defaults of the kernel's `V4L2_MAP_YCBCR_ENC_DEFAULT`.
    pub fn matrix(self) -> Matrix {
        match (self.encoding, self.colorspace) {
            // 709 and xvYCC 709; Rec. 709 and DCI-P3.
            (2 | 4, _) | (0, 3 | 12) => Matrix::Bt709,
            (6 | 7, _) | (0, 10) => Matrix::Bt2020,
            (8, _) | (0, 2) => Matrix::Smpte240m,
            _ => Matrix::Bt601,
        }
    }

    /// For YUV, where by `V4L2_MAP_QUANTIZATION_DEFAULT` only JPEG's colour space implies it.
    pub fn is_full_range(self) -> bool {
        matches!((self.quantization, self.colorspace), (1, _) | (0, 7))
    }
}

/// The sizes between two bounds, which may be equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub least: Size,
    pub most: Size,
}

impl Sizes {
    pub fn contains(self, size: Size) -> bool {
        self.least.fits_in(size) && size.fits_in(self.most)
    }
}

impl fmt::Display for Sizes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.least != self.most {
            write!(f, "{} to ", self.least)?;
        }
        self.most.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_colour_space_fills_in_what_a_driver_leaves_open() {
        for (colorspace, encoding, quantization, matrix, is_full_range) in [
            (0, 0, 0, Matrix::Bt601, false),
            (8, 0, 0, Matrix::Bt601, false),
            (7, 0, 0, Matrix::Bt601, true),
            (7, 0, 2, Matrix::Bt601, false),
            (3, 0, 0, Matrix::Bt709, false),
            (3, 1, 1, Matrix::Bt601, true),
            (8, 2, 0, Matrix::Bt709, false),
            (10, 0, 0, Matrix::Bt2020, false),
            (2, 0, 0, Matrix::Smpte240m, false),
        ] {
            let colours = Colorimetry {
                colorspace,
                encoding,
                quantization,
                transfer: 0,
            };
            let found = (colours.matrix(), colours.is_full_range());
            assert_eq!(found, (matrix, is_full_range), "{colours:?}");
        }
    }
}
