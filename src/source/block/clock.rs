//! Counting video frames. The block has no counter, only an address that alternates.
//!
//! While the address is looked at more often than frames end, every change is one frame. Over
//! a longer gap a change is an odd number of frames, and the frame time says which.
//!
//! The frame time is measured only between changes that were both seen on time, since a missed
//! pair of frames would triple it. Until there is one, gaps wait in `uncounted` and frames get no
//! number: `frames` never holds a guess that a measurement could soon correct.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::pixel::Size;

const HISTORY: usize = 32;
const RECENT: usize = 5;
/// After this many changes with no clean measurement, the estimate has to do.
const PATIENCE: usize = 6;

pub struct FrameClock {
    /// No sensor can send frames of this size faster.
    shortest: Duration,
    /// Frame times that were seen whole, the newest last.
    periods: VecDeque<Duration>,
    last_look: Instant,
    longest_gap: Duration,
    last_end: Option<End>,
    /// Times between changes that wait for a frame time to be counted with.
    uncounted: Vec<Duration>,
    frames: u64,
}

#[derive(Clone, Copy)]
struct End {
    at: Instant,
    /// How long before it the previous look was.
    doubt: Duration,
}

impl FrameClock {
    /// `expected` is the frame time that the sensor's registers give, if they can be read.
    pub fn new(size: Size, expected: Option<Duration>, now: Instant) -> Self {
        // The least blanking, at the highest clock.
        let clocks = u64::from(size.height + 2) * u64::from((size.width + 43).max(660));
        Self {
            shortest: Duration::from_nanos(clocks * 1000 / 27),
            periods: expected.into_iter().collect(),
            last_look: now,
            longest_gap: Duration::ZERO,
            last_end: None,
            uncounted: Vec::new(),
            frames: 0,
        }
    }

    /// For another sensor than the MT9V032, whose least blanking [`new`](Self::new) goes by.
    pub fn no_faster_than(mut self, shortest: Option<Duration>) -> Self {
        self.shortest = shortest.unwrap_or(self.shortest);
        self
    }

    /// Takes one look at the address. False if whole frames may have passed unseen since the last.
    ///
    /// The address was read between `before` and `after`: the process can be held up there too.
    pub fn look(&mut self, before: Instant, after: Instant, has_changed: bool) -> bool {
        let gap = after - std::mem::replace(&mut self.last_look, before);
        self.longest_gap = self.longest_gap.max(gap);
        let saw_all = gap < self.safe_gap();
        if has_changed {
            let lateness = if gap < self.safe_gap() / 2 {
                Duration::ZERO
            } else {
                gap.min(self.period()) / 2
            };
            self.count(End {
                at: after - lateness,
                doubt: gap,
            });
        }
        saw_all
    }

    fn count(&mut self, end: End) {
        let longest_gap = std::mem::take(&mut self.longest_gap);
        let Some(previous) = self.last_end.replace(end) else {
            self.frames += 1;
            return;
        };
        let interval = end.at.saturating_duration_since(previous.at);
        // The looks were too close for two more frames to have passed between any of them.
        if longest_gap < self.safe_gap().max(interval / 6) {
            self.frames += 1;
            if end.doubt.max(previous.doubt) < interval / 3 {
                if self.periods.len() == HISTORY {
                    self.periods.pop_front();
                }
                self.periods.push_back(interval);
            }
        } else if interval < 2 * self.shortest {
            self.frames += 1;
        } else {
            self.uncounted.push(interval);
        }
        if !self.uncounted.is_empty() && (self.knows_period() || self.uncounted.len() >= PATIENCE) {
            self.frames += self.uncounted_frames();
            self.uncounted.clear();
        }
    }

    /// The frames that can pass in this time and leave the address as it was.
    fn pairs_in(&self, time: Duration) -> u64 {
        (time.div_duration_f64(self.period()) / 2.0) as u64 * 2
    }

    fn uncounted_frames(&self) -> u64 {
        self.uncounted
            .iter()
            .map(|&time| self.pairs_in(time) + 1)
            .sum()
    }

    /// How many frames had ended at the last look, with those that no change has shown yet.
    pub fn estimate(&self) -> u64 {
        self.frames + self.uncounted_frames() + self.pairs_in(self.longest_gap)
    }

    /// The number of the last frame that ended, from 0. `None` while it cannot be told.
    pub fn sequence(&self) -> Option<u64> {
        self.frames
            .checked_sub(1)
            .filter(|_| self.uncounted.is_empty())
    }

    pub fn knows_period(&self) -> bool {
        !self.periods.is_empty()
    }

    /// The next frame to end is number 0.
    pub fn renumber(&mut self) {
        self.frames = 0;
        self.uncounted.clear();
    }

    /// Carries the count over a pause in which the block was stopped.
    pub fn resume(&mut self, now: Instant) {
        if let Some(end) = self.last_end.take() {
            self.frames += now.duration_since(end.at).div_duration_f64(self.period()) as u64;
        }
        self.last_look = now;
    }

    fn recent(&self) -> impl Iterator<Item = Duration> {
        self.periods.iter().rev().take(RECENT).copied()
    }

    /// The address cannot change twice within this time.
    fn safe_gap(&self) -> Duration {
        self.recent()
            .min()
            .map_or(self.shortest, |period| self.shortest.max(period * 9 / 10))
    }

    /// The mean of the measurements that agree with the recent ones.
    pub fn period(&self) -> Duration {
        let mut recent = Vec::from_iter(self.recent());
        recent.sort();
        let Some(last) = recent.len().checked_sub(1) else {
            // The sensor's reset values are this far above the least blanking.
            return self.shortest * 117 / 100;
        };
        let median = recent[last / 2];
        let alike = self
            .periods
            .iter()
            .filter(|period| period.abs_diff(median) <= median / 4);
        alike.clone().sum::<Duration>() / alike.count() as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: Size = Size::new(752, 480);

    /// Looks each millisecond, except in the gaps. Gives the sequence and the true one at each change.
    fn follow(
        period_ms: u64,
        known: bool,
        gaps: &[std::ops::Range<u64>],
    ) -> Vec<(Option<u64>, u64)> {
        let start = Instant::now();
        let expected = known.then(|| Duration::from_millis(period_ms));
        let mut clock = FrameClock::new(SIZE, expected, start);
        let (mut address, mut seen) = (0, Vec::new());
        for ms in (0..3000).filter(|ms| !gaps.iter().any(|gap| gap.contains(ms))) {
            let (ended, now) = (ms / period_ms, start + Duration::from_millis(ms));
            let has_changed = std::mem::replace(&mut address, ended % 2) != ended % 2;
            clock.look(now, now, has_changed);
            if has_changed {
                seen.push((clock.sequence(), ended - 1));
            }
        }
        seen
    }

    #[test]
    fn frames_that_pass_in_a_gap_are_counted() {
        for length in [10, 20, 35, 50, 67, 200, 1001] {
            for known in [false, true] {
                for (counted, truth) in follow(17, known, &[103..103 + length, 1500..1500 + length])
                {
                    assert_eq!(counted, Some(truth), "a gap of {length} ms");
                }
            }
        }
    }

    #[test]
    fn a_gap_before_the_frame_time_is_known_is_counted_once_it_is() {
        let seen = follow(100, false, &[101..380, 2000..2001]);
        assert_eq!(
            seen[..4],
            [(Some(0), 0), (None, 3), (Some(4), 4), (Some(5), 5)]
        );
    }

    #[test]
    fn a_gap_as_long_as_a_frame_is_reported() {
        let start = Instant::now();
        let at = |ms| start + Duration::from_millis(ms);
        let mut clock = FrameClock::new(SIZE, Some(Duration::from_millis(17)), start);
        assert!(clock.look(at(10), at(10), false));
        assert!(!clock.look(at(27), at(27), false));
        assert!(!clock.look(at(28), at(60), false));
    }
}
