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

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::Advice;

use self::catalogue::Catalogue;
use self::current::Current;
use self::folder::{Entry, Folder, PRIVATE};
use self::latest::Latest;
use self::retention::Retention;
pub use self::retention::{ArchiveSettings, Trial};
use self::state::StateFile;
use super::files::{self, Temporary, cannot};
use super::sink::{Contents, Report, Sink};
use super::{Format, Record, Saved};
use crate::base::error::{Error, Result};

const COMMIT_PERIOD: Duration = Duration::from_millis(250);
const LARGEST_BATCH: usize = 64;
/// How often to look for what people and other programs have done to the open archive.
const REVIEW_PERIOD: Duration = Duration::from_secs(2);

/// A frame that is written, but not yet synced, named or logged.
struct Staged {
    path: PathBuf,
    bytes: u64,
    born: Duration,
    record: Record,
}

pub(super) struct Archive {
    /// The frames that have been committed.
    kept: Retention,
    format: Format,
    current: Option<Current>,
    staged: VecDeque<Staged>,
    committed_at: Option<Instant>,
    reviewed_at: Instant,
}

impl Archive {
    pub fn open(settings: ArchiveSettings, format: Format) -> Result<Self> {
        let root = settings.directory.clone();
        let private = root.join(PRIVATE);
        fs::create_dir_all(&private).map_err(|cause| cannot("create", &private, cause))?;
        let mut state = StateFile::lock(&root)?;
        let catalogue = files::clear_temporaries(&private)
            .and_then(|()| Catalogue::load(&root, &mut state))
            .map_err(|cause| cannot("open the frames in", &root, cause))?;
        let mut archive = Self {
            kept: Retention {
                settings,
                state,
                catalogue,
                latest: Latest::new(&root),
                trimmed_at: Instant::now(),
            },
            format,
            current: None,
            staged: VecDeque::new(),
            committed_at: None,
            reviewed_at: Instant::now(),
        };
        archive.kept.link_newest();
        archive.attempt(|archive| archive.kept.catch_up())?;
        Ok(archive)
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<()> {
        let outcome = self.kept.state.check_in_place().and_then(|()| work(self));
        outcome.map_err(|cause| self.failure(cause))
    }

    fn failure(&self, cause: io::Error) -> Error {
        // The likely reason for a file that is suddenly not found.
        let cause = self.kept.state.check_in_place().err().unwrap_or(cause);
        cannot("store frames in", &self.kept.settings.directory, cause)
    }

    /// Applies every limit as if a frame of `bytes` were already stored.
    fn make_room_for(&mut self, bytes: u64, report: Report<'_>) -> Result<()> {
        let mut work = || {
            let incoming = self.staged_bytes() + bytes;
            self.kept.enforce_limits(incoming)?;
            if !self.kept.exceeds_bytes(incoming) && self.kept.free_space(bytes)? {
                return Ok(true);
            }
            // Staged frames can only make way once they are committed.
            self.commit(report)?;
            self.kept.enforce_limits(bytes)?;
            self.kept.free_space(bytes)
        };
        match work() {
            Ok(true) => Ok(()),
            Ok(false) => Err(device_error!(
                "cannot store frames in {}: the disk is full, and deleting every stored frame \
                 would not leave {} bytes free",
                self.kept.settings.directory.display(),
                self.kept.wanted_free(bytes),
            )
            .with_hint("free some space, lower the limit on free space, or use another disk")),
            Err(cause) => Err(self.failure(cause)),
        }
    }

    fn stage(
        &mut self,
        contents: Contents<'_>,
        record: Record,
        report: Report<'_>,
    ) -> io::Result<()> {
        let private = self.kept.settings.directory.join(PRIVATE);
        let bytes = contents.bytes();
        let temporary = match Temporary::holding(&private, contents) {
            Err(cause) if files::is_full(&cause) => {
                // Staged frames can only make way once they are committed.
                self.commit(report)?;
                self.kept
                    .with_room(bytes, |_| Temporary::holding(&private, contents))?
            }
            outcome => outcome?,
        };
        // Starts the write-back now, so that the commit has little left to wait for.
        rustix::fs::fadvise(&temporary.file, 0, None, Advice::DontNeed).ok();
        self.staged.push_back(Staged {
            path: temporary.keep(),
            bytes,
            born: self.kept.state.now(),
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
        let claim = |kept: &mut Retention| kept.catalogue.folder_for(&mut kept.state.next);
        let folder = self.kept.with_room(0, claim)?;
        let open = (self.current.take()).filter(|open| open.folder.number == folder.number);
        let mut current = open.map_or_else(|| Current::open(folder.clone()), Ok)?;
        let outcome = self.commit_to(&mut current, report);
        self.current = Some(current);
        outcome
    }

    fn commit_to(&mut self, current: &mut Current, report: Report<'_>) -> io::Result<()> {
        let folder = current.folder.clone();
        let entries = self.name_staged(&folder);
        let Some(last) = entries.last() else {
            self.kept.state.next = folder.end();
            return Ok(());
        };
        let lines: Vec<String> = (entries.iter().zip(&self.staged))
            .map(|(entry, frame)| frame.record.log_line(Some(&entry.name())))
            .collect();
        for frame in self.staged.iter().take(entries.len()) {
            File::open(&frame.path)?.sync_all()?;
        }
        self.kept.with_room(0, |_| folder.add_to_index(&entries))?;
        self.publish(current, &entries, &lines)?;

        self.staged.drain(..entries.len());
        self.kept.catalogue.add(&entries);
        self.kept.state.next = last.number + 1;
        self.kept.link_newest();
        for (entry, log_line) in entries.iter().zip(&lines) {
            report(Saved {
                path: Some(&folder.path_of(entry)),
                log_line,
                bytes: entry.bytes,
            });
        }
        self.kept.with_room(0, |kept| kept.state.save())
    }

    /// Numbers as many staged frames as the folder has free names for.
    fn name_staged(&self, folder: &Folder) -> Vec<Entry> {
        let mut numbers = self.kept.state.next..folder.end();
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
        let outcome = self.kept.with_room(0, |_| {
            let log = current.open_log()?;
            for (entry, frame) in entries.iter().zip(&self.staged).skip(moved) {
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

    /// Looks at the folder that is being added to. This comes before each commit.
    fn follow_changes(&mut self) -> io::Result<()> {
        if let Some(gone) = self.current.take_if(|current| !current.is_in_place()) {
            return self.count_again(&gone.folder.path);
        }
        let Some(current) = &mut self.current else {
            return Ok(());
        };
        self.kept.with_room(0, |_| current.mend_log())
    }

    fn review_if_due(&mut self) -> io::Result<()> {
        if self.reviewed_at.elapsed() < REVIEW_PERIOD {
            return Ok(());
        }
        self.review()
    }

    /// Looks at every folder and at the link.
    fn review(&mut self) -> io::Result<()> {
        self.follow_changes()?;
        if let Some(folder) = self.kept.catalogue.missing_folder() {
            self.count_again(&folder)?;
        }
        self.kept.catalogue.retry_protected();
        if self.kept.latest.is_missing() {
            self.kept.link_newest();
        }
        self.reviewed_at = Instant::now();
        Ok(())
    }

    /// Frames that are gone must not count, or others would be deleted to make room for them.
    fn count_again(&mut self, folder: &Path) -> io::Result<()> {
        tracing::warn!(
            "{} was moved, replaced or removed; going on with the frames that are left",
            folder.display()
        );
        self.kept.catalogue = Catalogue::load(&self.kept.settings.directory, &mut self.kept.state)?;
        self.kept.link_newest();
        Ok(())
    }
}

impl Sink for Archive {
    fn write(&mut self, contents: Contents<'_>, record: Record, report: Report<'_>) -> Result<()> {
        self.attempt(Self::review_if_due)?;
        self.make_room_for(contents.bytes(), report)?;
        self.attempt(|archive| {
            archive.stage(contents, record, report)?;
            let due = (archive.committed_at).is_none_or(|last| last.elapsed() >= COMMIT_PERIOD);
            let is_over_limit = archive.kept.exceeds_bytes(archive.staged_bytes());
            if due || archive.staged.len() >= LARGEST_BATCH || is_over_limit {
                archive.commit(report)?;
                archive.kept.enforce_limits(0)?;
            }
            archive.kept.trim_if_due()
        })
    }

    fn idle(&mut self, report: Report<'_>) -> Result<()> {
        self.attempt(|archive| {
            archive.commit(report)?;
            archive.review_if_due()?;
            archive.kept.enforce_limits(0)?;
            archive.kept.free_space(0)?;
            archive.kept.trim_if_due()?;
            archive.kept.with_room(0, |kept| kept.state.save_if_stale())
        })
    }

    fn finish(&mut self, report: Report<'_>) -> Result<()> {
        self.attempt(|archive| {
            let committed = archive.commit(report);
            committed
                .and(archive.review())
                .and(archive.kept.catch_up())?;
            archive.kept.state.save_durably()
        })
    }
}
