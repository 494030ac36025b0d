//! A time limit that a pause of the process does not use up.

use std::time::{Duration, Instant};

/// A longer gap between two looks means that the process did not run: SIGSTOP, swap or suspend.
const PAUSE: Duration = Duration::from_millis(200);

/// The limit of a wait that looks at something several times a second.
///
/// Ask [`is_up`](Self::is_up) *before* each look, and give up only if that look fails too. Asked
/// afterwards, it would condemn what came true during a pause between the look and the question.
#[derive(Clone, Copy, Debug)]
pub struct Timeout {
    left: Duration,
    /// The most that one gap counts for, so that a pause leaves time for more looks. It is not
    /// zero, so that a wait whose every look is slow ends too.
    cost_of_pause: Duration,
    last_asked: Instant,
}

impl Timeout {
    pub fn start(limit: Duration) -> Self {
        Self {
            left: limit,
            cost_of_pause: (limit / 4).clamp(Duration::from_nanos(1), PAUSE),
            last_asked: Instant::now(),
        }
    }

    /// Whether the look that is about to begin is the last.
    pub fn is_up(&mut self) -> bool {
        self.is_up_at(Instant::now())
    }

    /// What was left at the last question, to keep a nap from overshooting.
    pub fn left(&self) -> Duration {
        self.left
    }

    fn is_up_at(&mut self, now: Instant) -> bool {
        let gap = now.saturating_duration_since(self.last_asked);
        self.last_asked = now;
        self.left = self.left.saturating_sub(gap.min(self.cost_of_pause));
        self.left.is_zero()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which question, from 1, is the first to find the time up.
    fn first_up(limit: Duration, gaps_ms: &[u64]) -> Option<usize> {
        let mut timeout = Timeout::start(limit);
        let is_up = |&gap: &u64| timeout.is_up_at(timeout.last_asked + Duration::from_millis(gap));
        gaps_ms.iter().position(is_up).map(|index| index + 1)
    }

    #[test]
    fn steady_looks_use_up_the_limit() {
        assert_eq!(first_up(Duration::from_millis(100), &[20; 9]), Some(5));
        assert_eq!(first_up(Duration::ZERO, &[0]), Some(1));
    }

    #[test]
    fn a_pause_leaves_most_of_the_limit() {
        let gaps = [10, 3_600_000, 20, 20, 20, 20];
        assert_eq!(first_up(Duration::from_millis(100), &gaps), Some(6));
    }

    #[test]
    fn a_wait_of_slow_looks_ends() {
        assert_eq!(first_up(Duration::from_millis(100), &[500; 9]), Some(4));
    }

    #[test]
    fn the_longest_limit_does_not_overflow() {
        assert_eq!(first_up(Duration::MAX, &[0, 20, 3_600_000]), None);
    }
}
