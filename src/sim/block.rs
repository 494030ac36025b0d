//! A model of the FPGA block: its registers, and which frame is in which buffer.

use bytemuck::{Pod, Zeroable};

use super::faults::Faults;
use super::mt9v032::Shot;

const VIDEO: u32 = 1 << 1;
const STOP: u32 = 1 << 2;
const START: u32 = 1 << 3;
const INTERRUPTS: u32 = 1 << 4;
const MODE_BITS: u32 = 0x3F3;

/// A frame as the block stores it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Stored {
    pub shot: Shot,
    pub address: u32,
    pub mode: u32,
    pub factors: u32,
    /// Counted from the last start, so that a snapshot is repeatable.
    pub number: u32,
}

impl Stored {
    pub fn is_set(&self, bit: u32) -> bool {
        self.mode >> bit & 1 != 0
    }

    /// How often each pixel comes, as a power of two: the serial link repeats binned columns.
    pub fn repeats(&self) -> u32 {
        if self.is_set(8) {
            self.shot.binning().0
        } else {
            0
        }
    }

    pub fn size(&self, faults: &Faults) -> (u32, u32) {
        let (across, down) = self.shot.binning();
        let reduce =
            |length: u32| length.saturating_sub(faults.trim) >> u32::from(faults.half_size);
        (
            reduce(self.shot.width >> across << self.repeats()),
            reduce(self.shot.height >> down),
        )
    }

    fn pixels(&self, faults: &Faults) -> u32 {
        let (width, height) = self.size(faults);
        width * height
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Block {
    /// The last whole frame of each of the two latest buffers, the newest first.
    pub whole: [Stored; 2],
    pub in_progress: Stored,
    pub interrupts: u64,
    pub is_writing: u32,
    is_running: u32,
    is_finished: u32,
    mode: u32,
    control: u32,
    addresses: [u32; 2],
    factors: u32,
    pixel_count: u32,
    frames: u32,
}

impl Block {
    pub fn is_serial(&self) -> bool {
        self.mode >> 8 == 1
    }

    /// `progress` is how far the sensor is through its frame, from 0 to 1.
    pub fn read(&self, index: usize, progress: f64, feedback: bool, faults: &Faults) -> u32 {
        match index {
            0 => {
                self.mode | self.is_finished << 2 | self.is_running << 3 | u32::from(feedback) << 10
            }
            1 => self.control,
            2 | 3 => self.addresses[index - 2],
            4 => self.whole[0].address,
            5 if faults.live_count && self.is_running != 0 => {
                let stored = f64::from(self.in_progress.pixels(faults)) * progress;
                self.is_writing * stored as u32
            }
            5 => self.pixel_count,
            _ => self.factors,
        }
    }

    pub fn write(&mut self, index: usize, value: u32) {
        match index {
            1 => self.command(value),
            2 | 3 => self.addresses[index - 2] = value,
            6 => self.factors = value & 0x3FFF_FFFF,
            _ => {}
        }
    }

    fn command(&mut self, value: u32) {
        self.control = value & MODE_BITS;
        // Stop is for video only: nothing but a frame ends a snapshot.
        if value & STOP != 0 && self.mode & VIDEO != 0 {
            (self.is_running, self.is_writing) = (0, 0);
        }
        if value & START != 0 && self.is_running == 0 {
            (self.mode, self.is_running, self.is_finished) = (self.control, 1, 0);
            self.frames = 0;
        }
    }

    pub fn begin_frame(&mut self, shot: Shot, faults: &Faults) {
        if self.is_running == 0 || faults.stall {
            return;
        }
        let address = self.addresses[self.frames as usize % 2];
        self.in_progress = Stored {
            shot,
            address,
            mode: self.mode,
            factors: self.factors,
            number: self.frames,
        };
        self.is_writing = 1;

        let bytes =
            self.in_progress.pixels(faults) * if self.in_progress.is_set(7) { 3 } else { 4 };
        let offset = u64::from(address).checked_sub(faults.buffer_address);
        if offset.is_none_or(|offset| {
            offset + u64::from(bytes) > faults.memory_size(shot.is_described()).into()
        }) {
            tracing::warn!("the simulated block wrote outside its memory, at 0x{address:08X}");
        }
    }

    pub fn end_frame(&mut self, faults: &Faults) {
        if std::mem::take(&mut self.is_writing) == 0 {
            return;
        }
        self.whole = [self.in_progress, self.whole[0]];
        self.pixel_count = self.in_progress.pixels(faults);
        self.is_finished = 1;
        self.is_running = u32::from(self.mode & VIDEO != 0);
        self.count_frames(1);
    }

    /// Passes over an even number of frames, which leaves the buffers in the same order.
    pub fn skip_frames(&mut self, frames: u64) {
        if self.is_writing != 0 {
            self.count_frames(frames);
        }
    }

    fn count_frames(&mut self, frames: u64) {
        self.frames = self.frames.wrapping_add(frames as u32);
        if self.mode & INTERRUPTS != 0 {
            self.interrupts += frames;
        }
    }
}
