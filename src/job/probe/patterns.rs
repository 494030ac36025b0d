//! The sensor showing test patterns, and the block taking snapshots of them.

use std::any::Any;

use crate::base::error::{Cause, Error, Result};
use crate::board::Board;
use crate::camera::Camera;
use crate::device::mt9v032::{SensorState, TestPattern};
use crate::device::{Target, Wishes};
use crate::pixel::Layout;
use crate::source::block::{BlockSource, Snapshot};

/// The brightest level that the serial link carries and that a larger factor can still raise.
pub const BRIGHT: u16 = 1016;
pub const FIRST_PATTERN: TestPattern = TestPattern::flat(BRIGHT);

/// A value, or why the pictures do not give one.
pub type Measured<T> = std::result::Result<T, String>;

pub struct PatternCamera<'a> {
    board: &'a mut Board,
    pub block: Box<BlockSource>,
    pub sensor: SensorState,
    snapshots: u64,
    /// The block's count of a colour frame's pixels.
    pub pixels: usize,
}

impl<'a> PatternCamera<'a> {
    pub fn start(board: &'a mut Board, mut camera: Camera) -> Result<Self> {
        camera.start(board)?;
        let block = (camera.source as Box<dyn Any>).downcast();
        Ok(Self {
            block: block.map_err(|_| Error::input("only the FPGA block can be probed"))?,
            sensor: board.mt9v032_state()?,
            board,
            snapshots: 0,
            pixels: 0,
        })
    }

    pub fn show(&mut self, pattern: TestPattern) -> Result<()> {
        self.board.control_sensor(
            Target::Mt9v032,
            &Wishes {
                test_pattern: Some(pattern.to_string()),
                ..Wishes::default()
            },
        )
    }

    /// The pixels of a colour frame in a 32-bit layout.
    pub fn colour(&mut self, layout: Layout, factors: [u32; 3]) -> Result<Vec<u32>> {
        let [first, second, third] = factors;
        let Snapshot { pixels, bytes, .. } =
            self.snapshot(layout, false, first | second << 10 | third << 20)?;
        if self.pixels != 0 && self.pixels != pixels {
            let before = self.pixels;
            return Err(
                device_error!("the block's pixel count went from {before} to {pixels}")
                    .because(Cause::WrongPixelCount),
            );
        }
        self.pixels = pixels;
        let words = bytes.as_chunks().0.iter().take(pixels);
        Ok(words.map(|&word| u32::from_le_bytes(word)).collect())
    }

    pub fn snapshot(&mut self, layout: Layout, mono: bool, factors: u32) -> Result<Snapshot> {
        let snapshot = self.block.raw_snapshot(layout, mono, factors)?;
        self.snapshots += 1;
        let (pixels, window) = (snapshot.pixels, self.sensor.window());
        if !(1..=window.pixels()).contains(&pixels) {
            return Err(device_error!(
                "the block's pixel count is {pixels}, which a {window} window cannot give"
            )
            .because(Cause::PixelCountBeyondWindow));
        }
        Ok(snapshot)
    }

    /// Whether interrupts are worth waiting for, and why.
    pub fn interrupts(&self) -> (bool, &'static str) {
        judge_interrupts(self.block.interrupts(), self.snapshots)
    }
}

fn judge_interrupts(arrived: Option<u64>, frames: u64) -> (bool, &'static str) {
    // Not exactly one each: two that come before the next wait are counted as one.
    match arrived {
        None => (
            false,
            "the block has no interrupt line, or one that never stops",
        ),
        Some(0) => (false, "no interrupt arrived"),
        Some(count) if 2 * count <= frames => (false, "half of the interrupts or more were lost"),
        Some(count) if count > 2 * frames => (false, "the interrupt fires many times a frame"),
        Some(_) => (true, "about one arrived for each frame"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interrupts_count_only_at_about_one_a_frame() {
        let verdicts = [None, Some(0), Some(3), Some(22), Some(24), Some(300)]
            .map(|arrived| judge_interrupts(arrived, 24).0);
        assert_eq!(verdicts, [false, false, false, true, true, false]);
    }
}
