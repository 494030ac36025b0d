//! Where the picture ends, and padding, a header or the next row begins.
//!
//! An edge in a scene is soft, or short, or aslant. The picture's own edge is a sudden step along
//! the whole of one line.

use super::channels::brightness;
use super::grid::Grid;
use super::odds::{Scored, leaders, mean, ramp};
use super::prior;
use crate::pixel::PixelFormat;

/// The samples along an edge that are judged together.
const RUN: usize = 4;
/// The lines inside an edge that show how much the picture changes by itself.
const INSIDE: usize = 4;
/// The best odds of an edge beyond which the lines look like a picture's.
const MOST_IF_SMOOTH: f32 = 6.0;
const MOST_IF_BORDER: f32 = 1.0;
const MOST_IF_THIN_PADDING: f32 = 5.0;
const WIDEST_BORDER: usize = 5;
const LONGEST_HEADER: usize = 1 << 16;

/// Rows or columns of samples, in order from the inside of the picture outwards.
type Lines = Vec<Vec<u16>>;

/// What lies outside an edge. Padding can keep parts of an earlier picture, and a header does not.
#[derive(Clone, Copy, PartialEq)]
enum Beyond {
    Padding,
    Header,
    Trailer,
}

/// From about 0 within a picture to 3: how much larger the step from `lines[..INSIDE]` to the one
/// or two lines after them is than the steps before, in bits.
fn contrast(lines: &[Vec<u16>]) -> f32 {
    let runs = (0..lines[0].len() / RUN).map(|run| {
        let of = |line: usize| &lines[line][run * RUN..][..RUN];
        // Two lines apart, so that a mosaic's colours match.
        let step = |line: usize| {
            of(line)
                .iter()
                .zip(of(line - 2))
                .map(|(a, b)| f32::from(a.abs_diff(*b)))
                .sum::<f32>()
        };
        let across = (INSIDE..lines.len())
            .map(step)
            .fold(f32::INFINITY, f32::min);
        ((across + 1.0) / ((step(2) + step(3)) / 2.0 + 1.0))
            .log2()
            .clamp(-1.0, 3.0)
    });
    mean(runs)
}

/// Whether a line is all one value, but for a few words of a header.
fn blank_value(line: &[u16]) -> Option<u16> {
    let value = *line.last()?;
    let others = line.iter().filter(|sample| **sample != value).count();
    (others <= line.len() / 16).then_some(value)
}

/// All zeros or all ones, at any depth.
fn is_usual_filler(value: u16) -> bool {
    value == 0 || value >= 0x3F && value.wrapping_add(1) & value == 0
}

/// The mean step between two lines.
fn step(one: &[u16], other: &[u16]) -> f32 {
    mean(
        one.iter()
            .zip(other)
            .map(|(a, b)| f32::from(a.abs_diff(*b))),
    )
}

/// Along a line, within each run, since the runs come from far apart.
fn roughness(line: &[u16]) -> f32 {
    mean(line.chunks_exact(RUN).map(|run| step(run, &run[2..]))) + 0.5
}

/// The odds that the picture ends before line `end`.
fn evidence(lines: &Lines, end: usize, beyond: Beyond) -> f32 {
    let margin = lines[end..].iter().step_by((lines.len() - end).div_ceil(6));
    let lines = &lines[end - INSIDE..lines.len().min(end + 2)];
    let (inside, outside) = lines.split_at(INSIDE);
    let usual = mean(inside.iter().map(|line| roughness(line)));
    let is_noise = |line: &Vec<u16>| ramp(roughness(line) / usual, 1.5, 3.0);
    // Whole rows of some other shade are rather a photograph's border.
    let may_fill = |value| beyond == Beyond::Padding || is_usual_filler(value);
    let is_filler = |line: &Vec<u16>| {
        blank_value(line).map_or_else(|| is_noise(line), |value| f32::from(may_fill(value)))
    };
    let blanks: Option<Vec<_>> = outside.iter().map(|line| blank_value(line)).collect();
    let (contrast, is_blank) = (contrast(lines), blanks.is_some());
    let differing = |blanks: Vec<u16>| {
        mean(
            inside[INSIDE - 1]
                .iter()
                .map(|sample| f32::from(!blanks.contains(sample))),
        )
    };
    // A clipped part of the picture is blank too, but it does not begin all at once.
    let blanking = blanks.map_or(0.0, differing)
        * f32::from(inside.iter().any(|line| blank_value(line).is_none()));
    if contrast < 0.2 && !is_blank {
        return -4.0;
    }
    let filler = mean(outside.iter().map(is_filler)) * ramp(mean(margin.map(is_filler)), 0.4, 0.9);
    // Beside a busy picture, noise makes only a small step. But it stays noise to the end.
    let is_all_noise = if is_blank {
        0.0
    } else {
        ramp(filler, 0.6, 0.9)
    };
    let sharpness =
        ramp(contrast, 0.2, 2.2 - filler - 0.5 * is_all_noise).max(ramp(blanking, 0.03, 0.4));
    // What goes on as smoothly as the picture may well be more of it.
    let smooth = if beyond == Beyond::Padding {
        MOST_IF_SMOOTH
    } else {
        2.0
    };
    -4.0 + (4.0 + smooth + (11.0 - smooth) * filler) * sharpness
}

/// The odds for each count of the last lines to be no part of the picture.
fn margins(lines: &Lines, beyond: Beyond) -> Vec<Scored<usize>> {
    let (mut margins, mut outer, mut outer_end) = (vec![(0, 0.0)], 0.0_f32, lines.len());
    for end in (INSIDE..lines.len()).rev() {
        let own = evidence(lines, end, beyond);
        // A margin can have steps of its own, and then the innermost is the picture's.
        let inherited = if own > MOST_IF_SMOOTH { outer } else { 0.0 };
        // Some pictures have a thin border. Two rows, though, are often a sensor's own data, or
        // round the height up.
        let widest = match beyond {
            Beyond::Padding => WIDEST_BORDER,
            Beyond::Header if blank_value(&lines[end]).is_some() => WIDEST_BORDER,
            Beyond::Header | Beyond::Trailer => 1,
        };
        let is_border = outer_end - end <= widest && (outer_end == lines.len() || own <= outer);
        let is_padding = blank_value(&lines[end]).is_some_and(is_usual_filler)
            || roughness(&lines[end]) > 2.0 * roughness(&lines[end - 1]);
        let odds = match (is_border, is_padding) {
            (false, _) => own,
            (true, true) => own.min(MOST_IF_THIN_PADDING),
            (true, false) => own.min(MOST_IF_BORDER),
        };
        margins.push((lines.len() - end, odds + inherited));
        if own > outer && !is_border {
            (outer, outer_end) = (own, end);
        }
    }
    margins
}

/// The columns of `bytes` bytes, from `before` bytes before the start of some rows.
fn columns(grid: &Grid, pixels: PixelFormat, start: i64, bytes: usize) -> Lines {
    let grid = grid.cut(1, grid.rows - 1);
    let bands = grid.bands(48, RUN as u64).into_iter();
    let rows =
        bands.flat_map(|band| grid.band(band.saturating_add_signed(start), RUN as u64, bytes));
    let rows: Vec<_> = rows.map(|row| brightness(pixels, &row)).collect();
    let column = |x| rows.iter().map(|row| row[x]).collect();
    (0..rows.first().map_or(0, Vec::len)).map(column).collect()
}

/// The odds that each of the grid's rows is one row of the picture, from its start.
pub fn row_starts(grid: &Grid, pixels: PixelFormat) -> f32 {
    let middle = Grid {
        start: grid.start + grid.stride as u64 / 2,
        ..*grid
    };
    let is_two_rows = grid
        .stride
        .is_multiple_of(2)
        .then(|| left(&middle, pixels).max(0.0));
    left(grid, pixels) - is_two_rows.unwrap_or(0.0)
}

fn left(grid: &Grid, pixels: PixelFormat) -> f32 {
    let group = pixels.row_bytes(4);
    let of_frame = |frame| {
        let frame = Grid {
            start: grid.row_start(frame, 0),
            frames: 1,
            ..*grid
        };
        let mut lines = columns(&frame, pixels, -(group as i64), 2 * group);
        lines.reverse();
        contrast(&lines[..INSIDE + 2])
    };
    // Opposite sides of a scene can look alike, so a faint step counts too.
    let odds = |frame| (8.0 * of_frame(frame).max(0.0).sqrt() - 3.0).min(8.0);
    // A wrong period can be right for the first frame, or for the last.
    let first = odds(0);
    let last = if grid.frames > 1 {
        odds(grid.frames - 1)
    } else {
        first
    };
    0.75 * first.min(last) + 0.25 * first.max(last)
}

pub fn widths(grid: &Grid, pixels: PixelFormat) -> Vec<Scored<usize>> {
    let group = pixels.row_bytes(4);
    let skipped = (grid.stride / 4).max(grid.stride.saturating_sub(4096)) / group;
    let lines = columns(
        grid,
        pixels,
        (skipped * group) as i64,
        grid.stride - skipped * group,
    );
    let widths = margins(&lines, Beyond::Padding)
        .into_iter()
        .filter_map(|(margin, odds)| {
            let width = 4 * skipped + lines.len() - margin;
            let used = pixels.row_bytes(width as u32);
            (used <= grid.stride).then(|| {
                (
                    width,
                    odds + prior::side(width) + prior::padding(used, grid.stride),
                )
            })
        });
    leaders(widths, 3, 6.0)
}

/// These rows, each with samples from a few frames.
fn rows(grid: &Grid, pixels: PixelFormat, width: usize, rows: impl Iterator<Item = u64>) -> Lines {
    let frames = grid.frames.min(3);
    let line = |row| {
        let of = |frame| brightness(pixels, &grid.row(frame * grid.frames / frames, row));
        let runs = |samples: Vec<u16>| {
            samples[..width]
                .chunks_exact(RUN)
                .step_by(width / 512 + 1)
                .flatten()
                .copied()
                .collect::<Vec<_>>()
        };
        (0..frames).map(of).flat_map(runs).collect()
    };
    rows.map(line).collect()
}

/// The odds for each count of rows to be a header, and for each count to be a trailer.
pub fn top_and_bottom(grid: &Grid, pixels: PixelFormat, width: usize) -> [Vec<Scored<usize>>; 2] {
    let most = ((LONGEST_HEADER / grid.stride).max(18) as u64).min(grid.rows / 4) + INSIDE as u64;
    [
        margins(&rows(grid, pixels, width, (0..most).rev()), Beyond::Header),
        margins(
            &rows(grid, pixels, width, grid.rows - most..grid.rows),
            Beyond::Trailer,
        ),
    ]
}

/// The odds that something else begins at this row.
pub fn before_row(grid: &Grid, pixels: PixelFormat, width: usize, row: u64) -> f32 {
    evidence(
        &rows(grid, pixels, width, row - INSIDE as u64..row + 2),
        INSIDE,
        Beyond::Padding,
    )
}
