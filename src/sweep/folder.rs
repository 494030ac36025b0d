//! The sweep's folder: its lock, and the names of its files.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::state::State;
use crate::error::{Error, Result};
use crate::store::write_atomically;
use crate::text;

pub const STATE: &str = "sweep.json";
pub const TABLE: &str = "results.csv";
pub const REPORT: &str = "report.html";
/// Above what the longest command line makes.
const LARGEST_STATE: u64 = 16 << 20;

pub fn picture_name(step: u64) -> String {
    format!("step-{step:06}.png")
}

/// The picture with no bit flipped that was taken just before this step.
pub fn baseline_name(step: u64) -> String {
    format!("baseline-{step:06}.png")
}

pub struct Folder {
    pub path: PathBuf,
    /// `None` until the folder exists.
    lock: Option<File>,
}

impl Folder {
    /// Locks the folder if it is there, and makes nothing.
    pub fn open(path: &Path) -> Result<Self> {
        let lock = match fs::metadata(path) {
            Ok(found) if found.is_dir() => Some(lock(path)?),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            Err(cause) => return Err(text::unreadable(&path.display().to_string(), cause)),
            Ok(_) => return Err(Error::input(format!("{} is no folder", path.display()))),
        };
        Ok(Self {
            path: path.to_owned(),
            lock,
        })
    }

    pub fn create(&mut self) -> Result<()> {
        if self.lock.is_none() {
            fs::create_dir_all(&self.path).map_err(|cause| {
                Error::io(format_args!("cannot make {}", self.path.display()), cause)
            })?;
            self.lock = Some(lock(&self.path)?);
            // Another sweep may have come and gone since `open`.
            self.check_unused()?;
        }
        // A killed run can leave the picture that it was writing.
        for name in self.names()? {
            if name.starts_with(".sensorctl-") && name.ends_with(".tmp") {
                fs::remove_file(self.path.join(name)).ok();
            }
        }
        Ok(())
    }

    fn names(&self) -> Result<impl Iterator<Item = String>> {
        let entries = self.lock.as_ref().map(|_| fs::read_dir(&self.path));
        let entries = entries
            .transpose()
            .map_err(|cause| text::unreadable(&self.path.display().to_string(), cause))?;
        let entries = entries.into_iter().flatten().flatten();
        Ok(entries.map(|entry| entry.file_name().to_string_lossy().into_owned()))
    }

    /// Fails if the folder has a file with a name that a sweep writes.
    pub fn check_unused(&self) -> Result<()> {
        let is_ours = |name: &String| {
            [STATE, TABLE, REPORT].contains(&name.as_str())
                || name.ends_with(".png")
                    && (name.starts_with("step-") || name.starts_with("baseline-"))
        };
        match self.names()?.find(is_ours) {
            Some(name) => Err(Error::input(format!(
                "{} already holds {name}, which a sweep never overwrites",
                self.path.display()
            ))
            .with_hint("give -o another folder")),
            None => Ok(()),
        }
    }

    pub fn state(&self) -> Result<Option<State>> {
        let (path, mut bytes) = (self.path.join(STATE), Vec::new());
        match File::open(&path).and_then(|file| file.take(LARGEST_STATE).read_to_end(&mut bytes)) {
            Ok(_) => State::parse(&bytes)
                .map(Some)
                .map_err(|error| error.at(path.display())),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(text::unreadable(&path.display().to_string(), cause)),
        }
    }

    pub fn save(&self, state: &State) -> Result<()> {
        write_atomically(&self.path.join(STATE), &state.to_bytes())
    }
}

fn lock(path: &Path) -> Result<File> {
    let cannot = |cause| Error::io(format_args!("cannot lock {}", path.display()), cause);
    let folder = File::open(path).map_err(cannot)?;
    match folder.try_lock() {
        Ok(()) => Ok(folder),
        Err(TryLockError::Error(cause)) => Err(cannot(cause)),
        Err(TryLockError::WouldBlock) => Err(Error::input(format!(
            "{} is in use by another sweep",
            path.display()
        ))
        .with_hint("give -o another folder, or wait for that sweep to end")),
    }
}
