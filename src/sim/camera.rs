//! The sensor and the block on one time line.

use std::time::Duration;

use bytemuck::{Pod, Zeroable};
use rustix::time::{ClockId, clock_gettime};

use super::block::Block;
use super::faults::Faults;
use super::feed::Feed;
use super::mt9v032::{Mt9v032, Shot};

/// After this many frames with no access, every further one is alike.
const FRAMES_TO_SETTLE: u32 = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Camera {
    pub sensor: Mt9v032,
    pub block: Block,
    shot: Shot,
    /// Nanoseconds on the machine's monotonic clock.
    frame_start: u64,
    now: u64,
    /// The pulses on the trigger pin that have had their effect.
    triggers: u64,
    pub feed: Feed,
}

impl Camera {
    /// Runs the frames that have passed since the last access.
    pub fn catch_up(&mut self, faults: &Faults) {
        let time = clock_gettime(ClockId::Monotonic);
        self.now = time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64;
        if self.shot.period == 0 {
            self.sensor = Mt9v032::power_on(faults);
            self.shot = self.sensor.next_shot(faults);
            self.frame_start = self.now;
        }
        // A state folder on a disk can outlive the clock.
        self.frame_start = self.frame_start.min(self.now);

        for frames in 0.. {
            if self.elapsed() >= self.shot.readout {
                self.block.end_frame(faults);
            }
            if self.elapsed() < self.shot.period {
                break;
            }
            self.frame_start += self.shot.period;
            self.shot = self.sensor.next_shot(faults);
            let is_triggered = self.triggers < faults.triggers.into();
            self.triggers = self.triggers.max(faults.triggers.into());
            if self.feed.address != 0 {
                self.shot = self.feed.shot;
            }
            if (self.feed.address != 0 || self.sensor.reads_out(is_triggered))
                && self.is_connected(self.block.is_serial(), faults)
            {
                self.block.begin_frame(self.shot, faults);
            }
            if frames == FRAMES_TO_SETTLE {
                let skipped = (self.elapsed() / self.shot.period).saturating_sub(4) & !1;
                self.frame_start += skipped * self.shot.period;
                self.block.skip_frames(skipped);
            }
        }
    }

    fn is_connected(&self, serial: bool, faults: &Faults) -> bool {
        match self.feed.address {
            0 => self.sensor.is_connected(serial, faults),
            _ => self.feed.is_sending != 0,
        }
    }

    fn elapsed(&self) -> u64 {
        self.now - self.frame_start
    }

    /// How far the sensor is through reading out its frame, from 0 to 1.
    pub fn progress(&self) -> f64 {
        (self.elapsed() as f64 / self.shot.readout as f64).min(1.0)
    }

    /// The time until the frame ends, or else until the next one begins.
    pub fn until_next_event(&self) -> Duration {
        let event = if self.elapsed() < self.shot.readout {
            self.shot.readout
        } else {
            self.shot.period
        };
        Duration::from_nanos(event - self.elapsed())
    }

    pub fn read_block(&self, index: usize, faults: &Faults) -> u32 {
        if faults.unloaded {
            return u32::MAX;
        }
        let feedback = if self.block.is_serial() {
            self.is_connected(true, faults)
        } else {
            self.block.is_writing != 0
        };
        self.block.read(index, self.progress(), feedback, faults)
    }
}
