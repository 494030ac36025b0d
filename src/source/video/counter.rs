//! A driver's sequence numbers and timestamps, made fit for a [`Frame`].

use std::time::{Duration, Instant, SystemTime};

use crate::hal::monotonic_now;
use crate::source::Frame;

/// Numbers only rise, also over a restart. Times never fall, and never lie ahead.
#[derive(Default)]
pub struct Counter {
    /// The number that the next frame gets if none is lost.
    next: u64,
    /// The driver's number for the last frame of this stream.
    last: Option<u32>,
    /// On the monotonic clock: the last frame's time, or else the stream's start.
    earliest: Duration,
}

impl Counter {
    pub fn restart(&mut self) {
        (self.last, self.earliest) = (None, monotonic_now());
    }

    pub fn last_sequence(&self) -> Option<u64> {
        self.next.checked_sub(1)
    }

    pub fn frame(&mut self, sequence: u32, timestamp: Option<Duration>) -> Frame {
        let (instant, time) = (Instant::now(), SystemTime::now());
        let age = self.age(timestamp, monotonic_now());
        Frame {
            sequence: self.number(sequence),
            time: time.checked_sub(age).unwrap_or(time),
            instant: instant.checked_sub(age).unwrap_or(instant),
        }
    }

    /// A driver's number that stands still or goes back tells of no gap.
    fn number(&mut self, sequence: u32) -> u64 {
        let last = self.last.replace(sequence);
        let step = last.map_or(1, |last| sequence.wrapping_sub(last).cast_signed().max(1));
        self.next += u64::from(step.unsigned_abs());
        self.next - 1
    }

    fn age(&mut self, timestamp: Option<Duration>, now: Duration) -> Duration {
        let credible = timestamp.filter(|&time| self.earliest < time && time <= now);
        self.earliest = credible.unwrap_or(now);
        now - self.earliest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_start_at_zero_and_keep_only_true_gaps() {
        for (given, numbers) in [
            ([7, 8, 11, 12], [0, 1, 4, 5]),
            ([0, 0, 0, 0], [0, 1, 2, 3]),
            ([u32::MAX - 1, u32::MAX, 0, 2], [0, 1, 2, 4]),
            ([65_534, 65_535, 1, 2], [0, 1, 2, 3]),
        ] {
            let mut counter = Counter::default();
            assert_eq!(given.map(|sequence| counter.number(sequence)), numbers);
            counter.restart();
            assert_eq!(counter.number(500), numbers[3] + 1);
        }
    }

    #[test]
    fn a_time_that_cannot_be_true_becomes_the_present() {
        let ms = Duration::from_millis;
        let mut counter = Counter {
            earliest: ms(1000),
            ..Counter::default()
        };
        for (timestamp, now, age) in [
            (Some(0), 1010, 0),
            (Some(1020), 1050, 30),
            (Some(1019), 1060, 0),
            (Some(9000), 1100, 0),
            (None, 1130, 0),
            (Some(1150), 5000, 3850),
        ] {
            assert_eq!(counter.age(timestamp.map(ms), ms(now)), ms(age));
        }
    }
}
