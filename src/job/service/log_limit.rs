//! Keeps a fault that lasts for months from filling the log.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tracing::callsite::Identifier;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer};

/// The target of messages that answer something a person did. They are never held back.
pub const ANSWER: &str = "sensorctl::service::answer";

const BURST: u32 = 20;
const PERIOD: Duration = Duration::from_secs(3600);

static IS_ON: AtomicBool = AtomicBool::new(false);

/// Once the service runs, each kind of message gets a burst, and then one line a period.
#[derive(Default)]
pub struct LogLimit(Mutex<HashMap<Identifier, Allowance>>);

pub fn switch_on() {
    IS_ON.store(true, Relaxed);
}

struct Allowance {
    /// When the lines so far will have been paid for, at one a period.
    paid_at: Instant,
}

impl Allowance {
    fn spend(&mut self, now: Instant) -> bool {
        let is_allowed = self.paid_at <= now + PERIOD * (BURST - 1);
        if is_allowed {
            self.paid_at = self.paid_at.max(now) + PERIOD;
        }
        is_allowed
    }
}

impl<S: Subscriber> Layer<S> for LogLimit {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        let source = event.metadata();
        if !IS_ON.load(Relaxed) || *source.level() > Level::INFO || source.target() == ANSWER {
            return true;
        }
        let now = Instant::now();
        self.0.lock().map_or(true, |mut allowances| {
            let allowance = allowances.entry(source.callsite());
            allowance.or_insert(Allowance { paid_at: now }).spend(now)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_of_faults_gives_a_burst_and_then_a_line_an_hour() {
        let start = Instant::now();
        let mut allowance = Allowance { paid_at: start };
        let lines =
            (0..=86_400).filter(|&second| allowance.spend(start + Duration::from_secs(second)));
        assert_eq!(lines.count(), 20 + 24);
    }
}
