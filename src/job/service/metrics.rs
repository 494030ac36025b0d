//! The service's counters, and their Prometheus text.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{SystemTime, UNIX_EPOCH};

use crate::store::Saved;

#[derive(Default)]
pub struct Metrics {
    pub is_storing: AtomicBool,
    pub seen: AtomicU64,
    pub dropped: AtomicU64,
    pub faults: AtomicU64,
    pub refused_reloads: AtomicU64,
    saved: AtomicU64,
    saved_bytes: AtomicU64,
    /// Seconds since 1970.
    saved_at: AtomicU64,
    latest: Mutex<Option<PathBuf>>,
}

impl Metrics {
    pub fn note_saved(&self, frame: Saved<'_>) {
        if let Ok(mut latest) = self.latest.lock() {
            *latest = frame.path.map(PathBuf::from);
        }
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default();
        self.saved_at.store(now.as_secs(), Relaxed);
        self.saved_bytes.fetch_add(frame.bytes, Relaxed);
        self.saved.fetch_add(1, Relaxed);
    }

    /// The file of the frame that was saved last.
    pub fn latest(&self) -> Option<PathBuf> {
        self.latest.lock().ok()?.clone()
    }

    pub fn text(&self, watchers: usize) -> String {
        let mut text = String::new();
        let mut add = |name: &str, help: &str, value: u64| {
            let kind = if name.ends_with("_total") {
                "counter"
            } else {
                "gauge"
            };
            let name = format!("sensorctl_{name}");
            text += &format!("# HELP {name} {help}\n# TYPE {name} {kind}\n{name} {value}\n");
        };
        add(
            "storing",
            "1 while frames are being stored.",
            self.is_storing.load(Relaxed).into(),
        );
        for (name, help, value) in [
            (
                "frames_saved_total",
                "Frames that are whole on disk.",
                &self.saved,
            ),
            (
                "frames_dropped_total",
                "Frames that were due and not saved.",
                &self.dropped,
            ),
            (
                "frames_seen_total",
                "Frames that the sensor sent, due or not.",
                &self.seen,
            ),
            (
                "saved_bytes_total",
                "Bytes in the saved frames.",
                &self.saved_bytes,
            ),
            (
                "last_saved_timestamp_seconds",
                "When a frame was last saved.",
                &self.saved_at,
            ),
            (
                "faults_total",
                "Faults, with each failed retry.",
                &self.faults,
            ),
            (
                "reloads_refused_total",
                "Reloads that kept the old config.",
                &self.refused_reloads,
            ),
        ] {
            add(name, help, value.load(Relaxed));
        }
        add("preview_clients", "Open preview streams.", watchers as u64);
        text
    }
}
