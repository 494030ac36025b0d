//! Whether a dump has several frames.
//!
//! Between two frames the rows do not match, and a frame mostly looks like the one before.

use super::bytes::distance;
use super::dump::Dump;
use super::grid::Grid;
use super::odds::{Scored, bounded, leaders, mean, median, ramp};

const FEWEST_ROWS: u64 = 16;
const MOST_ROWS: u64 = 24_576;

/// The likely counts of equal frames between `start` and the dump's end, with their odds against
/// one frame. Each frame is a whole number of `unit` bytes.
pub fn counts(dump: &Dump, stride: usize, start: u64, unit: u64) -> Vec<Scored<u64>> {
    let length = dump.length - start;
    let heights = FEWEST_ROWS..=MOST_ROWS;
    let counts = divisors(length / unit)
        .filter(|count| *count > 1 && heights.contains(&(length / count / stride as u64)));
    let scored = counts.map(|count| (count, evidence(dump, stride, start, length / count, count)));
    likeliest(scored)
}

pub fn likeliest<T>(choices: impl Iterator<Item = Scored<T>>) -> Vec<Scored<T>> {
    let mut likely = bounded(leaders(choices, 2, 8.0), 11.0);
    likely.retain(|(_, odds)| *odds > -7.0);
    likely
}

/// The odds of the grid's frames and the start of another, if the first ends in a seam.
pub fn unfinished(grid: &Grid) -> Option<f32> {
    let Grid {
        dump,
        stride,
        start,
        period,
        ..
    } = *grid;
    let has_seam = seam(dump, stride, start + period, period) > 0.0;
    has_seam.then(|| evidence(dump, stride, start, period, grid.frames))
}

/// The odds that each frame has the header that the grid gives it. If only the first has one, then
/// what stands in the others' places is the end of a picture.
pub fn headers(grid: &Grid) -> f32 {
    if grid.frames == 1 || grid.start == 0 {
        return 0.0;
    }
    let (pair, bytes) = (2 * grid.stride as u64, grid.start as usize);
    let step = |back: u64| {
        let read = |at| grid.dump.read(at, bytes);
        let places = (1..grid.frames.min(8)).map(|frame| frame * grid.period - back * pair);
        mean(places.map(|at| distance(&read(at), &read(at - pair))))
    };
    let usual = step(1).max(step(2));
    // Padding tells nothing.
    -6.0 * ramp(step(0) - usual, 0.5, 0.1) * ramp(usual, 0.0, 0.3)
}

fn divisors(number: u64) -> impl Iterator<Item = u64> {
    let small = (1..=number.isqrt()).filter(move |each| number.is_multiple_of(*each));
    small.flat_map(move |each| {
        [each]
            .into_iter()
            .chain(Some(number / each).filter(|other| *other != each))
    })
}

fn evidence(dump: &Dump, stride: usize, start: u64, period: u64, count: u64) -> f32 {
    // An odd step visits the seams that half this count would not have, too.
    let seams = (1..count)
        .step_by((count / 6).saturating_sub(1) as usize | 1)
        .take(6);
    let seams = mean(seams.map(|frame| seam(dump, stride, start + frame * period, period)));
    let each = seams + repetition(dump, stride, start, period);
    // Every second seam is a seam too, so the higher count must gain.
    each + each.min(7.0) * 1.2 * ((count - 1) as f32).ln()
}

/// Whether the rows differ more across `place` than they do before and after it.
fn seam(dump: &Dump, stride: usize, place: u64, period: u64) -> f32 {
    let pair = 2 * stride as u64;
    let step = |at: u64| {
        let bytes = (2 * stride).min(4096);
        distance(&dump.read(at - pair, bytes), &dump.read(at, bytes))
    };
    let before = median((1..4).map(|count| step(place - count * pair)));
    // What comes first may be a header of noise.
    let after =
        median((1..4).map(|count| step(place + count * pair))).min(step(place + period / 4) + 0.5);
    -5.0 + 13.0 * ramp(step(place) - before.max(after), 0.0, 0.6)
}

/// Whether a frame is as like the next as a row is like its neighbours, and likest when in step.
fn repetition(dump: &Dump, stride: usize, start: u64, period: u64) -> f32 {
    const PLACES: u64 = 16;
    let (near, bytes) = (4 * stride as u64, stride.min(1024));
    let slip = (period / 6 / near).max(1) * near;
    let read = |lag: u64| {
        let places = (0..PLACES).map(|index| start + (period - slip) * index / PLACES);
        places
            .flat_map(|at| dump.read(at + lag, bytes))
            .collect::<Vec<_>>()
    };
    let first = read(0);
    let apart = |lag| distance(&first, &read(lag));
    let slipped = apart(period - slip).min(apart(period + slip));
    -2.0 + 11.0
        * ramp(
            (slipped - apart(period)) / (slipped - apart(near)).max(0.1),
            0.2,
            0.9,
        )
}
