//! What the store's tests share.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use super::Record;
use super::sink::{Contents, Sink};
use crate::base::error::Result;

thread_local! {
    static DISK: RefCell<Option<(PathBuf, u64, bool)>> = const { RefCell::new(None) };
}

/// While it lives, this thread's writes fail once the files under a folder fill a capacity.
pub struct SmallDisk;

impl SmallDisk {
    pub fn new(folder: &Path, capacity: u64) -> Self {
        DISK.set(Some((folder.to_owned(), capacity, true)));
        Self
    }

    /// A limit that does not show in the free space.
    pub fn quota(folder: &Path, capacity: u64) -> Self {
        DISK.set(Some((folder.to_owned(), capacity, false)));
        Self
    }

    pub fn free() -> Option<u64> {
        let (folder, capacity, shown) = DISK.with_borrow(Clone::clone)?;
        shown.then(|| capacity.saturating_sub(bytes_under(&folder)))
    }

    /// Like a real disk, takes what fits before it fails.
    pub fn admit(mut file: &File, contents: Contents<'_>) -> io::Result<()> {
        let Some((folder, capacity, _)) = DISK.with_borrow(Clone::clone) else {
            return Ok(());
        };
        let free = capacity.saturating_sub(bytes_under(&folder));
        if contents.bytes() <= free {
            return Ok(());
        }
        file.write_all(&[contents.header, contents.body].concat()[..free as usize])?;
        Err(io::ErrorKind::StorageFull.into())
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        DISK.set(None);
    }
}

pub fn bytes_under(path: &Path) -> u64 {
    let found = path.symlink_metadata().unwrap();
    if !found.is_dir() {
        return found.len();
    }
    names(path)
        .iter()
        .map(|name| bytes_under(&path.join(name)))
        .sum()
}

/// The names in a folder, sorted.
pub fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// The `file` of each line in a folder's log, which must be whole lines of JSON.
pub fn logged(folder: &Path) -> Vec<String> {
    let log = fs::read_to_string(folder.join("frames.jsonl")).unwrap();
    assert!(log.is_empty() || log.ends_with('\n'), "{log:?}");
    log.lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap())
        .map(|line| line["file"].as_str().unwrap().to_owned())
        .collect()
}

pub fn record(sequence: u64) -> Record {
    Record {
        sequence,
        time: UNIX_EPOCH + Duration::from_micros(1_700_000_000_000_250),
        dropped: 0,
        settings: Default::default(),
    }
}

pub fn put(sink: &mut dyn Sink, body: &[u8]) -> Result<()> {
    sink.write(Contents::of(body), record(0), &mut |_| {})
}
