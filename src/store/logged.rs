//! Reading a folder's log back, to convert its raw frames.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Map, Value};

use super::record::{LOG_NAME, Record};
use crate::base::error::Result;
use crate::base::text;

const LONGEST_LINE: u64 = 1 << 16;

/// A frame's file, with what its line says.
pub struct Logged {
    pub path: PathBuf,
    pub record: Record,
    /// The log and the line, for messages.
    pub place: String,
}

pub fn log_of(folder: &Path) -> PathBuf {
    folder.join(LOG_NAME)
}

/// Every frame that the folder's log names, in order, whether or not its file is still there.
pub fn read_log(folder: &Path) -> Result<Vec<Logged>> {
    let log = log_of(folder);
    let unreadable = |cause| text::unreadable(log.display(), cause);
    let mut reader = BufReader::new(File::open(&log).map_err(unreadable)?);
    let (mut frames, mut line) = (Vec::<Logged>::new(), Vec::new());
    for number in 1.. {
        line.clear();
        let length = reader
            .by_ref()
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut line);
        let length = length.map_err(unreadable)? as u64;
        let (text, place) = (
            String::from_utf8_lossy(&line),
            format!("{}:{number}", log.display()),
        );
        let text = text.trim_start_matches('\u{FEFF}').trim();
        match parse_line(text) {
            _ if length == 0 => break,
            _ if text.is_empty() => {}
            Ok((name, mut record)) => {
                // Most lines repeat the settings of the one before.
                let last = frames.last().map(|frame| &frame.record.settings);
                record.settings = last
                    .filter(|&last| *last == record.settings)
                    .cloned()
                    .unwrap_or(record.settings);
                let path = folder.join(name);
                frames.push(Logged {
                    path,
                    record,
                    place,
                });
            }
            Err(_) if !line.ends_with(b"\n") && length < LONGEST_LINE && !frames.is_empty() => {
                tracing::warn!("{place}: the last line is cut short, so its frame is left out");
            }
            Err(error) => return Err(error.at(place)),
        }
    }
    Ok(frames)
}

/// The file's name, and the rest.
pub fn parse_line(line: &str) -> Result<(String, Record)> {
    #[derive(serde::Deserialize)]
    struct Line {
        file: String,
        sequence: u64,
        time: String,
        dropped: u64,
        #[serde(flatten)]
        settings: Map<String, Value>,
    }
    let line: Line = serde_json::from_str(line)
        .map_err(|cause| input_error!("this is no line of a frame log: {cause}"))?;
    if Path::new(&line.file).file_name() != Some(line.file.as_ref()) {
        refuse!("`{}` is no file of this folder", text::excerpt(&line.file));
    }
    let odd_time = |_| {
        input_error!(
            "`{}` is no time in UTC such as 2026-01-02T03:04:05Z",
            text::excerpt(&line.time)
        )
    };
    let record = Record {
        sequence: line.sequence,
        time: humantime::parse_rfc3339_weak(&line.time).map_err(odd_time)?,
        dropped: line.dropped,
        settings: Arc::new(line.settings),
    };
    Ok((line.file, record))
}
