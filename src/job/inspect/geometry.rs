//! The search for where the pixels are: frames, rows, packing and margins.

use super::dump::Dump;
use super::grid::Grid;
use super::odds::{Scored, bounded, distinct, leaders};
use super::reading::Reading;
use super::{edges, frames, nv12, packing, prior};
use crate::pixel::PixelFormat;

/// The likely readings with these strides.
pub fn search(dump: &Dump, strides: &[Scored<usize>]) -> Vec<Scored<Reading>> {
    let grids = strides.iter().flat_map(|&(stride, odds)| {
        let grids = grids(dump, stride).into_iter();
        // A wrong stride can make many seams, which must not crowd out the right one.
        grids.map(move |(grid, framing)| ((grid, odds + framing), odds + framing.min(2.0)))
    });
    let tried: Vec<_> = (leaders(grids, 14, 16.0).into_iter())
        .map(|((grid, odds), _)| (grid, odds, packing::find(&grid)))
        .collect();
    let fewest = tried
        .iter()
        .map(|(.., (_, bits))| *bits)
        .fold(f32::INFINITY, f32::min);
    let packed = tried
        .into_iter()
        .flat_map(|(grid, odds, (packings, bits))| {
            // Each grid has its own samples, so a small difference means little.
            let odds = odds - 3.0 * (bits - fewest) - 8.0 * (bits - fewest - 0.4).max(0.0);
            let packings = packings.into_iter();
            packings.map(move |(pixels, own)| {
                (
                    (grid, pixels),
                    odds + own + edges::row_starts(&grid, pixels),
                )
            })
        });
    let readings = leaders(packed, 8, 16.0)
        .into_iter()
        .flat_map(|((grid, pixels), odds)| {
            let within = within_grid(&grid, pixels).into_iter();
            within.map(move |(reading, own)| (reading, odds + own))
        });
    distinct(readings.collect())
}

/// Equal frames that fill the dump, with rows that start as a frame does, or end as it does.
fn grids(dump: &Dump, stride: usize) -> Vec<Scored<Grid<'_>>> {
    let (length, row) = (dump.length, stride as u64);
    let several = frames::counts(dump, stride, 0, 1).into_iter();
    let mut grids = Vec::new();
    for (frames, odds) in several.chain([(1, 0.0)]) {
        let period = length / frames;
        let mut starts = vec![0, period % row];
        starts.dedup();
        let grid = |start| Grid {
            dump,
            start,
            period,
            frames,
            stride,
            rows: period / row,
        };
        grids.extend(
            starts
                .into_iter()
                .map(|start| (grid(start), odds + frames::headers(&grid(start)))),
        );
    }
    grids
}

/// Takes the margins off a grid's frames.
fn within_grid(grid: &Grid, pixels: PixelFormat) -> Vec<Scored<Reading>> {
    let widths = edges::widths(grid, pixels);
    let Some(&(width, _)) = widths.first() else {
        return Vec::new();
    };
    let [tops, bottoms] =
        edges::top_and_bottom(grid, pixels, width).map(|all| leaders(all, 24, 16.0));
    let cuts = pairs(&tops, &bottoms).map(|((top, above), (bottom, below))| {
        let cut = grid.cut(top as u64, grid.rows - (top + bottom) as u64);
        let trailer = cut.period - cut.row_start(0, cut.rows);
        let usual = prior::header(cut.start, cut.period) + prior::trailer(trailer, cut.period);
        (
            cut,
            above + below + usual + 0.5 * prior::side(cut.rows as usize),
        )
    });
    let mut framings = Vec::new();
    for (cut, margins) in bounded(leaders(cuts, 4, 7.0), 3.0) {
        let margins = margins - 0.5 * prior::side(cut.rows as usize);
        let endings = endings(cut).into_iter();
        framings.extend(endings.map(|(frames, odds)| ((frames, 0), margins + odds)));
        // A header of the dump's own is no frame's offset.
        let several = after_one_header(&cut, pixels).into_iter();
        framings.extend(several.map(|(frames, odds)| ((frames, cut.start), margins + odds)));
    }
    let unfinished = cut_short(grid, width).into_iter();
    framings.extend(unfinished.map(|(frames, odds)| ((frames, 0), odds)));

    let mut found = Vec::new();
    for ((frames, skip), framing) in framings {
        let planes = [(pixels, 0.0)]
            .into_iter()
            .chain(nv12::find(&frames, pixels, width));
        for ((pixels, planes), (width, across)) in pairs(&Vec::from_iter(planes), &widths) {
            found.extend(Reading::of(&frames, skip, pixels, width).map(|reading| {
                let size = reading.format.size;
                let usual = prior::side(size.height as usize)
                    + prior::shape(size)
                    + prior::frames(reading.frames, size);
                (reading, framing + planes + across + usual)
            }));
        }
    }
    found
}

fn pairs<'a, A: Copy, B: Copy>(ones: &'a [A], others: &'a [B]) -> impl Iterator<Item = (A, B)> {
    (ones.iter()).flat_map(move |&one| others.iter().map(move |&other| (one, other)))
}

/// The grid as it is and, if its only frame has a trailer that may as well be the start of another
/// frame, without that.
fn endings(grid: Grid) -> Vec<Scored<Grid>> {
    let period = grid.row_start(0, grid.rows);
    if grid.frames > 1 || grid.start > 0 || !frames::may_go_on(grid.dump, period) {
        return vec![(grid, 0.0)];
    }
    let usual = prior::cut_short(grid.stride, grid.dump.length);
    // Few trailers hold anything.
    vec![(grid, -1.0), (Grid { period, ..grid }, usual - 0.5)]
}

/// Several frames, in what was taken for one frame with a header.
fn after_one_header<'a>(whole: &Grid<'a>, pixels: PixelFormat) -> Vec<Scored<Grid<'a>>> {
    if whole.frames > 1 || whole.start == 0 || whole.row_start(0, whole.rows) != whole.dump.length {
        return Vec::new();
    }
    let several = frames::counts(whole.dump, whole.stride, whole.start, whole.stride as u64);
    let grids = several.into_iter().map(|(frames, odds)| {
        let rows = whole.rows / frames;
        let grid = Grid {
            period: rows * whole.stride as u64,
            frames,
            rows,
            ..*whole
        };
        // If each frame has a part of that header, only the last one's rows start where these do.
        let slip = edges::row_starts(&grid, pixels) - edges::row_starts(whole, pixels);
        (grid, odds + 2.5 * slip.min(0.0))
    });
    // A longer header is rather a frame that was overlooked.
    grids
        .filter(|(grid, _)| grid.start < grid.period / 2)
        .collect()
}

/// Frames and the start of another, in what was taken for one tall frame.
fn cut_short<'a>(whole: &Grid<'a>, width: usize) -> Vec<Scored<Grid<'a>>> {
    if whole.frames > 1 || whole.start > 0 {
        return Vec::new();
    }
    let (width, length) = (width as u64, whole.dump.length);
    let heights = frames::likely_seams(whole, (width / 4).max(32)..whole.rows.min(2 * width));
    let last = whole.rows / 2 * 2;
    // Too near the end for a seam to stand out.
    let nearly_all = [last - 2, last].into_iter().filter(|rows| *rows >= 32);
    let grids = heights.chain(nearly_all).filter_map(|rows| {
        let period = rows * whole.stride as u64;
        let grid = Grid {
            period,
            frames: whole.rows / rows,
            rows,
            ..*whole
        };
        let is_short = !length.is_multiple_of(period);
        is_short
            .then(|| frames::unfinished(&grid))?
            .map(|odds| (grid, odds))
    });
    let usual = prior::cut_short(whole.stride, length) - 7.0;
    frames::likeliest(grids)
        .into_iter()
        .map(|(grid, odds)| (grid, odds + usual))
        .collect()
}
