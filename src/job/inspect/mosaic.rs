//! Whether samples are grey or a Bayer mosaic, and on which diagonal green lies.
//!
//! Where red and blue differ, a mosaic has stripes across and stripes down of the same strength,
//! and their signs agree if red and blue are on the first diagonal. Green adds a chessboard. A
//! scene has such patterns too, but they do not keep their sign from one block to the next.

use super::odds::{Scored, mean, ramp};
use crate::pixel::Order;

pub const BLOCK: usize = 8;
/// Alternating, and tapered so that a slope adds nothing.
const WAVE: [f32; BLOCK] = [1.0, -3.0, 5.0, -7.0, 7.0, -5.0, 3.0, -1.0];

/// The strengths of the stripes across, the stripes down, and the chessboard.
fn patterns(rows: &[Vec<u16>], left: usize) -> [f32; 3] {
    let mut sums = [0.0; 3];
    for (row, down) in rows.iter().zip(WAVE) {
        for (&sample, across) in row[left..].iter().zip(WAVE) {
            let weights = [across * down.abs(), across.abs() * down, across * down];
            for (sum, weight) in sums.iter_mut().zip(weights) {
                *sum += weight * f32::from(sample) / 1024.0;
            }
        }
    }
    sums
}

/// `bands` have `BLOCK` rows each. Red is taken to come before blue.
pub fn find(bands: &[Vec<Vec<u16>>]) -> [Scored<Option<Order>>; 3] {
    let mut pairs = Vec::new();
    for rows in bands {
        let blocks: Vec<_> = (0..rows[0].len() / BLOCK)
            .map(|block| patterns(rows, block * BLOCK))
            .collect();
        pairs.extend(blocks.windows(2).map(|pair| (pair[0], pair[1])));
    }
    let chance = (pairs.len().max(1) as f32).sqrt().recip().max(0.02);
    // From -1 to 1, and in units of what chance gives.
    let agreement = |product: &dyn Fn(&[f32; 3], &[f32; 3]) -> f32| {
        let sign = |value: f32| f32::from(value > 0.0) - f32::from(value < 0.0);
        mean(pairs.iter().map(|(one, next)| sign(product(one, next)))) / chance
    };
    let stripes =
        (agreement(&|one, _| one[0] * one[1]) + agreement(&|one, next| one[0] * next[1])) / 2.0;
    let chessboard = agreement(&|one, next| one[2] * next[2]);
    // Green is mostly the brightest.
    let first_is_darker = -agreement(&|one, _| one[2]);

    // A grey sensor's odd and even lines differ steadily too, but only faintly.
    let steady = |kind: usize| mean(pairs.iter().map(|(one, next)| one[kind] * next[kind]));
    let amplitude = steady(0).min(steady(1)).max(steady(2)).max(0.0).sqrt();
    let samples = bands.iter().flatten().flatten();
    let darkest = samples.clone().min().copied().unwrap_or(0);
    let light = mean(samples.map(|sample| f32::from(sample - darkest))) + 1.0;
    let depth = ramp(amplitude / light, 0.003, 0.01);

    let coloured = -3.0 + 10.0 * depth * ramp(stripes.abs().max(chessboard), 2.0, 7.0);
    let diagonal = (0.8 * stripes).clamp(-6.0, 6.0) + (0.3 * first_is_darker).clamp(-1.5, 1.5);
    [
        (None, 0.0),
        (Some(Order::Rggb), coloured + diagonal.min(0.0)),
        (Some(Order::Grbg), coloured - diagonal.max(0.0)),
    ]
}
