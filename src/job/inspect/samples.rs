//! What a reading's samples mean: their depth, and their colours.

use super::channels::brightness;
use super::dump::Dump;
use super::odds::probabilities;
use super::reading::Reading;
use super::{coherence, depth, mosaic};
use crate::pixel::{PixelFormat, SampleFormat};

/// The pixel formats that store their samples as the reading's does, each with its probability.
pub fn meanings(dump: &Dump, reading: &Reading) -> Vec<(PixelFormat, f32)> {
    let (pixels, width) = (reading.format.pixels, reading.format.size.width);
    let (grid, height) = (reading.grid(dump), mosaic::BLOCK as u64);
    let unpack = |row: Vec<u8>| {
        let mut samples = brightness(pixels, &row);
        samples.truncate(width as usize);
        samples
    };
    let band = |start| {
        grid.band(start, height, pixels.row_bytes(width))
            .map(unpack)
            .collect()
    };
    let starts = grid.bands(40_000 / u64::from(width) + 16, height);
    let bands: Vec<Vec<_>> = starts.into_iter().map(band).collect();
    let coherence = coherence::of(&bands);
    let Some(stored) = pixels.samples() else {
        return vec![(pixels, coherence)];
    };
    let depths = if stored.is_in_words() {
        probabilities(depth::find(bands.concat().concat()))
    } else {
        vec![((stored.depth, 0), 1.0)]
    };
    let mut found = Vec::new();
    for (order, colours) in probabilities(mosaic::find(&bands)) {
        for &((depth, shift), bits) in &depths {
            let samples = SampleFormat {
                order,
                depth,
                shift,
                ..stored
            };
            found.push((PixelFormat::Samples(samples), coherence * colours * bits));
        }
    }
    found
}
