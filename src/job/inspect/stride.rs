//! The bytes from one row to the next.
//!
//! Where a row gets brighter, so does the row below. So the slopes along the bytes correlate at a
//! lag of one stride, and of two, where a mosaic's colours repeat.

use super::correlation::autocorrelation;
use super::dump::Dump;
use super::odds::{Scored, leaders, mean, median, ramp};
use super::prior;
use super::slopes::{group_of, slopes};

const SHORTEST: usize = 24;
const LONGEST: usize = 40_000;
const FEWEST_ROWS: u64 = 16;
/// With twice the longest stride, this fills a transform of 2^18.
const PIECE: usize = 180_000;
/// Short slopes find detail, and long ones the shapes in a noisy or blurred picture.
const REACHES: [usize; 2] = [1, 5];

#[derive(Default)]
pub struct Strides {
    pub choices: Vec<Scored<usize>>,
    /// From 0 to 1: how plainly the dump has rows at all.
    pub clarity: f32,
}

pub fn find(dump: &Dump) -> Strides {
    let longest = (dump.length / FEWEST_ROWS).min(LONGEST as u64) as usize;
    let pieces: Vec<_> = dump.pieces(8, PIECE).collect();
    let group = group_of(&pieces);
    let [fine, coarse] = REACHES.map(|reach| peaks(&pieces, group, reach, 2 * longest + 2));
    let peak = |lag: usize| fine[lag] + coarse[lag];
    // In a strongly coloured mosaic only the greens match the next row, a pixel to either side.
    let diagonal = |lag: usize, pixel: usize| peak(lag - pixel).min(peak(lag + pixel));
    let next_row = |lag| peak(lag).max(diagonal(lag, 1)).max(diagonal(lag, 2));
    let strength = |stride: usize| next_row(stride) + peak(2 * stride);

    let all = (SHORTEST..=longest).map(|stride| (stride, strength(stride)));
    let mut found = leaders(all, 60, f32::INFINITY);
    let Some(&(first, best)) = found.first().filter(|(_, best)| *best > 0.0) else {
        return Strides::default();
    };
    // A picture that leans has its peaks a little off the multiples.
    let parts = |stride: usize| {
        let near = move |count| {
            ((stride - 2 * group).div_ceil(count).max(SHORTEST))..=(stride + 2 * group) / count
        };
        (2..=8)
            .flat_map(near)
            .filter(move |part| 3 * part <= 2 * stride)
    };
    if let Some(pattern) = test_pattern(&pieces[0], first) {
        return pattern;
    }
    found.extend(parts(first).map(|part| (part, strength(part))));
    found.sort_by_key(|(stride, _)| *stride);
    found.dedup_by_key(|(stride, _)| *stride);
    // A multiple of the stride correlates too, and in a smooth picture as well as the stride does.
    let is_multiple = |stride: usize| {
        let least = |part: usize| {
            next_row(part)
                .min(peak(2 * part))
                .min(2.0 * next_row(3 * part))
        };
        let share = |part: usize| (least(part) - 2.0) / peak(stride).max(1.0);
        ramp(parts(stride).map(share).fold(0.0, f32::max), 0.03, 0.3)
    };
    let scored = found.into_iter().map(|(stride, strength)| {
        let is_half = ramp(next_row(stride) / peak(2 * stride).max(1.0), 0.15, 0.0);
        let odds = 14.0 * strength / best - 16.0 * is_multiple(stride) - 6.0 * is_half;
        (stride, odds + prior::stride(stride, dump.length))
    });
    Strides {
        choices: with_runners_up(leaders(scored, 5, 9.0), first, dump.length),
        clarity: ramp(best, 10.0, 20.0),
    }
}

/// Colour bars repeat exactly, after one row or two. They never make a guess sure, since nothing
/// tells a black bar from padding, or one frame from the next.
fn test_pattern(bytes: &[u8], strongest: usize) -> Option<Strides> {
    let repeats = |lag: &usize| bytes.len() > 2 * lag && bytes.starts_with(&bytes[*lag..]);
    let mut lags = (SHORTEST..=2 * strongest).filter(|lag| (2 * strongest).is_multiple_of(*lag));
    let period = lags.find(repeats)?;
    let half = (period.is_multiple_of(2) && period >= 2 * SHORTEST).then_some(period / 2);
    let choices = [period]
        .into_iter()
        .chain(half)
        .map(|stride| (stride, 14.0))
        .collect();
    Some(Strides {
        choices,
        clarity: 0.6,
    })
}

/// Adds the strides that are known to be misjudged here, for the later steps to try: half the best,
/// those next to it that divide the dump, and the `strongest`, which in a picture of a fence looks
/// like a multiple.
fn with_runners_up(
    mut choices: Vec<Scored<usize>>,
    strongest: usize,
    length: u64,
) -> Vec<Scored<usize>> {
    let (best, odds) = choices[0];
    let dividing = (best - 4..=best + 4).filter(|near| length.is_multiple_of(*near as u64));
    let half = best.is_multiple_of(2).then_some(best / 2);
    for stride in dividing.chain(half).chain([strongest]) {
        if stride >= SHORTEST && choices.iter().all(|(known, _)| *known != stride) {
            choices.push((stride, odds - 9.0));
        }
    }
    choices
}

/// How far the correlation at each lag stands above that to either side, in standard deviations.
fn peaks(pieces: &[Vec<u8>], group: usize, reach: usize, longest: usize) -> Vec<f32> {
    let signals = pieces.iter().map(|piece| slopes(piece, group, reach));
    let sides = [2, 3, 4].map(|steps| (steps + reach) * group);
    let sums = autocorrelation(signals, pieces[0].len(), longest + sides[2] + 1);
    // At shorter lags a slope overlaps itself.
    let nearest = 2 * reach * group;
    let prominence = |lag: usize| {
        let below = sides.iter().filter_map(|side| lag.checked_sub(*side));
        let around = below
            .chain(sides.map(|side| lag + side))
            .filter(|near| *near >= nearest);
        if lag < nearest {
            0.0
        } else {
            sums[lag] - mean(around.map(|near| sums[near]))
        }
    };
    let peaks: Vec<_> = (0..=longest).map(prominence).collect();
    let chance = sums[0] / ((pieces.len() * pieces[0].len()) as f32).sqrt();
    let deviation = (1.5 * median(peaks.iter().map(|peak| peak.abs())))
        .max(chance)
        .max(1.0);
    peaks.into_iter().map(|peak| peak / deviation).collect()
}
