//! Whether a dump has several frames.
//!
//! Between two frames the rows do not match, and a frame mostly looks like the one before.

use std::ops::Range;

use super::bytes::{distance, is_blank};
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

/// The few even rows among `rows` of the first frame at which the bytes change most suddenly.
pub fn likely_seams(grid: &Grid, rows: Range<u64>) -> impl Iterator<Item = u64> + use<> {
    let (first, bytes) = (rows.start.next_multiple_of(2), (grid.stride / 2).min(512));
    let middle = |row| grid.row_start(0, row) + (grid.stride / 4) as u64;
    let lines: Vec<_> = (first - 4..rows.end)
        .step_by(2)
        .map(|row| grid.dump.read(middle(row), bytes))
        .collect();
    let steps: Vec<_> = (lines.windows(2).map(|two| distance(&two[0], &two[1]))).collect();
    let rises = (steps.windows(3)).map(|three| three[1] - three[0].max(three[2]));
    let likeliest = leaders((first..).step_by(2).zip(rises), 6, f32::INFINITY);
    likeliest.into_iter().map(|(row, _)| row)
}

/// The row of the first frame, away from its borders, at which something else most plainly begins,
/// and how plainly, from 0 to 1.
pub fn inner_seam(grid: &Grid) -> Option<(u64, f32)> {
    let margin = (grid.rows / 64).max(8);
    let rows = likely_seams(
        grid,
        margin..grid.rows.min(MOST_ROWS).saturating_sub(margin),
    );
    let period = grid.rows * grid.stride as u64;
    let jumps = rows.map(|row| {
        (
            row,
            jump(grid.dump, grid.stride, grid.row_start(0, row), period),
        )
    });
    let (row, jump) = leaders(jumps, 1, 0.0).pop()?;
    Some((row, ramp(jump, 0.3, 0.6)))
}

/// The odds of the grid's frames and the start of another, if the first ends in a seam.
pub fn unfinished(grid: &Grid) -> Option<f32> {
    let Grid {
        dump,
        stride,
        period,
        frames,
        ..
    } = *grid;
    let after = |count: u64| seam(dump, stride, count * period, period);
    let (seam, rest) = (after(1), dump.length - frames * period);
    if seam <= 0.0 {
        return None;
    }
    if frames > 1 {
        // The last seam also sets these apart from one frame of twice the height.
        return Some(evidence(dump, stride, 0, period, frames) + after(frames).min(4.0));
    }
    let is_border = rest.is_multiple_of(stride as u64) && rest < 8 * stride as u64;
    if is_border || !may_go_on(dump, period) {
        return None;
    }
    // A trailer begins with a seam too, and a few rows cannot show that they are a picture.
    let most = 3.0 + 5.0 * ramp((rest / stride as u64) as f32, 4.0, 16.0);
    Some(seam.min(most) + repeats_top(grid, rest))
}

/// Whether there are bytes after `end` that could begin another frame.
pub fn may_go_on(dump: &Dump, end: u64) -> bool {
    !is_blank(&dump.read(end, (dump.length - end).min(4096) as usize))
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

/// The odds that a frame begins at `place`.
fn seam(dump: &Dump, stride: usize, place: u64, period: u64) -> f32 {
    -5.0 + 13.0 * ramp(jump(dump, stride, place, period), 0.0, 0.6)
}

/// How much more the rows differ across `place` than they do before and after it, in bits.
fn jump(dump: &Dump, stride: usize, place: u64, period: u64) -> f32 {
    let pair = 2 * stride as u64;
    let step = |at: u64| {
        let bytes = pair.min(4096).min(dump.length.saturating_sub(at)) as usize;
        distance(&dump.read(at - pair, bytes), &dump.read(at, bytes))
    };
    let before = median((1..4).map(|count| step(place - count * pair)));
    // What comes first may be a header of noise.
    let later = (place + period / 4).min(dump.length - pair);
    let after = median((1..4).map(|count| step(place + count * pair))).min(step(later) + 0.5);
    step(place) - before.max(after)
}

/// Whether a frame is as like the next as a row is like its neighbours, and likest when in step.
fn repetition(dump: &Dump, stride: usize, start: u64, period: u64) -> f32 {
    let (near, bytes) = (4 * stride as u64, stride.min(1024));
    let slip = (period / 6 / near).max(1) * near;
    let read = |lag: u64| spread(dump, start + lag, period - slip, bytes);
    let first = read(0);
    let apart = |lag| distance(&first, &read(lag));
    let slipped = apart(period - slip).min(apart(period + slip));
    likeness(apart(period), slipped, apart(near))
}

/// As `repetition`, for the `rest` bytes that follow the grid's only frame.
fn repeats_top(grid: &Grid, rest: u64) -> f32 {
    let (near, bytes) = (
        4 * grid.stride as u64,
        rest.min(grid.stride.min(1024) as u64),
    );
    let slip = (grid.period / 6 / near).max(1) * near;
    let span = rest.min(grid.period - slip) - bytes;
    let read = |lag: u64| spread(grid.dump, lag, span, bytes as usize);
    let (top, again) = (read(0), read(grid.period));
    likeness(
        distance(&top, &again),
        distance(&read(slip), &again),
        distance(&top, &read(near)),
    )
}

/// Runs of `bytes` that begin all over the `span` after `start`.
fn spread(dump: &Dump, start: u64, span: u64, bytes: usize) -> Vec<u8> {
    const PLACES: u64 = 16;
    let places = (0..PLACES).map(|index| start + span * index / PLACES);
    places.flat_map(|at| dump.read(at, bytes)).collect()
}

/// The odds of a repeat, from the distances to it, to a place out of step, and to rows nearby.
fn likeness(in_step: f32, slipped: f32, near: f32) -> f32 {
    -2.0 + 11.0 * ramp((slipped - in_step) / (slipped - near).max(0.1), 0.2, 0.9)
}
