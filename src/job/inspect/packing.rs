//! How the bytes of a row make pixels.
//!
//! Each packing is tried as a lossless compressor would use it: a sample is predicted from its
//! neighbours, and the errors' entropy is counted. The true packing leaves the fewest bits.

use super::channels::channels;
use super::grid::Grid;
use super::odds::{Scored, leaders, mean, ramp};
use crate::pixel::{Layout, PixelFormat, SampleFormat, YuvLayout};

/// A whole number of groups in every packing.
const GROUPS: usize = 420;
const BYTES_TRIED: usize = 10_000;

/// Three rows, each as its channels.
type Band = Vec<Vec<Vec<u16>>>;

/// Samples are given as grey, and words as 16 bits: their order and depth are found later.
fn candidates() -> impl Iterator<Item = PixelFormat> {
    let swapped = |words| {
        PixelFormat::Samples(SampleFormat {
            swapped: true,
            ..words
        })
    };
    let distinct = PixelFormat::all().filter(|pixels| match pixels {
        PixelFormat::Samples(samples) => {
            samples.order.is_none() && (!samples.is_in_words() || samples.depth == 16)
        }
        PixelFormat::Rgb(rgb) => {
            matches!(rgb.layout, Layout::Rgb24 | Layout::Rgbx32 | Layout::Rgb30)
        }
        PixelFormat::Yuv(yuv) => yuv.layout != YuvLayout::Nv12,
        PixelFormat::Rgb565 => true,
    });
    distinct.flat_map(move |pixels| {
        let words = pixels.samples().filter(SampleFormat::is_in_words);
        [pixels].into_iter().chain(words.map(swapped))
    })
}

/// The likely packings, and the bits that the best leaves of a byte.
pub fn find(grid: &Grid) -> (Vec<Scored<PixelFormat>>, f32) {
    // The end of a row may be padding.
    let bytes = (grid.stride * 3 / 4).min(2 * GROUPS);
    let places = (grid.stride * 3 / 4 - bytes) / GROUPS + 1;
    let bands = grid
        .bands((BYTES_TRIED / bytes) as u64, 3)
        .into_iter()
        .enumerate();
    let bands: Vec<Vec<_>> = bands
        .map(|(index, start)| {
            grid.band(start + (index * 11 % places * GROUPS) as u64, 3, bytes)
                .collect()
        })
        .collect();
    let costs = candidates().map(|pixels| (pixels, -bits_per_byte(pixels, &bands)));
    let best = leaders(costs, 2, 0.2);
    let fewest = -best[0].1;
    let scored = best
        .into_iter()
        .map(|(pixels, score)| (pixels, 30.0 * (score + fewest)));
    // Blank bytes are nearly free, and a grid must not gain by taking in padding.
    let runs = bands.iter().flat_map(|band| band[2].chunks(12));
    let filled = mean(runs.map(|run| f32::from(run.iter().any(|byte| *byte != run[0]))));
    (scored.collect(), fewest / filled.max(0.3))
}

fn bits_per_byte(pixels: PixelFormat, stored: &[Vec<Vec<u8>>]) -> f32 {
    let unpack = |rows: &Vec<Vec<u8>>| rows.iter().map(|row| channels(pixels, row)).collect();
    let bands: Vec<Band> = stored.iter().map(unpack).collect();
    let of = |channel, reach| errors(&bands, channel, reach);
    let bits_per_pixel = match pixels {
        PixelFormat::Samples(_) => {
            let bits = |reach| {
                let errors = of(0, reach);
                entropy(&errors).min(entropy(&less(errors.get(1..).unwrap_or_default(), &errors)))
            };
            bits(1).min(bits(2))
        }
        PixelFormat::Yuv(_) => {
            let (luma, chroma) = (entropy(&of(0, 1)), entropy(&[of(1, 1), of(2, 1)].concat()));
            let colour = saturation(bands.iter().flat_map(|band| band[0][1..].concat()));
            luma + chroma
                + 0.6 * colour
                + 8.0 * ramp(chroma - luma, 0.5, 2.0)
                + 4.0 * ramp(colour, 0.5, 0.8)
        }
        PixelFormat::Rgb(_) | PixelFormat::Rgb565 => {
            let [green, red, blue] = [0, 1, 2].map(|channel| of(channel, 1));
            let apart = 3.0 * entropy(&[&green[..], &red, &blue].concat());
            let together = entropy(&green)
                + 2.0 * entropy(&[less(&red, &green), less(&blue, &green)].concat());
            apart.min(together) + spare_bits(pixels, stored)
        }
    };
    // Several channels give a predictor more freedom, which must not win a tie.
    let handicap = if pixels.samples().is_some() { 0.0 } else { 0.1 };
    bits_per_pixel * 4.0 / pixels.row_bytes(4) as f32 + handicap
}

/// From 0 to 1: how far from grey these bytes are, if they are colour differences.
pub fn saturation(samples: impl Iterator<Item = u16>) -> f32 {
    mean(samples.map(|sample| (f32::from(sample) / 128.0 - 1.0).abs()))
}

/// The unused bits of a 32-bit pixel cost nothing if they stay the same.
fn spare_bits(pixels: PixelFormat, stored: &[Vec<Vec<u8>>]) -> f32 {
    if pixels.row_bytes(1) != 4 {
        return 0.0;
    }
    let spare = 32 - 3 * pixels.depth();
    let pairs = stored.iter().flat_map(|band| band[0].windows(8).step_by(4));
    let changes = mean(pairs.map(|pair| f32::from((pair[3] ^ pair[7]) >> (8 - spare) != 0)));
    ramp(changes, 0.1, 0.25) * (f32::from(spare) + 2.0)
}

/// What is left of each sample after a prediction from those `reach` to the left and above.
fn errors(bands: &[Band], channel: usize, reach: usize) -> Vec<i32> {
    let mut errors = Vec::new();
    for band in bands {
        let (above, row) = (&band[2 - reach][channel], &band[2][channel]);
        errors.extend((2..row.len()).map(|x| {
            let [left, up, corner] = [row[x - reach], above[x], above[x - reach]].map(i32::from);
            i32::from(row[x]) - (left + up - corner).clamp(left.min(up), left.max(up))
        }));
    }
    errors
}

fn less(values: &[i32], others: &[i32]) -> Vec<i32> {
    values
        .iter()
        .zip(others)
        .map(|(value, other)| value - other)
        .collect()
}

/// The bits that an error takes: its length, by that length's frequency, and then its digits.
fn entropy(errors: &[i32]) -> f32 {
    // The zeros below a value that is stored high are free, if nearly all errors have them.
    let has_zeros = |bits: &u32| {
        let others = errors.iter().filter(|error| error.trailing_zeros() < *bits);
        others.take(errors.len() / 16 + 1).count() <= errors.len() / 16
    };
    let zeros = [6, 4, 2].into_iter().find(has_zeros).unwrap_or(0);
    let mut counts = [0_u32; 33];
    let mut exceptions = 0;
    for error in errors {
        counts[(32 - (error.unsigned_abs() >> zeros).leading_zeros()) as usize] += 1;
        exceptions += u32::from(error.trailing_zeros() < zeros);
    }
    let total = errors.len().max(1) as f32;
    let lengths = counts.iter().enumerate().filter(|(_, count)| **count > 0);
    let bits = lengths.map(|(length, &count)| {
        let share = count as f32 / total;
        share * (length as f32 - share.log2())
    });
    bits.sum::<f32>() + (exceptions * (zeros + 5)) as f32 / total
}
