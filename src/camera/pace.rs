//! Choosing which frames to save, and accounting for the ones that were lost.
//!
//! A *turn* is one frame, or with an interval one such time, which any frame in it can fill. The
//! invariant: each turn that has begun is in exactly one place. It was taken, or is the one that
//! `is_owed`, or was lost and is in `gap`, then perhaps `carried`, and at last `reported`. So saved
//! and dropped frames add up to the turns, and each loss is logged once, with the next saved frame.

use std::time::{Duration, Instant};

#[derive(Default)]
pub struct Pace {
    interval: Option<Duration>,
    /// When the next turn begins. It moves in whole intervals, so lateness never adds up.
    due: Option<Instant>,
    /// One past the last frame that was taken, and past the last that was asked about.
    next: u64,
    seen: u64,
    /// Whole turns between `due` and the last wanted frame.
    missed_turns: u64,
    /// Lost since the last frame that was taken: before a restart or a `give_back`, and after it.
    carried: u64,
    gap: u64,
    /// The last wanted frame has not been taken.
    is_owed: bool,
    /// The sum of what `take` has given.
    reported: u64,
}

impl Pace {
    pub fn new(interval: Option<Duration>, skip: u64) -> Self {
        Self {
            interval,
            next: skip,
            ..Self::default()
        }
    }

    pub fn wants(&mut self, sequence: u64, ended: Instant) -> bool {
        self.seen = sequence + 1;
        if sequence < self.next || self.due.is_some_and(|due| ended < due) {
            return false;
        }
        self.gap = sequence - self.next;
        if let Some(interval) = self.interval {
            let lateness = ended - *self.due.get_or_insert(ended);
            self.missed_turns = lateness.div_duration_f64(interval) as u64;
            self.gap = self.gap.min(self.missed_turns);
        }
        self.is_owed = true;
        true
    }

    /// Whether the last wanted frame has not been taken.
    pub fn is_owed(&self) -> bool {
        self.is_owed
    }

    /// The frame that was just wanted will be saved. Gives how many were lost before it.
    pub fn take(&mut self) -> u64 {
        let lost = std::mem::take(&mut self.carried) + std::mem::take(&mut self.gap);
        self.reported += lost;
        (self.next, self.is_owed) = (self.seen, false);
        if let (Some(due), Some(interval)) = (&mut self.due, self.interval) {
            *due += interval.mul_f64((self.missed_turns + 1) as f64);
        }
        lost
    }

    /// A frame that was taken, with `lost` before it, was not saved after all.
    pub fn give_back(&mut self, lost: u64) {
        self.reported -= lost;
        self.carried += lost;
        match (&mut self.due, self.interval) {
            // No later turn has begun, so another frame can still fill this one.
            (Some(due), Some(interval)) if !self.is_owed => {
                *due -= interval;
                (self.next, self.is_owed) = (self.next - 1, true);
            }
            _ => self.carried += 1,
        }
    }

    /// Wants the next frame, and goes on from there at a new pace.
    pub fn restart(&mut self, interval: Option<Duration>) {
        self.carried = self.dropped_for_good() - self.reported;
        (self.gap, self.is_owed) = (0, false);
        (self.interval, self.due, self.next) = (interval, None, self.seen);
    }

    /// The wanted frames that were not saved, if the capture ends here.
    pub fn dropped(&self) -> u64 {
        self.reported + self.carried + self.gap + u64::from(self.is_owed)
    }

    /// Leaves out a turn that a later frame can still fill, so it never falls.
    pub fn dropped_for_good(&self) -> u64 {
        self.dropped() - u64::from(self.is_owed && self.interval.is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Asks about frames that end every 10 ms.
    fn asker() -> impl Fn(&mut Pace, u64) -> bool {
        let start = Instant::now();
        move |pace, sequence| pace.wants(sequence, start + Duration::from_millis(10 * sequence))
    }

    #[test]
    fn frames_that_the_store_lost_are_reported_with_the_next_one() {
        let (mut pace, wants) = (Pace::new(None, 0), asker());
        assert!(wants(&mut pace, 0));
        assert_eq!(pace.take(), 0);
        assert!(wants(&mut pace, 3));
        assert_eq!(pace.take(), 2);
        assert!(wants(&mut pace, 4));
        pace.give_back(2);
        assert_eq!(pace.dropped_for_good(), 4);
        assert!(wants(&mut pace, 7));
        assert_eq!((pace.take(), pace.dropped()), (6, 6));
    }

    #[test]
    fn with_an_interval_only_whole_turns_are_dropped() {
        let (mut pace, wants) = (Pace::new(Some(Duration::from_millis(100)), 0), asker());
        assert!(wants(&mut pace, 0));
        assert_eq!((pace.dropped(), pace.dropped_for_good()), (1, 0));
        assert!(wants(&mut pace, 1));
        assert_eq!(pace.take(), 0);
        assert!(!wants(&mut pace, 9));
        assert!(wants(&mut pace, 35));
        assert_eq!(pace.take(), 2);
        assert!(!wants(&mut pace, 39));
        assert!(wants(&mut pace, 41));
    }

    #[test]
    fn a_turn_is_dropped_once_however_often_the_store_fails_in_it() {
        let (mut pace, wants) = (Pace::new(Some(Duration::from_secs(1)), 0), asker());
        for sequence in [0, 20, 60, 110, 150] {
            assert!(wants(&mut pace, sequence));
            let lost = pace.take();
            pace.give_back(lost);
        }
        assert!(wants(&mut pace, 190));
        assert_eq!(pace.take(), 1);
        assert!(!wants(&mut pace, 199));
    }

    #[test]
    fn frames_between_turns_are_not_dropped_by_a_change_of_pace() {
        let (mut pace, wants) = (Pace::new(Some(Duration::from_secs(60)), 0), asker());
        assert!(wants(&mut pace, 0));
        pace.take();
        assert!(!wants(&mut pace, 500));
        pace.restart(None);
        assert!(wants(&mut pace, 501));
        assert_eq!(pace.take(), 0);
    }
}
