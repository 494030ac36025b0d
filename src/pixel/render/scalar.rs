//! The reference for every back end, which also does the pixels that fill no vector.
//!
//! Each function does the `columns` of a row, whose whole output is `out`.

use std::array::from_fn;
use std::ops::Range;

use super::formulas::{self, Neighbours, REACH, SPAN};
use super::rendering::{Demosaic, Scale};
use super::work::{Conversion, Demosaicing, Unpacking};
use crate::pixel::{Packing, YuvLayout};

#[inline(always)]
fn fill<const BYTES: usize>(
    columns: Range<usize>,
    out: &mut [u8],
    pixel: impl Fn(usize) -> [u8; BYTES],
) {
    let pixels = &mut out.as_chunks_mut().0[columns.clone()];
    for (x, bytes) in columns.zip(pixels) {
        *bytes = pixel(x);
    }
}

pub fn unpack(work: &Unpacking, row: &[u8], columns: Range<usize>, out: &mut [u8]) {
    let format = work.format;
    let depth = usize::from(format.depth);
    let byte = |at: usize| u16::from(row[at]);
    let little = |at: usize| byte(at) | byte(at + 1) << 8;
    let big = |at: usize| byte(at) << 8 | byte(at + 1);
    match (format.packing, work.stored_bits) {
        (Packing::Plain, 8) => scale(work, columns, out, byte),
        (Packing::Plain, _) => scale(work, columns, out, |x| {
            (if format.swapped {
                big(2 * x)
            } else {
                little(2 * x)
            }) >> format.shift
        }),
        (Packing::Mipi, 10) => scale(work, columns, out, |x| mipi::<4, 5>(row, x)),
        (Packing::Mipi, 12) => scale(work, columns, out, |x| mipi::<2, 3>(row, x)),
        (Packing::Mipi, _) => scale(work, columns, out, |x| mipi::<4, 7>(row, x)),
        (Packing::LowFirst, _) => scale(work, columns, out, |x| {
            little(x * depth / 8) >> (x * depth % 8)
        }),
        (Packing::HighFirst, _) => scale(work, columns, out, |x| {
            big(x * depth / 8) >> (16 - depth - x * depth % 8)
        }),
    }
}

/// A group holds its pixels' top bytes, and then their low bits as one little-endian number.
#[inline(always)]
fn mipi<const PIXELS: usize, const BYTES: usize>(row: &[u8], x: usize) -> u16 {
    let (tops, rests) = row.as_chunks::<BYTES>().0[x / PIXELS].split_at(PIXELS);
    let rests = (rests.iter().rev()).fold(0, |number, &byte| number << 8 | u32::from(byte));
    let (place, bits) = (x % PIXELS, 8 * BYTES / PIXELS - 8);
    u16::from(tops[place]) << bits | (rests >> (place * bits)) as u16 & ((1 << bits) - 1)
}

/// `sample` may leave anything above the depth.
#[inline(always)]
fn scale(work: &Unpacking, columns: Range<usize>, out: &mut [u8], sample: impl Fn(usize) -> u16) {
    let (depth, white) = (work.format.depth, work.format.white());
    match work.scale {
        Scale::Eight => fill(columns, out, |x| [(sample(x) >> (depth - 8)) as u8]),
        Scale::Own => fill(columns, out, |x| (sample(x) & white).to_be_bytes()),
        Scale::Full => fill(columns, out, |x| {
            let top = u32::from(sample(x) << (16 - depth));
            ((top | top >> depth) as u16).to_be_bytes()
        }),
        _ => fill(columns, out, |x| (sample(x) & white).to_le_bytes()),
    }
}

pub fn demosaic(work: &Demosaicing<'_>, columns: Range<usize>, out: &mut [u8]) {
    match (work.bytes, work.method) {
        (1, Demosaic::Bilinear) => interpolate::<1, false>(work, columns, out),
        (1, Demosaic::Fine) => interpolate::<1, true>(work, columns, out),
        (_, Demosaic::Bilinear) => interpolate::<2, false>(work, columns, out),
        (_, Demosaic::Fine) => interpolate::<2, true>(work, columns, out),
    }
}

fn interpolate<const BYTES: usize, const FINE: bool>(
    work: &Demosaicing<'_>,
    columns: Range<usize>,
    out: &mut [u8],
) {
    let with_margins = columns.start..columns.end + 2 * REACH;
    let rows = (work.rows).map(|row| &row.as_chunks::<BYTES>().0[with_margins.clone()]);
    let pixels = out.as_chunks_mut::<BYTES>().0.as_chunks_mut::<3>().0;
    let (first, is_blue_row) = (work.first_red_or_blue(), work.is_blue_row());
    for (index, pixel) in pixels[columns.clone()].iter_mut().enumerate() {
        let mut square = [[0; SPAN]; SPAN];
        for (numbers, row) in square.iter_mut().zip(rows) {
            for (number, sample) in numbers.iter_mut().zip(&row[index..][..SPAN]) {
                *number = (sample.iter().rev()).fold(0, |sum, &byte| sum << 8 | i32::from(byte));
            }
        }
        let neighbours = Neighbours::new(&square, REACH);
        let mut colours = if (columns.start + index) % 2 == first {
            neighbours.at_red_or_blue::<FINE>()
        } else {
            neighbours.at_green::<FINE>()
        };
        if is_blue_row {
            colours.reverse();
        }
        for (sample, colour) in pixel.iter_mut().zip(colours) {
            let bytes = colour.clamp(0, work.white.into()).to_le_bytes();
            *sample = from_fn(|place| bytes[place]);
        }
    }
}

pub fn convert(work: &Conversion<'_>, columns: Range<usize>, out: &mut [u8]) {
    let clamped = |colours: [i32; 3]| colours.map(|colour| colour.clamp(0, 255) as u8);
    let words = work.row.as_chunks::<2>().0;
    let Some((layout, weights)) = work.yuv else {
        return fill(columns, out, |x| {
            clamped(formulas::rgb565(words[x][0].into(), words[x][1].into()))
        });
    };
    let rgb = |luma: u8, cb: u8, cr: u8| clamped(weights.rgb(luma.into(), cb.into(), cr.into()));
    match layout {
        YuvLayout::Yuyv => fill(columns, out, |x| {
            rgb(words[x][0], words[x & !1][1], words[x | 1][1])
        }),
        YuvLayout::Uyvy => fill(columns, out, |x| {
            rgb(words[x][1], words[x & !1][0], words[x | 1][0])
        }),
        YuvLayout::Nv12 => fill(columns, out, |x| {
            rgb(work.row[x], work.chroma[x & !1], work.chroma[x | 1])
        }),
    }
}
