//! A way to read a whole dump.

use super::dump::Dump;
use super::grid::Grid;
use crate::pixel::{FrameFormat, Layout, Order, PixelFormat, RgbFormat, SampleFormat, Size};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub format: FrameFormat,
    pub frames: u64,
    /// The bytes of one header, at the dump's start.
    pub skip: u64,
    /// The bytes before each frame.
    pub offset: u64,
    /// The bytes after each frame.
    pub trailer: u64,
}

impl Reading {
    /// `None` for frames that `convert` would refuse.
    pub(super) fn of(grid: &Grid, skip: u64, pixels: PixelFormat, width: usize) -> Option<Self> {
        let height = grid.rows * 2 / pixels.rows(2) as u64;
        let size = Size::new(width.try_into().ok()?, height.try_into().ok()?);
        let format = FrameFormat::unpadded(size, pixels)
            .with_stride(grid.stride)
            .ok()?;
        let offset = grid.start - skip;
        size.is_within_limits().then_some(Self {
            format,
            frames: grid.frames,
            skip,
            offset,
            trailer: grid.period - offset - format.stored_bytes() as u64,
        })
    }

    /// This reading, and the one with red and blue exchanged if that has a layout of its own.
    pub fn both_ways(self) -> Vec<Self> {
        let exchanged = match self.format.pixels {
            PixelFormat::Samples(samples) => samples.order.map(|order| {
                let order = Some(Order::ALL[3 - order as usize]);
                PixelFormat::Samples(SampleFormat { order, ..samples })
            }),
            PixelFormat::Rgb(rgb) => {
                let is_twin = |other: &&Layout| {
                    let traits = |layout: Layout| (layout.bytes_per_pixel(), layout.is_ten_bit());
                    **other != rgb.layout && traits(**other) == traits(rgb.layout)
                };
                let twin = Layout::ALL.iter().find(is_twin);
                twin.map(|&layout| RgbFormat::new(layout).into())
            }
            PixelFormat::Yuv(_) | PixelFormat::Rgb565 => None,
        };
        let with = |pixels| Self {
            format: FrameFormat {
                pixels,
                ..self.format
            },
            ..self
        };
        [self].into_iter().chain(exchanged.map(with)).collect()
    }

    fn period(&self) -> u64 {
        self.offset + self.format.stored_bytes() as u64 + self.trailer
    }

    /// The dump's length, less an unfinished last frame.
    pub fn length(&self) -> u64 {
        self.skip + self.frames * self.period()
    }

    pub(super) fn grid<'a>(&self, dump: &'a Dump) -> Grid<'a> {
        Grid {
            dump,
            start: self.skip + self.offset,
            period: self.period(),
            frames: self.frames,
            stride: self.format.stride,
            rows: self.format.rows() as u64,
        }
    }
}
