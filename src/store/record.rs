//! What is known about a frame, and its line in the frame log.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::{Map, Value};

pub(super) const LOG_NAME: &str = "frames.jsonl";

/// The last second of the year 9999, where RFC 3339 ends.
const END_OF_TIME: Duration = Duration::from_secs(253_402_300_799);

/// The settings that a frame was taken with.
pub type Description = Arc<Map<String, Value>>;

/// The facts that are logged with a frame.
#[derive(Clone, Debug)]
pub struct Record {
    pub sequence: u64,
    pub time: SystemTime,
    pub dropped: u64,
    pub settings: Description,
}

/// A frame that has been stored.
#[derive(Clone, Copy, Debug)]
pub struct Saved<'a> {
    /// `None` for a frame that went to a stream.
    pub path: Option<&'a Path>,
    /// One JSON object, with no line end.
    pub log_line: &'a str,
    pub bytes: u64,
}

impl Record {
    pub(super) fn log_line(&self, file: Option<&str>) -> String {
        let time = self.time.clamp(UNIX_EPOCH, UNIX_EPOCH + END_OF_TIME);
        let time = humantime::format_rfc3339_micros(time).to_string();
        let mut line = Map::new();
        line.insert("file".into(), file.into());
        line.insert("sequence".into(), self.sequence.into());
        line.insert("time".into(), time.into());
        line.insert("dropped".into(), self.dropped.into());
        for (key, value) in self.settings.iter() {
            line.entry(key).or_insert_with(|| value.clone());
        }
        Value::Object(line).to_string()
    }
}

/// The file that a line of the log names.
pub(super) fn logged_name(line: &str) -> Option<String> {
    #[derive(serde::Deserialize)]
    struct Line {
        file: String,
    }
    let line = serde_json::from_str(line.trim_start_matches('\u{FEFF}'));
    line.ok().map(|Line { file }| file)
}
