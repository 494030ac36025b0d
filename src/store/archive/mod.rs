//! Storage for a service that is left alone: synced to disk, and kept within limits.
//!
//! ```text
//! latest -> 000000012/frame-000000012345.png
//! 000000012/frame-000000012345.png    at most a thousand to a folder
//! 000000012/frames.jsonl
//! .sensorctl/000000012.index          which files in that folder are the archive's own
//! .sensorctl/state                    the lock, the next number and the clock
//! ```
//!
//! Frames wait in `.sensorctl` and are committed in batches. Each step of a commit is on the disk
//! before the next begins: the frames' bytes, the index, the frames' names, the log. So the log
//! names only whole frames, and the index names whatever an interrupted commit left behind.

mod catalogue;
mod current;
mod folder;
mod latest;
mod retention;
mod state;
#[cfg(test)]
mod tests;
mod upkeep;

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rustix::fs::Advice;

use self::catalogue::Catalogue;
use self::current::Current;
use self::folder::{Entry, Folder, PRIVATE};
use self::latest::Latest;
use self::state::State;
use super::files::{self, Temporary, cannot};
use super::sink::{Contents, Report, Sink};
use super::{Format, Record, Saved};
use crate::base::error::{Error, Result};

const COMMIT_PERIOD: Duration = Duration::from_millis(250);
const LARGEST_BATCH: usize = 64;

/// Where the service keeps frames, and how many.
#[derive(Clone, Debug, PartialEq)]
pub struct ArchiveSettings {
    pub directory: PathBuf,
    /// For the frames' files together. The newest frame is kept even if it alone is larger.
    pub max_bytes: Option<u64>,
    pub max_age: Option<Duration>,
    pub min_free_bytes: u64,
    pub trial: Trial,
}

/// While it is on, the limits delete nothing, since their config may yet be refused. A limit on
/// free space that deleting could not meet is still an error. Clones share the one switch.
#[derive(Clone, Debug, Default)]
pub struct Trial(Arc<AtomicBool>);

impl Trial {
    pub fn begin() -> Self {
        Self(Arc::new(true.into()))
    }

    pub fn pass(&self) {
        self.0.store(false, Relaxed);
    }

    fn is_on(&self) -> bool {
        self.0.load(Relaxed)
    }
}

impl PartialEq for Trial {
    fn eq(&self, other: &Self) -> bool {
        self.is_on() == other.is_on()
    }
}

/// A frame that is written, but not yet synced, named or logged.
struct Staged {
    path: PathBuf,
    bytes: u64,
    born: Duration,
    record: Record,
}

pub(super) struct Archive {
    settings: ArchiveSettings,
    format: Format,
    state: State,
    catalogue: Catalogue,
    current: Option<Current>,
    latest: Latest,
    staged: VecDeque<Staged>,
    committed_at: Option<Instant>,
    trimmed_at: Instant,
    reviewed_at: Instant,
}

impl Archive {
    pub fn open(settings: ArchiveSettings, format: Format) -> Result<Self> {
        let root = settings.directory.clone();
        let private = root.join(PRIVATE);
        fs::create_dir_all(&private).map_err(|cause| cannot("create", &private, cause))?;
        let mut state = State::lock(&root)?;
        let catalogue = clear_temporaries(&private)
            .and_then(|()| Catalogue::load(&root, &mut state))
            .map_err(|cause| cannot("open the frames in", &root, cause))?;
        let mut archive = Self {
            settings,
            format,
            state,
            catalogue,
            current: None,
            latest: Latest::new(&root),
            staged: VecDeque::new(),
            committed_at: None,
            trimmed_at: Instant::now(),
            reviewed_at: Instant::now(),
        };
        archive.link_newest();
        archive.attempt(Self::catch_up)?;
        Ok(archive)
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<()> {
        let outcome = self.state.check_in_place().and_then(|()| work(self));
        outcome.map_err(|cause| self.failure(cause))
    }

    fn failure(&self, cause: io::Error) -> Error {
        // The likely reason for a file that is suddenly not found.
        let cause = self.state.check_in_place().err().unwrap_or(cause);
        cannot("store frames in", &self.settings.directory, cause)
    }

    fn stage(
        &mut self,
        contents: Contents<'_>,
        record: Record,
        report: Report<'_>,
    ) -> io::Result<()> {
        let private = self.settings.directory.join(PRIVATE);
        let bytes = contents.bytes();
        let temporary = match Temporary::holding(&private, contents) {
            Err(cause) if files::is_full(&cause) => {
                // Staged frames can only make way once they are committed.
                self.commit(report)?;
                self.with_room(bytes, |_| Temporary::holding(&private, contents))?
            }
            outcome => outcome?,
        };
        // Starts the write-back now, so that the commit has little left to wait for.
        rustix::fs::fadvise(&temporary.file, 0, None, Advice::DontNeed).ok();
        self.staged.push_back(Staged {
            path: temporary.keep(),
            bytes,
            born: self.state.now(),
            record,
        });
        Ok(())
    }

    fn staged_bytes(&self) -> u64 {
        self.staged.iter().map(|frame| frame.bytes).sum()
    }

    fn commit(&mut self, report: Report<'_>) -> io::Result<()> {
        while !self.staged.is_empty() {
            if let Err(cause) = self.commit_to_one_folder(report) {
                for frame in self.staged.drain(..) {
                    fs::remove_file(frame.path).ok();
                }
                return Err(cause);
            }
            self.committed_at = Some(Instant::now());
        }
        Ok(())
    }

    fn commit_to_one_folder(&mut self, report: Report<'_>) -> io::Result<()> {
        self.follow_changes()?;
        let folder = self.with_room(0, |archive| {
            archive.catalogue.folder_for(&mut archive.state.next)
        })?;
        let kept = (self.current.take()).filter(|open| open.folder.number == folder.number);
        let mut current = kept.map_or_else(|| Current::open(folder.clone()), Ok)?;
        let outcome = self.commit_to(&mut current, report);
        self.current = Some(current);
        outcome
    }

    fn commit_to(&mut self, current: &mut Current, report: Report<'_>) -> io::Result<()> {
        let folder = current.folder.clone();
        let entries = self.name_staged(&folder);
        let Some(last) = entries.last() else {
            self.state.next = folder.end();
            return Ok(());
        };
        let lines: Vec<String> = (entries.iter().zip(&self.staged))
            .map(|(entry, frame)| frame.record.log_line(Some(&entry.name())))
            .collect();
        for frame in self.staged.iter().take(entries.len()) {
            File::open(&frame.path)?.sync_all()?;
        }
        self.with_room(0, |_| folder.add_to_index(&entries))?;
        self.publish(current, &entries, &lines)?;

        self.staged.drain(..entries.len());
        self.catalogue.add(&entries);
        self.state.next = last.number + 1;
        self.link_newest();
        for (entry, log_line) in entries.iter().zip(&lines) {
            report(Saved {
                path: Some(&folder.path_of(entry)),
                log_line,
                bytes: entry.bytes,
            });
        }
        self.with_room(0, |archive| archive.state.save())
    }

    fn link_newest(&mut self) {
        let link = |archive: &mut Self| archive.latest.point_to(archive.catalogue.newest());
        if let Err(cause) = self.with_room(0, link) {
            self.latest.warn_once(&cause);
        }
    }

    /// Numbers as many staged frames as the folder has free names for.
    fn name_staged(&self, folder: &Folder) -> Vec<Entry> {
        let mut numbers = self.state.next..folder.end();
        let name = |frame: &Staged| {
            let entry = |number| Entry {
                number,
                format: self.format,
                bytes: frame.bytes,
                born: frame.born,
            };
            (numbers.by_ref().map(entry)).find(|entry| !files::is_taken(&folder.path_of(entry)))
        };
        self.staged.iter().map_while(name).collect()
    }

    /// Moves frames into their folder and logs them, or else takes them out again.
    fn publish(
        &mut self,
        current: &mut Current,
        entries: &[Entry],
        lines: &[String],
    ) -> io::Result<()> {
        let mut moved = 0;
        let outcome = self.with_room(0, |archive| {
            let log = current.open_log()?;
            for (entry, frame) in entries.iter().zip(&archive.staged).skip(moved) {
                files::rename_new(&frame.path, &current.folder.path_of(entry))?;
                moved += 1;
            }
            current.add_to_log(&log, lines)
        });
        if outcome.is_err() {
            for entry in &entries[..moved] {
                current.take_back(entry);
            }
        }
        outcome
    }
}

impl Sink for Archive {
    fn write(&mut self, contents: Contents<'_>, record: Record, report: Report<'_>) -> Result<()> {
        self.attempt(Self::review_if_due)?;
        self.make_room_for(contents.bytes(), report)?;
        self.attempt(|archive| {
            archive.stage(contents, record, report)?;
            let due = (archive.committed_at).is_none_or(|last| last.elapsed() >= COMMIT_PERIOD);
            if due || archive.staged.len() >= LARGEST_BATCH || archive.exceeds_bytes(0) {
                archive.commit(report)?;
                archive.enforce_limits(0)?;
            }
            archive.trim_if_due()
        })
    }

    fn idle(&mut self, report: Report<'_>) -> Result<()> {
        self.attempt(|archive| {
            archive.commit(report)?;
            archive.review_if_due()?;
            archive.enforce_limits(0)?;
            archive.free_space(0)?;
            archive.trim_if_due()?;
            archive.with_room(0, |archive| archive.state.save_if_stale())
        })
    }

    fn finish(&mut self, report: Report<'_>) -> Result<()> {
        self.attempt(|archive| {
            let committed = archive.commit(report);
            committed.and(archive.review()).and(archive.catch_up())?;
            archive.state.save_durably()
        })
    }
}

fn clear_temporaries(private: &Path) -> io::Result<()> {
    for entry in fs::read_dir(private)? {
        let entry = entry?;
        if entry.file_name().to_str().is_some_and(Temporary::is_name) {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
