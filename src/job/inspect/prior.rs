//! What is usual among cameras, as logarithms of odds. It decides where the bytes do not.

use super::odds::ramp;
use crate::pixel::Size;

const USUAL_SHAPES: [(u32, u32); 5] = [(4, 3), (16, 9), (3, 2), (5, 4), (1, 1)];

/// Round numbers are likelier.
fn roundness(number: u64) -> f32 {
    [-5.0, -2.0, -1.0, -0.5, 0.0][number.trailing_zeros().min(4) as usize]
}

pub fn stride(stride: usize, length: u64) -> f32 {
    0.3 * roundness(stride as u64) + f32::from(length.is_multiple_of(stride as u64))
}

pub fn side(pixels: usize) -> f32 {
    roundness(pixels as u64) - 10.0 * ramp(pixels as f32, 48.0, 16.0)
}

pub fn shape(Size { width, height }: Size) -> f32 {
    if USUAL_SHAPES
        .iter()
        .any(|(across, down)| width * down == height * across)
    {
        return 2.0;
    }
    let stretch = (width as f32 / height as f32 / 1.4).ln().abs();
    -(2.5 * stretch * stretch).min(5.0 * stretch)
}

/// Many tiny frames are more often the cycles of something else, such as a tone.
pub fn frames(count: u64, size: Size) -> f32 {
    -2.5 * (count as f32 / 8.0).ln().max(0.0) * ramp(size.pixels() as f32, 10_000.0, 3000.0)
}

/// Rows are mostly padded up to a multiple of a power of two.
pub fn padding(used: usize, stride: usize) -> f32 {
    let alignment = 1 << stride.trailing_zeros().min(9);
    match stride - used {
        0 => 0.0,
        // A mosaic at twice its stride looks grey, with every second row taken for padding.
        spare if spare >= used => -12.0,
        spare if spare < alignment => -1.0,
        spare if spare <= 64 => -3.0,
        spare => -5.0 - 6.0 * spare as f32 / stride as f32,
    }
}

pub fn header(bytes: u64, period: u64) -> f32 {
    if bytes == 0 {
        0.0
    } else {
        -1.7 + 0.4 * roundness(bytes) - 8.0 * bytes as f32 / period as f32
    }
}

/// A capture that is cut short seldom stops just at the end of a row.
pub fn cut_short(stride: usize, length: u64) -> f32 {
    -2.0 * f32::from(length.is_multiple_of(stride as u64))
}

/// A trailer mostly fills a buffer up to a whole page.
pub fn trailer(bytes: u64, period: u64) -> f32 {
    match bytes {
        0 => 0.0,
        ..4096 if period.is_multiple_of(4096) => -2.0,
        _ => -4.5 + 0.4 * roundness(bytes),
    }
}
