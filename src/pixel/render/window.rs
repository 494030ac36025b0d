//! The few unpacked rows that a demosaic sees, with the frame mirrored beyond its edges.

use std::array::from_fn;

use super::formulas::{REACH, SPAN};

/// A ring in which row `y` has place `y % SPAN`.
#[derive(Default)]
pub struct Window {
    ring: Vec<u8>,
    width: usize,
    height: usize,
    sample_bytes: usize,
}

impl Window {
    pub fn resize(&mut self, width: usize, height: usize, sample_bytes: usize) {
        (self.width, self.height, self.sample_bytes) = (width, height, sample_bytes);
        self.ring.resize(SPAN * self.row_bytes(), 0);
    }

    fn row_bytes(&self) -> usize {
        (self.width + 2 * REACH) * self.sample_bytes
    }

    /// Has `unpack` write row `y`, in place of the one `SPAN` above it.
    pub fn fill(&mut self, y: usize, unpack: impl FnOnce(&mut [u8])) {
        let (length, bytes) = (self.row_bytes(), self.sample_bytes);
        let row = &mut self.ring[y % SPAN * length..][..length];
        unpack(&mut row[REACH * bytes..][..self.width * bytes]);
        for margin in (0..REACH).chain(REACH + self.width..2 * REACH + self.width) {
            let from = (REACH + mirrored(margin, self.width)) * bytes;
            row.copy_within(from..from + bytes, margin * bytes);
        }
    }

    /// Row `y` amid its neighbours. Those that were not filled hold anything.
    pub fn around(&self, y: usize) -> [&[u8]; SPAN] {
        let length = self.row_bytes();
        from_fn(|row| &self.ring[mirrored(y + row, self.height) % SPAN * length..][..length])
    }
}

/// The row or column that stands at `place`, which counts from `REACH` before the first.
///
/// The mirror is the outermost pixel's centre, so that every sample keeps its colour.
fn mirrored(place: usize, count: usize) -> usize {
    let (last, mut place) = (count - 1, place.abs_diff(REACH));
    if place > last {
        place = place.abs_diff(2 * last);
    }
    place.min(last)
}
