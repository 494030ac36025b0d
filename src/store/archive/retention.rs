//! Retention: deleting the oldest frames, to stay within the limits on bytes, age and free space.
//!
//! Room is made before a frame is written, so that the limits hold while it is written too. That is
//! why they take `incoming`: bytes that are on their way, which the catalogue does not count yet.
//!
//! Frames go oldest first, and only those that an index names: what is left is the latest stretch
//! of frames, and nobody else's file is touched. A file goes before its lines in the log and the
//! index, which are trimmed in batches. So a crash can leave a line without a file, which the next
//! start drops, but never a file that nothing would delete.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::catalogue::Catalogue;
use super::folder::sum_of;
use super::latest::Latest;
use super::state::StateFile;
use crate::store::files::{self, is_full};

/// Kept free beyond the user's limit, for the logs and the indexes.
const HEADROOM: u64 = 1 << 20;
/// A backlog, as after a limit is lowered, is worked off in steps so that frames keep flowing.
const DELETIONS_PER_STEP: usize = 32;
const CATCH_UP_TIME: Duration = Duration::from_secs(2);
const TRIM_PERIOD: Duration = Duration::from_secs(1);
const FULL_DISK_RETRIES: u32 = 4;

/// Where the service keeps frames, and how many.
#[derive(Clone, Debug)]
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

/// The committed frames, and the limits that they are kept within.
pub(super) struct Retention {
    pub settings: ArchiveSettings,
    pub state: StateFile,
    pub catalogue: Catalogue,
    pub latest: Latest,
    pub trimmed_at: Instant,
}

impl Retention {
    pub fn link_newest(&mut self) {
        let link = |kept: &mut Self| kept.latest.point_to(kept.catalogue.newest());
        if let Err(cause) = self.with_room(0, link) {
            self.latest.warn_once(&cause);
        }
    }

    pub fn exceeds_bytes(&self, incoming: u64) -> bool {
        self.settings.max_bytes.is_some_and(|most| {
            // If protected frames alone fill the limit, deleting all the others would not meet it.
            let protected = Some(self.catalogue.protected_bytes()).filter(|&bytes| bytes < most);
            let others = [self.catalogue.bytes(), incoming];
            sum_of(others.into_iter().chain(protected)) > most
        })
    }

    /// Takes one step towards the limits on bytes and age. True if they are met.
    pub fn enforce_limits(&mut self, incoming: u64) -> io::Result<bool> {
        if self.settings.trial.is_on() {
            return Ok(true);
        }
        let now = self.state.now();
        for _ in 0..DELETIONS_PER_STEP {
            let Some(oldest) = self.catalogue.oldest() else {
                return Ok(true);
            };
            let age = now.saturating_sub(oldest.born);
            let too_old = self.settings.max_age.is_some_and(|most| age > most);
            let too_much = self.exceeds_bytes(incoming) && self.catalogue.newest() != Some(oldest);
            if !too_old && !too_much {
                return Ok(true);
            }
            self.delete_oldest()?;
        }
        Ok(false)
    }

    /// Meets the limit on free space. If that cannot be done, stops deleting and returns false.
    pub fn free_space(&mut self, incoming: u64) -> io::Result<bool> {
        let Some(free) = files::free_bytes(&self.settings.directory)? else {
            return Ok(true);
        };
        let mut lacking = self.wanted_free(incoming).saturating_sub(free);
        // Asked again at each frame, since the oldest may turn out to be protected.
        while lacking <= self.catalogue.bytes() {
            if lacking == 0 || self.settings.trial.is_on() {
                return Ok(true);
            }
            if self.catalogue.oldest().is_none() {
                break;
            }
            // Counted, not measured again: some file systems show freed space only later.
            lacking = lacking.saturating_sub(self.delete_oldest()?);
        }
        Ok(false)
    }

    /// Runs `work`, deleting frames and trying again if the disk turns out to be full. A quota, a
    /// lack of inodes or another writer can cause that while there seems to be space.
    ///
    /// This deletes during a trial too: no setting asks for it, and no config could store without.
    pub fn with_room<T>(
        &mut self,
        bytes: u64,
        mut work: impl FnMut(&mut Self) -> io::Result<T>,
    ) -> io::Result<T> {
        for retry in 0..FULL_DISK_RETRIES {
            match work(self) {
                Err(cause) if is_full(&cause) && self.catalogue.oldest().is_some() => {
                    self.delete_bytes(bytes.max(HEADROOM / 16) << retry)?;
                }
                outcome => return outcome,
            }
        }
        work(self)
    }

    /// Applies the limits and brings the log up to date, at the start and the end of a run.
    pub fn catch_up(&mut self) -> io::Result<()> {
        let start = Instant::now();
        while !self.enforce_limits(0)? && start.elapsed() < CATCH_UP_TIME {}
        self.trim()
    }

    pub fn trim_if_due(&mut self) -> io::Result<()> {
        if self.trimmed_at.elapsed() < TRIM_PERIOD {
            return Ok(());
        }
        self.trim()
    }

    fn trim(&mut self) -> io::Result<()> {
        self.with_room(0, |kept| kept.catalogue.trim(&mut kept.state))?;
        self.trimmed_at = Instant::now();
        Ok(())
    }

    pub fn wanted_free(&self, incoming: u64) -> u64 {
        self.settings
            .min_free_bytes
            .saturating_add(HEADROOM + incoming)
    }

    fn delete_bytes(&mut self, mut bytes: u64) -> io::Result<()> {
        while bytes > 0 && self.catalogue.oldest().is_some() {
            bytes = bytes.saturating_sub(self.delete_oldest()?);
        }
        Ok(())
    }

    fn delete_oldest(&mut self) -> io::Result<u64> {
        if self.catalogue.oldest() == self.catalogue.newest() {
            // If the link cannot be removed, it could not be made either.
            self.latest.point_to(None).ok();
        }
        self.catalogue.delete_oldest()
    }
}
