//! Working out how an unknown raw dump is laid out.
//!
//! Each step gives a few choices with their odds, from samples of the dump: the `stride`; in
//! `geometry`, the `frames`, the `packing` and the picture's `edges`; then the `depth` and the
//! `mosaic`. A guess's confidence is its share of the odds of all of them.

mod bytes;
mod channels;
mod coherence;
mod correlation;
mod depth;
mod dump;
mod edges;
mod foreign;
mod frames;
mod geometry;
mod grid;
mod mosaic;
mod nv12;
mod odds;
mod packing;
mod prior;
mod reading;
mod samples;
pub mod sheet;
mod slopes;
mod stride;

use crate::base::error::{Error, Result};
use crate::pixel::{FrameFormat, Output};
pub use dump::Dump;
use odds::{probabilities, ramp};
pub use reading::Reading;

/// A guess with less confidence is given with a warning.
pub const SURE: f32 = 0.8;
/// The best guess needs this much confidence, and then its rivals that much.
const CONVINCING: f32 = 0.15;
const WORTH_LISTING: f32 = 0.05;
/// The odds that the dump is something that the search has not thought of.
const NONE_OF_THEM: f32 = 6.0;

pub struct Guess {
    pub reading: Reading,
    /// From 0 to 1. It leaves aside which of red and blue is which.
    pub confidence: f32,
}

/// At least one guess, the best first.
pub fn guesses(dump: &Dump) -> Result<Vec<Guess>> {
    let kind = foreign::kind(dump);
    let guesses = if kind.is_none() {
        search(dump)
    } else {
        Vec::new()
    };
    dump.check()?;
    if guesses
        .first()
        .is_some_and(|best| best.confidence >= CONVINCING)
    {
        return Ok(guesses);
    }
    let name = &dump.name;
    Err(match kind {
        Some(kind) => Error::check(format!("{name} is {kind}, not a raw picture")),
        None => Error::check(format!("no layout makes a convincing picture of {name}")).with_hint(
            "it may be compressed, or only noise; try a frame of a lit scene with some detail",
        ),
    })
}

fn search(dump: &Dump) -> Vec<Guess> {
    let strides = stride::find(dump);
    let clarity = strides.clarity;
    if clarity < CONVINCING {
        return Vec::new();
    }
    let readings = geometry::search(dump, &strides.choices).into_iter();
    let readings = readings.map(|(reading, odds)| (Some(reading), odds));
    let mut guesses = Vec::new();
    for (reading, share) in probabilities(readings.chain([(None, NONE_OF_THEM)])) {
        let Some(mut reading) = reading.filter(|_| share >= WORTH_LISTING) else {
            continue;
        };
        let plausibility = plausibility(dump, &reading);
        for (pixels, own) in samples::meanings(dump, &reading) {
            reading.format.pixels = pixels;
            // No statistic makes it certain.
            let confidence = (99.0 * clarity * share * own * plausibility).round() / 100.0;
            guesses.push(Guess {
                reading,
                confidence,
            });
        }
    }
    guesses.retain(|guess| guess.confidence >= WORTH_LISTING);
    guesses.sort_by(|a, b| b.confidence.total_cmp(&a.confidence));
    guesses
}

/// A reading is never sure if it leaves much of the dump unexplained, since those bytes may be
/// picture. Nor is it if a seam runs through its picture, or that is alone and taller than a
/// sensor's, since it may be two.
fn plausibility(dump: &Dump, reading: &Reading) -> f32 {
    let used = reading.frames * reading.format.unpacked_bytes(Output::Raw) as u64;
    let unexplained = ramp(used as f32 / reading.length() as f32, 0.85, 0.75);
    let FrameFormat { pixels, size, .. } = reading.format;
    let first_plane = reading.grid(dump).cut(0, size.height.into());
    let divided = frames::inner_seam(&first_plane).map_or(0.0, |(row, plainness)| {
        // A level edge in the scene is softer.
        let sharpness = edges::before_row(&first_plane, pixels, size.width as usize, row);
        plainness * ramp(sharpness, 0.0, 3.0)
    });
    let tall = ramp(size.height as f32 / size.width as f32, 1.0, 1.1);
    let stacked = if reading.frames == 1 { tall } else { 0.0 };
    1.0 - 0.25 * unexplained.max(divided).max(stacked)
}

/// Every guess must account for bytes that the dump has, in a format that `convert` takes.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    let Ok(dump) = Dump::from_reader("fuzz".into(), bytes) else {
        return;
    };
    for Guess { reading, .. } in guesses(&dump).unwrap_or_default() {
        assert!(reading.frames > 0 && reading.length() <= dump.length);
        assert!(
            reading
                .format
                .pixels
                .samples()
                .is_none_or(|samples| samples.check().is_ok())
        );
        sheet::draw(&dump, &reading).expect("a frame that is there");
    }
}
