//! Whether the last third of a frame of bytes holds the colours of the rest.

use super::bytes::distance;
use super::grid::Grid;
use super::odds::{Scored, mean, ramp};
use super::{edges, packing};
use crate::pixel::{PixelFormat, YuvFormat, YuvLayout};

/// The odds of NV12 against those of `pixels`, if it is possible.
pub fn find(grid: &Grid, pixels: PixelFormat, width: usize) -> Option<Scored<PixelFormat>> {
    if pixels.row_bytes(4) != 4 || !grid.rows.is_multiple_of(3) || grid.rows < 12 {
        return None;
    }
    let height = grid.rows / 3 * 2;
    let [luma, chroma] = [grid.cut(0, height), grid.cut(height, height / 2)].map(|plane| {
        let starts = plane.bands(32, 1).into_iter();
        starts
            .map(|start| grid.dump.read(start, width))
            .collect::<Vec<_>>()
    });
    if packing::saturation(chroma.iter().flatten().map(|&byte| byte.into())) > 0.5 {
        return None;
    }
    // Blue and red take turns, and so make stripes. A mosaic has them in its upper rows too.
    let stripes = |rows: &[Vec<u8>]| {
        mean(
            rows.iter()
                .map(|row| distance(row, &row[1..]) - distance(row, &row[2..])),
        )
    };
    let colours = 8.0 * ramp(stripes(&chroma), 0.1, 0.6) - 12.0 * ramp(stripes(&luma), 0.05, 0.4);
    // Unlike a mosaic's, each row of them is like the next.
    let bands = grid.cut(height, height / 2).bands(32, 3).into_iter();
    let alternation = mean(bands.map(|start| {
        let rows: Vec<_> = grid.band(start, 3, width).collect();
        distance(&rows[0], &rows[1]) - distance(&rows[0], &rows[2])
    }));
    let mosaic = 12.0 * ramp(alternation, 0.05, 0.4);
    let odds = edges::before_row(grid, pixels, width, height) + colours - mosaic - 1.0;
    Some((PixelFormat::Yuv(YuvFormat::new(YuvLayout::Nv12)), odds))
}
