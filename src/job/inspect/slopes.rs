//! How steeply the bytes rise or fall along a row, whatever their packing.
//!
//! A lane is the bytes that lie whole groups apart, and so have the same meaning.

use super::bytes::distance;
use super::odds::{leaders, mean, ramp};

/// In every layout, the bytes repeat their meaning after one of these.
const GROUPS: [usize; 4] = [4, 3, 5, 7];
/// The steps of a lane that show how noisy it is.
const SURROUNDINGS: usize = 12;
/// The mean step of random bytes.
const PURE_NOISE: f32 = 64.0;

pub fn group_of(pieces: &[Vec<u8>]) -> usize {
    let cost = |group: usize| {
        mean(
            pieces
                .iter()
                .map(|piece| distance(piece, piece.get(group..).unwrap_or_default())),
        )
    };
    leaders(GROUPS.map(|group| (group, -cost(group))), 1, 0.0)[0].0
}

/// The slope over `reach` steps to either side, as a multiple of its lane's noise. A lane of low
/// bits, which is all noise, counts for nothing.
pub fn slopes(bytes: &[u8], group: usize, reach: usize) -> Vec<f32> {
    let pairs = bytes.iter().zip(bytes.iter().skip(group));
    // The step wraps, as the low byte of a word does.
    let steps: Vec<i32> = pairs
        .map(|(from, to)| (to.wrapping_sub(*from) as i8).into())
        .collect();
    let sizes: Vec<_> = steps.iter().map(|step| step.abs()).collect();
    let noise = lane_sums(&sizes, group, SURROUNDINGS);
    let rises = lane_sums(&lane_sums(&steps, group, reach), group, reach);
    let scale = (reach as f32).sqrt();
    let scaled = rises.into_iter().zip(noise).map(|(rise, noise)| {
        let noise = noise as f32 / SURROUNDINGS as f32;
        let worth = ramp(noise, 0.75 * PURE_NOISE, 0.25 * PURE_NOISE);
        worth * (rise as f32 / (scale * (noise + 0.5))).clamp(-4.0, 4.0)
    });
    scaled.collect()
}

/// For each value, the sum of the `count` around it in its lane.
fn lane_sums(values: &[i32], group: usize, count: usize) -> Vec<i32> {
    let (lead, span) = (count / 2 * group, count * group);
    let mut sums = values.to_vec();
    sums.resize(values.len() + lead, 0);
    for place in group..sums.len() {
        let leaving = place.checked_sub(span).map_or(0, |old| values[old]);
        sums[place] += sums[place - group] - leaving;
    }
    sums.split_off(lead)
}
