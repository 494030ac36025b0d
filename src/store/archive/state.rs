//! What outlives the frames: the archive's lock, its next number and its clock.
//!
//! Ages are measured on a clock of the archive's own, which setting the date does not move. It
//! runs with the monotonic clock, and between runs it gains the time that the date has gained.

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use super::folder::{Entry, LARGEST_NUMBER, PRIVATE, clock_time};
use crate::base::error::{Error, Result};
use crate::store::files::{self, cannot};

/// A date before 2025 comes from a board that has not learnt the time yet.
const EARLIEST_DATE: Duration = Duration::from_secs(1_735_689_600);
const SAVE_PERIOD: Duration = Duration::from_secs(60);

pub(super) struct StateFile {
    file: File,
    path: PathBuf,
    /// The number of the next frame. Every frame below it has been logged or given up.
    pub next: u64,
    /// The archive's clock at `started`.
    clock: Duration,
    started: Instant,
    saved_at: Instant,
}

/// The file's one line.
#[derive(Default)]
struct Stored {
    next: u64,
    clock: Duration,
    date: Duration,
    process: u64,
}

impl StateFile {
    pub fn lock(root: &Path) -> Result<Self> {
        let path = root.join(PRIVATE).join("state");
        let failed = |cause| cannot("open", &path, cause);
        let mut options = File::options();
        let options = options.read(true).write(true).create(true).truncate(false);
        let file = options.open(&path).map_err(failed)?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(in_use(root, &file)),
            Err(TryLockError::Error(cause)) => return Err(cannot("lock", &path, cause)),
        }
        let stored = Stored::read(&file).unwrap_or_default();
        let downtime = if stored.date < EARLIEST_DATE {
            Duration::ZERO
        } else {
            date().saturating_sub(stored.date)
        };
        let mut state = Self {
            file,
            path: path.clone(),
            next: stored.next,
            clock: stored.clock + downtime,
            started: Instant::now(),
            saved_at: Instant::now(),
        };
        state.save().map_err(failed)?;
        let private = files::folder_of(&path);
        files::sync_folder(private)
            .and_then(|()| files::sync_folder(root))
            .map_err(failed)?;
        Ok(state)
    }

    /// Fails once the lock guards nothing: another process could then take the same folder.
    pub fn check_in_place(&self) -> io::Result<()> {
        if files::is_still_at(&self.file, &self.path) {
            return Ok(());
        }
        Err(io::Error::other(format!(
            "the folder or its {PRIVATE}/state was moved, replaced or removed"
        )))
    }

    pub fn now(&self) -> Duration {
        self.clock + self.started.elapsed()
    }

    /// After a power cut the file can be behind the indexes.
    pub fn advance_past(&mut self, frame: &Entry) {
        self.next = self.next.max(frame.number + 1);
        self.clock += frame.born.saturating_sub(self.now());
    }

    /// Overwrites part of one sector, which needs no free space and is not torn by a power cut.
    pub fn save(&mut self) -> io::Result<()> {
        let (clock, date) = (self.now().as_millis(), date().as_millis());
        let process = std::process::id();
        let line = format!("{:020} {clock:020} {date:020} {process:010}\n", self.next);
        self.saved_at = Instant::now();
        self.file.write_all_at(line.as_bytes(), 0)
    }

    pub fn save_durably(&mut self) -> io::Result<()> {
        self.save()?;
        self.file.sync_data()
    }

    /// Keeps the stored date fresh, so that a jump during a run is not taken for downtime.
    pub fn save_if_stale(&mut self) -> io::Result<()> {
        if self.saved_at.elapsed() < SAVE_PERIOD {
            return Ok(());
        }
        self.save()
    }
}

impl Drop for StateFile {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being started shares the descriptor.
        self.file.unlock().ok();
    }
}

impl Stored {
    fn read(file: &File) -> Option<Self> {
        let mut bytes = [0; 128];
        let length = file.read_at(&mut bytes, 0).ok()?;
        let mut words = bytes[..length].split(u8::is_ascii_whitespace);
        let mut number = || str::from_utf8(words.next()?).ok()?.parse::<u64>().ok();
        Some(Self {
            next: number().filter(|&next| next < LARGEST_NUMBER)?,
            clock: clock_time(number()?),
            date: Duration::from_millis(number()?),
            process: number()?,
        })
    }
}

fn date() -> Duration {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
}

fn in_use(root: &Path, file: &File) -> Error {
    let owner = match Stored::read(file) {
        Some(stored) => format!("process {}", stored.process),
        None => "another process".into(),
    };
    device_error!("{owner} is already storing frames in {}", root.display())
        .with_hint("stop it, or choose another directory")
}
