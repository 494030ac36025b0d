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
pub struct LogLimit(Mutex<HashMap<Identifier, Instant>>);

pub fn switch_on() {
    IS_ON.store(true, Relaxed);
}

/// `paid_at` is when the lines so far will have been paid for, at one a period.
fn spend(paid_at: &mut Instant, now: Instant) -> bool {
    let is_allowed = *paid_at <= now + PERIOD * (BURST - 1);
    if is_allowed {
        *paid_at = now.max(*paid_at) + PERIOD;
    }
    is_allowed
}

impl<S: Subscriber> Layer<S> for LogLimit {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        let source = event.metadata();
        if !IS_ON.load(Relaxed) || *source.level() > Level::INFO || source.target() == ANSWER {
            return true;
        }
        let now = Instant::now();
        self.0.lock().map_or(true, |mut allowances| {
            spend(allowances.entry(source.callsite()).or_insert(now), now)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_of_faults_gives_a_burst_and_then_a_line_an_hour() {
        let start = Instant::now();
        let mut paid_at = start;
        let lines = (0..=86_400).filter(|&s| spend(&mut paid_at, start + Duration::from_secs(s)));
        assert_eq!(lines.count(), 20 + 24);
    }
}
