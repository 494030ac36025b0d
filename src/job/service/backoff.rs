//! When to try again after a fault.

use std::time::{Duration, Instant};

const SHORTEST: Duration = Duration::from_millis(250);
const LONGEST: Duration = Duration::from_secs(5);
/// A fault this long after the last attempt began is a new one.
const FORGET_AFTER: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Backoff {
    pause: Duration,
    next_attempt: Option<Instant>,
}

impl Backoff {
    pub fn note_fault(&mut self, now: Instant) {
        self.pause = match self.next_attempt {
            Some(attempt) if now < attempt + FORGET_AFTER => LONGEST.min(2 * self.pause),
            _ => SHORTEST,
        };
        self.next_attempt = Some(now + self.pause);
    }

    pub fn is_over(&self) -> bool {
        self.next_attempt
            .is_none_or(|attempt| attempt <= Instant::now())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pause_doubles_up_to_a_limit_and_is_forgotten() {
        let (mut backoff, start) = (Backoff::default(), Instant::now());
        let pauses = [0, 1, 2, 4, 7, 12, 18, 100].map(|second| {
            backoff.note_fault(start + Duration::from_secs(second));
            backoff.pause.as_millis()
        });
        assert_eq!(pauses, [250, 500, 1000, 2000, 4000, 5000, 5000, 250]);
    }
}
