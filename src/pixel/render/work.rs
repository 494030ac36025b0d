//! The three kinds of work on a row, which every back end does alike.

use super::formulas::{SPAN, Weights};
use super::rendering::{Demosaic, Scale};
use super::shuffles::Shuffles;
use crate::pixel::{Packing, SampleFormat, YuvLayout};

/// Stored samples to bytes or words.
pub struct Unpacking {
    pub format: SampleFormat,
    /// Never `Developed`.
    pub scale: Scale,
    /// The room that a stored sample takes.
    pub stored_bits: usize,
    pub shuffles: Shuffles,
}

impl Unpacking {
    pub fn new(format: SampleFormat, scale: Scale) -> Self {
        Self::with_bits(format, scale, format.row_bytes(8))
    }

    /// From `Scale::OwnLittle`, which has words even at a depth of eight.
    pub fn of_words(depth: u8, scale: Scale) -> Self {
        Self::with_bits(SampleFormat::new(None, depth, Packing::Plain), scale, 16)
    }

    /// Whether the stored bytes are the output as they stand.
    pub fn is_copy(&self) -> bool {
        match (self.format.depth, self.scale) {
            (8, Scale::Eight) => self.stored_bits == 8,
            (16, Scale::OwnLittle) => !self.format.swapped,
            _ => false,
        }
    }

    fn with_bits(format: SampleFormat, scale: Scale, stored_bits: usize) -> Self {
        Self {
            format,
            scale,
            stored_bits,
            shuffles: Shuffles::new(format, stored_bits),
        }
    }
}

/// A row of a mosaic to RGB, with samples of the same size.
pub struct Demosaicing<'a> {
    /// The row amid its neighbours, each with `REACH` more samples at both ends.
    pub rows: [&'a [u8]; SPAN],
    pub method: Demosaic,
    /// Of a sample: 1, or 2 for a little-endian word.
    pub bytes: usize,
    pub white: u16,
    /// The colours of the row's first two pixels.
    pub colours: [usize; 2],
}

impl Demosaicing<'_> {
    /// The column of the first pixel that is not green.
    pub fn first_red_or_blue(&self) -> usize {
        usize::from(self.colours[0] == 1)
    }

    pub fn is_blue_row(&self) -> bool {
        self.colours.contains(&2)
    }
}

/// A row of YUV or RGB565 to RGB8.
pub struct Conversion<'a> {
    /// `None` is RGB565.
    pub yuv: Option<(YuvLayout, Weights)>,
    pub row: &'a [u8],
    /// NV12's row of colours. The other layouts leave it empty.
    pub chroma: &'a [u8],
}
