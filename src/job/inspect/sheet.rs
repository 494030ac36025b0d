//! A picture of a dump's first frame in each colour order, for the eye to choose from.

use super::dump::Dump;
use super::reading::Reading;
use crate::base::error::Result;
use crate::picture::{Encoding, Format, Picture, Treatment};
use crate::pixel::{FrameFormat, Layout, Order, PixelFormat, RgbFormat, SampleFormat, Size};

/// A larger frame is reduced.
const LONGEST_SIDE: u32 = 1280;

/// The layouts that are drawn, two in a row.
pub fn layouts(reading: &Reading) -> Vec<PixelFormat> {
    match reading.format.pixels {
        PixelFormat::Samples(samples) if samples.order.is_some() => {
            let with = |&order| {
                PixelFormat::Samples(SampleFormat {
                    order: Some(order),
                    ..samples
                })
            };
            Order::ALL.iter().map(with).collect()
        }
        _ => (reading.both_ways().iter())
            .map(|each| each.format.pixels)
            .collect(),
    }
}

pub fn draw(dump: &Dump, reading: &Reading) -> Result<Picture> {
    let Size { width, height } = reading.format.size;
    let reduction = width
        .max(height)
        .div_ceil(LONGEST_SIDE)
        .min(width.min(height));
    let size = Size::new(width / reduction, height / reduction);
    let stored = dump.read(reading.skip + reading.offset, reading.format.stored_bytes());
    dump.check()?;
    let tile = |pixels: PixelFormat| {
        let mut tile = reduced(
            FrameFormat {
                pixels,
                ..reading.format
            },
            &stored,
            size,
            reduction as usize,
        )?;
        if let Some(order) = pixels.order() {
            label(&mut tile, order);
        }
        Ok(tile)
    };
    let tiles = layouts(reading)
        .into_iter()
        .map(tile)
        .collect::<Result<Vec<_>>>()?;
    let mut pixels = Vec::new();
    for pair in tiles.chunks(2) {
        for y in 0..size.height as usize {
            pixels.extend(pair.iter().flat_map(|tile| tile[y].as_flattened()));
        }
    }
    let count = tiles.len() as u32;
    let whole = Size::new(size.width * count.min(2), size.height * count.div_ceil(2));
    let frame = FrameFormat::unpadded(whole, RgbFormat::new(Layout::Rgb24));
    let encoding = Encoding::new(Format::Png, frame, Treatment::default());
    Ok(Picture { encoding, pixels })
}

/// Rows of red, green and blue.
type Tile = Vec<Vec<[u8; 3]>>;

/// The developed frame, with each square of `reduction` pixels a side as its mean.
fn reduced(frame: FrameFormat, stored: &[u8], size: Size, reduction: usize) -> Result<Tile> {
    let treatment = Treatment {
        develop: Some(true),
        eight_bit: true,
        ..Treatment::default()
    };
    let encoding = Encoding::new(Format::Png, frame, treatment);
    let mut pixels = vec![0; encoding.frame_bytes()];
    frame.unpack(
        encoding.output(),
        stored.into(),
        &mut pixels,
        &mut Vec::new(),
    )?;

    let channels = if encoding.is_grey() { 1 } else { 3 };
    let mut tile = Tile::new();
    let (mut sums, mut rows) = (vec![[0; 3]; size.width as usize], 0);
    encoding.each_strip(&pixels, |strip| {
        for row in strip.chunks_exact(channels * frame.size.width as usize) {
            for (sum, square) in sums.iter_mut().zip(row.chunks_exact(channels * reduction)) {
                for pixel in square.chunks_exact(channels) {
                    *sum = [0, 1, 2]
                        .map(|colour| sum[colour] + usize::from(pixel[colour.min(channels - 1)]));
                }
            }
            rows += 1;
            if rows % reduction == 0 {
                let mean = |sum: &mut [usize; 3]| {
                    std::mem::take(sum).map(|each| (each / reduction.pow(2)) as u8)
                };
                tile.push(sums.iter_mut().map(mean).collect());
            }
        }
        Result::Ok(())
    })?;
    Ok(tile)
}

/// Paints the order's first cell in the top left corner.
fn label(tile: &mut Tile, order: Order) {
    let side = tile.len().min(tile[0].len()).div_ceil(24);
    for (y, row) in tile.iter_mut().take(2 * side).enumerate() {
        for (x, pixel) in row.iter_mut().take(2 * side).enumerate() {
            *pixel = [0; 3];
            pixel[order.colours()[y / side * 2 + x / side]] = u8::MAX;
        }
    }
}
