//! Noticing that storing has stopped although nothing has failed.
//!
//! A blocked pipe or a hung disk gives no error, and can hold up the service's loop too, so a
//! thread of its own watches. It only raises the alarm: the loop ends it at the next stored frame.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use super::metrics::Metrics;
use super::notify;
use crate::base::error::Result;
use crate::base::stop::Timeout;
use crate::base::thread::spawn;

const PATIENCE: Duration = Duration::from_secs(5);
const LOOK_PERIOD: Duration = Duration::from_millis(100);
const NOT_WAITING: u64 = u64::MAX;

pub struct Progress {
    /// Frames that the writer is done with.
    saved: AtomicU64,
    /// How often the loop has found all well.
    beats: AtomicU64,
    /// While the loop waits for the sensor, how many frames should have been saved.
    waiting_with: AtomicU64,
}

impl Progress {
    /// The thread ends when this is dropped.
    pub fn watch(metrics: Arc<Metrics>) -> Result<Arc<Self>> {
        let progress = Arc::new(Self {
            saved: 0.into(),
            beats: 0.into(),
            waiting_with: NOT_WAITING.into(),
        });
        let watched = Arc::downgrade(&progress);
        spawn("progress", move || {
            let (mut seen, mut patience) = (None, Timeout::start(PATIENCE));
            while let Some(progress) = watched.upgrade() {
                let is_last_look = patience.is_up();
                if progress.is_well(&mut seen) {
                    patience = Timeout::start(PATIENCE);
                } else if is_last_look && metrics.is_storing.swap(false, SeqCst) {
                    raise_alarm(&metrics);
                }
                std::thread::sleep(LOOK_PERIOD);
            }
        })?;
        Ok(progress)
    }

    pub fn saved(&self) -> u64 {
        self.saved.load(SeqCst)
    }

    pub fn note_saved(&self) {
        self.saved.fetch_add(1, SeqCst);
    }

    pub fn note_all_well(&self) {
        self.beats.fetch_add(1, SeqCst);
    }

    /// A wait for the sensor has a time-out of its own, so it is no standstill however long it
    /// takes, as long as the `owed` frames get saved.
    pub fn waiting_for_sensor<T>(&self, owed: u64, wait: impl FnOnce() -> T) -> T {
        self.waiting_with.store(owed, SeqCst);
        let outcome = wait();
        self.waiting_with.store(NOT_WAITING, SeqCst);
        outcome
    }

    fn is_well(&self, seen: &mut Option<(u64, u64)>) -> bool {
        let now = (self.saved(), self.beats.load(SeqCst));
        seen.replace(now) != Some(now) || self.saved() >= self.waiting_with.load(SeqCst)
    }
}

fn raise_alarm(metrics: &Metrics) {
    let faults = metrics.faults.fetch_add(1, SeqCst) + 1;
    let cause = format!("nothing has been stored for {PATIENCE:?}");
    notify::not_storing(&cause);
    // Last, since the log may be what is blocked.
    tracing::warn!(
        event = "fault",
        part = "storage",
        faults,
        "not storing frames: {cause}; see whether the disk, the bus or the reader of the output hangs, or the frames are damaged"
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_wait_for_the_sensor_with_nothing_owed_excuses_a_standstill() {
        let (progress, mut seen) = (Progress::watch(Arc::default()).unwrap(), None);
        let mut looks = || [(); 2].map(|()| progress.is_well(&mut seen));
        progress.note_saved();
        assert_eq!(looks(), [true, false]);
        assert_eq!(progress.waiting_for_sensor(1, &mut looks), [true, true]);
        assert_eq!(progress.waiting_for_sensor(2, &mut looks), [false, false]);
        progress.note_all_well();
        assert_eq!(looks(), [true, false]);
    }
}
