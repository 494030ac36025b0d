//! The sweep's folder: its lock, and the names of its files.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use super::state::Manifest;
use crate::base::error::{Cause, Error, Result};
use crate::base::text;
use crate::store::{clear_temporaries, is_still_at, write_atomically};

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
    /// The state file as it was last saved, and its bytes.
    saved: Option<(File, Vec<u8>)>,
}

impl Folder {
    /// Locks the folder if it is there, and makes nothing.
    pub fn open(path: &Path) -> Result<Self> {
        let lock = match fs::metadata(path) {
            Ok(found) if found.is_dir() => Some(lock(path)?),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            Err(cause) => return Err(text::unreadable(path.display(), cause)),
            Ok(_) => refuse!("{} is no folder", path.display()),
        };
        Ok(Self {
            path: path.to_owned(),
            lock,
            saved: None,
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
        clear_temporaries(&self.path).ok();
        Ok(())
    }

    fn names(&self) -> Result<impl Iterator<Item = String>> {
        let entries = self.lock.as_ref().map(|_| fs::read_dir(&self.path));
        let entries = entries
            .transpose()
            .map_err(|cause| text::unreadable(self.path.display(), cause))?;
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
            Some(name) => Err(input_error!(
                "{} already holds {name}, which a sweep never overwrites",
                self.path.display()
            )
            .because(Cause::FolderUsed)),
            None => Ok(()),
        }
    }

    pub fn state(&self) -> Result<Option<Manifest>> {
        let (path, mut bytes) = (self.path.join(STATE), Vec::new());
        match File::open(&path).and_then(|file| file.take(LARGEST_STATE).read_to_end(&mut bytes)) {
            Ok(_) => Manifest::parse(&bytes)
                .map(Some)
                .map_err(|error| error.at(path.display())),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(text::unreadable(path.display(), cause)),
        }
    }

    pub fn save(&mut self, state: &Manifest) -> Result<()> {
        self.save_bytes(state.to_bytes())
    }

    fn save_bytes(&mut self, bytes: Vec<u8>) -> Result<()> {
        let path = self.path.join(STATE);
        write_atomically(&path, &bytes)?;
        self.saved = File::open(&path).ok().map(|file| (file, bytes));
        Ok(())
    }

    /// Fails if the folder has lost its name. Otherwise it sees to it that the old values, which
    /// a killed sweep has nowhere else, are still on disk.
    pub fn keep_in_place(&mut self) -> Result<()> {
        let is_intact = |(file, bytes): &(File, Vec<u8>)| {
            is_still_at(file, &self.path.join(STATE))
                && file
                    .metadata()
                    .is_ok_and(|now| now.len() == bytes.len() as u64)
        };
        if self.saved.as_ref().is_some_and(is_intact) {
            return Ok(());
        }
        let name = self.path.display();
        if !self.is_in_place() {
            return Err(match self.whereabouts() {
                Some(now) => device_error!("{name} was moved to {}", now.display())
                    .because(Cause::FolderMoved),
                None => device_error!("{name} was removed, and its results with it"),
            });
        }
        let Some((_, bytes)) = self.saved.take() else {
            return Ok(());
        };
        tracing::warn!(
            "{} was changed: writing it again",
            self.path.join(STATE).display()
        );
        self.save_bytes(bytes)
    }

    /// Takes the name that a moved folder has now. False if it has none.
    pub fn follow(&mut self) -> bool {
        if !self.is_in_place()
            && let Some(now) = self.whereabouts()
        {
            self.path = now;
        }
        self.is_in_place()
    }

    fn is_in_place(&self) -> bool {
        self.lock
            .as_ref()
            .is_some_and(|open| is_still_at(open, &self.path))
    }

    fn whereabouts(&self) -> Option<PathBuf> {
        let open = self.lock.as_ref()?;
        let path = fs::read_link(format!("/proc/self/fd/{}", open.as_raw_fd())).ok()?;
        is_still_at(open, &path).then_some(path)
    }

    /// Whether an earlier run got beyond this step, to judge by its pictures.
    pub fn has_picture_after(&self, step: u64) -> bool {
        self.path.join(picture_name(step + 1)).exists()
    }
}

fn lock(path: &Path) -> Result<File> {
    let cannot = |cause| Error::io(format_args!("cannot lock {}", path.display()), cause);
    let folder = File::open(path).map_err(cannot)?;
    match folder.try_lock() {
        Ok(()) => Ok(folder),
        Err(TryLockError::Error(cause)) => Err(cannot(cause)),
        Err(TryLockError::WouldBlock) => Err(input_error!(
            "{} is in use by another sweep",
            path.display()
        )
        .because(Cause::FolderLocked)),
    }
}
