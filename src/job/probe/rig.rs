//! The sensor showing test patterns, and the block taking snapshots of them.

use crate::base::error::{Error, Result};
use crate::board::Board;
use crate::device::mt9v032::{Controls, State, TestPattern};
use crate::pixel::{Layout, Size};
use crate::source::Stream;

/// The brightest level that the serial link carries and that a larger factor can still raise.
pub const BRIGHT: u16 = 1016;
pub const FIRST_PATTERN: TestPattern = TestPattern::flat(BRIGHT);

pub struct Rig<'a> {
    board: &'a mut Board,
    stream: Stream,
    pub sensor: State,
    snapshots: u64,
    /// The block's count of a colour frame's pixels.
    pub pixels: usize,
}

pub struct Snapshot {
    pub pixels: usize,
    /// The whole buffer, which has four bytes for each of the pixels.
    pub bytes: Vec<u8>,
}

impl<'a> Rig<'a> {
    pub fn new(board: &'a mut Board, stream: Stream) -> Result<Self> {
        let sensor = board.sensor_state()?;
        Ok(Self {
            board,
            stream,
            sensor,
            snapshots: 0,
            pixels: 0,
        })
    }

    pub fn size_sent(&self) -> Size {
        self.stream.size()
    }

    pub fn show(&mut self, pattern: TestPattern) -> Result<()> {
        self.board.control_sensor(&Controls {
            test_pattern: Some(pattern),
            ..Controls::default()
        })
    }

    /// The pixels of a colour frame in a 32-bit layout.
    pub fn colour(&mut self, layout: Layout, factors: [u32; 3]) -> Result<Vec<u32>> {
        let [first, second, third] = factors;
        let Snapshot { pixels, bytes } =
            self.snapshot(layout, false, first | second << 10 | third << 20)?;
        if self.pixels != 0 && self.pixels != pixels {
            let before = self.pixels;
            return Err(Error::device(format!(
                "the block's pixel count went from {before} to {pixels}"
            ))
            .with_hint("check the sensor's clock and cable, and that nothing changes its window"));
        }
        self.pixels = pixels;
        let words = bytes.as_chunks().0.iter().take(pixels);
        Ok(words.map(|&word| u32::from_le_bytes(word)).collect())
    }

    pub fn mono(&mut self, layout: Layout) -> Result<Snapshot> {
        self.snapshot(layout, true, 0)
    }

    fn snapshot(&mut self, layout: Layout, mono: bool, factors: u32) -> Result<Snapshot> {
        let (count, bytes) = self.stream.raw_snapshot(layout, mono, factors)?;
        self.snapshots += 1;
        let (pixels, window) = (count as usize, self.sensor.window());
        if !(1..=window.pixels()).contains(&pixels) {
            return Err(Error::device(format!(
                "the block's pixel count is {count}, which a {window} window cannot give"
            ))
            .with_hint("check --input, and that --bus names the sensor that feeds the block"));
        }
        Ok(Snapshot { pixels, bytes })
    }

    /// Whether interrupts are worth waiting for, and why.
    pub fn interrupts(&self) -> (bool, String) {
        judge_interrupts(self.stream.interrupts(), self.snapshots)
    }

    pub fn finish(mut self) -> Result<()> {
        self.stream.stop()
    }
}

fn judge_interrupts(arrived: Option<u64>, frames: u64) -> (bool, String) {
    // Not exactly one each: two that come before the next wait are counted as one.
    match arrived {
        None => (
            false,
            "the block has no interrupt line, or one that never stops".into(),
        ),
        Some(0) => (false, "no interrupt arrived".into()),
        Some(count) if 2 * count <= frames => {
            (false, "half of the interrupts or more were lost".into())
        }
        Some(count) if count > 2 * frames => {
            (false, "the interrupt fires many times a frame".into())
        }
        Some(_) => (true, "about one arrived for each frame".into()),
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
