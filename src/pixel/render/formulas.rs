//! The arithmetic of a pixel, written once for single numbers and for vectors of them.
//!
//! With 8-bit samples every step fits in an `i16`. Results may lie outside a sample's range, and
//! are clamped as they are stored.

use std::ops::{Add, BitAnd, Mul, Shr, Sub};

use crate::pixel::{Matrix, YuvFormat};

/// Signed, and at least twice as wide as a sample.
pub trait Number: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<i32, Output = Self> {
    /// Divides by two to the power of `bits`, and rounds halves up.
    fn rounded(self, bits: i32) -> Self;
}

/// What the colour formats need besides.
pub trait ColourNumber: Number + Shr<i32, Output = Self> + BitAnd<i32, Output = Self> {
    fn less(self, offset: i16) -> Self;

    /// Multiplies by `factor / 32768`, and rounds halves up.
    fn scaled(self, factor: i16) -> Self;
}

impl Number for i32 {
    #[inline(always)]
    fn rounded(self, bits: i32) -> Self {
        (self + (1 << (bits - 1))) >> bits
    }
}

impl ColourNumber for i32 {
    #[inline(always)]
    fn less(self, offset: i16) -> Self {
        self - i32::from(offset)
    }

    #[inline(always)]
    fn scaled(self, factor: i16) -> Self {
        (self * i32::from(factor)).rounded(15)
    }
}

/// How far the demosaics look from a pixel.
pub const REACH: usize = 2;
/// The side of the square that they see.
pub const SPAN: usize = 2 * REACH + 1;

/// A sample, and the sums of its neighbours. Of each pair the first is one step away, and the
/// second two.
///
/// Both demosaics give the colour that shares the pixel's row with green, then green, then the
/// third. The fine one is that of Malvar, He and Cutler (2004): bilinear, corrected by the
/// curvature of the colour that was measured at the pixel.
pub struct Neighbours<N> {
    centre: N,
    across: [N; 2],
    down: [N; 2],
    diagonal: N,
}

impl<N: Number> Neighbours<N> {
    /// Of the pixel at `column` in the middle row.
    #[inline(always)]
    pub fn new<const WIDTH: usize>(rows: &[[N; WIDTH]; SPAN], column: usize) -> Self {
        let [top, above, row, below, bottom] = rows;
        let (left, right) = (column - 1, column + 1);
        Self {
            centre: row[column],
            across: [row[left] + row[right], row[left - 1] + row[right + 1]],
            down: [above[column] + below[column], top[column] + bottom[column]],
            diagonal: (above[left] + below[left]) + (above[right] + below[right]),
        }
    }

    #[inline(always)]
    pub fn at_red_or_blue<const FINE: bool>(self) -> [N; 3] {
        let greens = self.across[0] + self.down[0];
        if !FINE {
            return [self.centre, greens.rounded(2), self.diagonal.rounded(2)];
        }
        let curvature = self.centre * 4 - (self.across[1] + self.down[1]);
        [
            self.centre,
            (greens * 2 + curvature).rounded(3),
            (self.diagonal * 4 + curvature * 3).rounded(4),
        ]
    }

    #[inline(always)]
    pub fn at_green<const FINE: bool>(self) -> [N; 3] {
        let (across, down) = (self.across, self.down);
        if !FINE {
            return [across[0].rounded(1), self.centre, down[0].rounded(1)];
        }
        let shared = self.centre * 5 - self.diagonal;
        [
            ((shared + across[0] * 4 - across[1]) * 2 + down[1]).rounded(4),
            self.centre,
            ((shared + down[0] * 4 - down[1]) * 2 + across[1]).rounded(4),
        ]
    }
}

/// A matrix and a range, as factors in 8192ths. `arm/convert.s` reads the fields in this order.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Weights {
    red_from_cr: i16,
    green_from_cb: i16,
    green_from_cr: i16,
    blue_from_cb: i16,
    luma: i16,
    black: i16,
}

impl Weights {
    pub fn new(format: YuvFormat) -> Self {
        let (red, blue) = match format.matrix {
            Matrix::Bt601 => (0.299, 0.114),
            Matrix::Bt709 => (0.2126, 0.0722),
            Matrix::Bt2020 => (0.2627, 0.0593),
            Matrix::Smpte240m => (0.2122, 0.0865),
        };
        let (black, luma_steps, chroma_steps) = if format.is_full_range {
            (0, 255.0, 255.0)
        } else {
            (16, 219.0, 224.0)
        };
        let fixed = |factor: f32| (factor * 255.0 * 8192.0).round() as i16;
        let [from_cr, from_cb] = [red, blue].map(|share| 2.0 * (1.0 - share) / chroma_steps);
        let green = 1.0 - red - blue;
        Self {
            red_from_cr: fixed(from_cr),
            green_from_cb: fixed(-from_cb * blue / green),
            green_from_cr: fixed(-from_cr * red / green),
            blue_from_cb: fixed(from_cb),
            luma: fixed(1.0 / luma_steps),
            black,
        }
    }

    /// Red, green and blue. The terms are summed in 32nds, the finest that cannot overflow.
    #[inline(always)]
    pub fn rgb<N: ColourNumber>(&self, luma: N, cb: N, cr: N) -> [N; 3] {
        let luma = (luma.less(self.black) * 128).scaled(self.luma);
        let (cb, cr) = (cb.less(128) * 128, cr.less(128) * 128);
        let green = cb.scaled(self.green_from_cb) + cr.scaled(self.green_from_cr);
        [
            (luma + cr.scaled(self.red_from_cr)).rounded(5),
            (luma + green).rounded(5),
            (luma + cb.scaled(self.blue_from_cb)).rounded(5),
        ]
    }
}

/// Red, green and blue from a word's two bytes. Each repeats its top bits, so white stays white.
#[inline(always)]
pub fn rgb565<N: ColourNumber>(low: N, high: N) -> [N; 3] {
    let (red, green, blue) = (high >> 3, (high & 7) * 8 + (low >> 5), low & 31);
    [(red * 33) >> 2, (green * 65) >> 4, (blue * 33) >> 2]
}
