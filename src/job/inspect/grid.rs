//! A dump cut into frames, and those into rows.

use super::dump::Dump;

#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub dump: &'a Dump,
    /// Where the first frame's first row begins.
    pub start: u64,
    /// The bytes from one frame to the next.
    pub period: u64,
    pub frames: u64,
    pub stride: usize,
    pub rows: u64,
}

impl Grid<'_> {
    pub fn row_start(&self, frame: u64, row: u64) -> u64 {
        self.start + frame * self.period + row * self.stride as u64
    }

    pub fn row(&self, frame: u64, row: u64) -> Vec<u8> {
        self.dump.read(self.row_start(frame, row), self.stride)
    }

    /// The same frames without their first `top` rows, and with `rows` after those.
    pub fn cut(&self, top: u64, rows: u64) -> Self {
        Self {
            start: self.row_start(0, top),
            rows,
            ..*self
        }
    }

    /// Where bands of `height` rows begin: at most `most`, at even rows all over the frames.
    pub fn bands(&self, most: u64, height: u64) -> Vec<u64> {
        let each = self.rows / height;
        let (all, count) = (each * self.frames, most.min(each * self.frames));
        let bands = (0..count).map(|index| (2 * index + 1) * all / (2 * count));
        bands
            .map(|band| self.row_start(band / each, band % each * height))
            .collect()
    }

    /// The first `bytes` of each row of the band that begins at `start`.
    pub fn band(&self, start: u64, height: u64, bytes: usize) -> impl Iterator<Item = Vec<u8>> {
        (0..height).map(move |row| self.dump.read(start + row * self.stride as u64, bytes))
    }
}
