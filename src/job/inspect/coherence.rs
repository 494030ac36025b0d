//! Whether samples look like a picture at all.
//!
//! A table of records has rows too, but its columns are no more like their neighbours than like
//! any others.

use super::odds::{mean, ramp};

/// Summing this many pixels a side evens out a mosaic, and much of the noise.
const SIDE: usize = 4;

/// From 0 to 1. `bands` are runs of rows from all over the frames.
pub fn of(bands: &[Vec<Vec<u16>>]) -> f32 {
    let squares = |rows: &Vec<Vec<u16>>| {
        let sum = |left: usize| {
            mean(
                rows.iter()
                    .take(SIDE)
                    .flat_map(|row| &row[left..][..SIDE])
                    .map(|&sample| sample.into()),
            )
        };
        (0..rows[0].len() / SIDE)
            .map(|index| sum(index * SIDE))
            .collect::<Vec<_>>()
    };
    let squares: Vec<f32> = bands.iter().flat_map(squares).collect();
    // The root keeps a few large steps from deciding.
    let apart = |lag: usize| {
        mean(
            squares
                .iter()
                .zip(squares.iter().cycle().skip(lag))
                .map(|(a, b)| (a - b).abs().sqrt()),
        )
    };
    let far = mean((1..8).map(|part| apart(squares.len() * part / 17 + part)));
    ramp(apart(1) / far.max(f32::EPSILON), 0.97, 0.85)
}
