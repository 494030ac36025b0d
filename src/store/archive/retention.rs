//! When the archive deletes its oldest frames.

use std::io;
use std::time::{Duration, Instant};

use super::Archive;
use crate::error::{Error, Result};
use crate::store::files::{self, is_full};
use crate::store::sink::Report;

/// Kept free beyond the user's limit, for the logs and the indexes.
const HEADROOM: u64 = 1 << 20;
/// A backlog, as after a limit is lowered, is worked off in steps so that frames keep flowing.
const DELETIONS_PER_STEP: usize = 32;
const CATCH_UP_TIME: Duration = Duration::from_secs(2);
const TRIM_PERIOD: Duration = Duration::from_secs(1);
const FULL_DISK_RETRIES: u32 = 4;

impl Archive {
    /// Applies every limit as if a frame of `bytes` were already stored.
    pub(super) fn make_room_for(&mut self, bytes: u64, report: Report<'_>) -> Result<()> {
        let mut work = || {
            self.enforce_limits(bytes)?;
            if !self.exceeds_bytes(bytes) && self.free_space(bytes)? {
                return Ok(true);
            }
            // Staged frames can only make way once they are committed.
            self.commit(report)?;
            self.enforce_limits(bytes)?;
            self.free_space(bytes)
        };
        match work() {
            Ok(true) => Ok(()),
            Ok(false) => Err(Error::device(format!(
                "cannot store frames in {}: the disk is full, and deleting every stored frame \
                 would not leave {} bytes free",
                self.settings.directory.display(),
                self.wanted_free(bytes),
            ))
            .with_hint("free some space, lower the limit on free space, or use another disk")),
            Err(cause) => Err(self.failure(cause)),
        }
    }

    pub(super) fn exceeds_bytes(&self, incoming: u64) -> bool {
        let total = self
            .catalogue
            .bytes()
            .saturating_add(self.staged_bytes() + incoming);
        self.settings.max_bytes.is_some_and(|most| total > most)
    }

    /// Takes one step towards the limits on bytes and age. True if they are met.
    pub(super) fn enforce_limits(&mut self, incoming: u64) -> io::Result<bool> {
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

    /// Meets the limit on free space. If that cannot be done, deletes nothing and returns false.
    pub(super) fn free_space(&mut self, incoming: u64) -> io::Result<bool> {
        let Some(free) = files::free_bytes(&self.settings.directory)? else {
            return Ok(true);
        };
        let lacking = self.wanted_free(incoming).saturating_sub(free);
        if lacking > self.catalogue.bytes() {
            return Ok(false);
        }
        // Counted, not measured again: some file systems show freed space only later.
        self.delete_bytes(lacking)?;
        Ok(true)
    }

    /// Runs `work`, deleting frames and trying again if the disk turns out to be full. A quota, a
    /// lack of inodes or another writer can cause that while there seems to be space.
    pub(super) fn with_room<T>(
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
    pub(super) fn catch_up(&mut self) -> io::Result<()> {
        let start = Instant::now();
        while !self.enforce_limits(0)? && start.elapsed() < CATCH_UP_TIME {}
        self.trim()
    }

    pub(super) fn trim_if_due(&mut self) -> io::Result<()> {
        if self.trimmed_at.elapsed() < TRIM_PERIOD {
            return Ok(());
        }
        self.trim()
    }

    fn trim(&mut self) -> io::Result<()> {
        self.with_room(0, |archive| archive.catalogue.trim(&mut archive.state))?;
        self.trimmed_at = Instant::now();
        Ok(())
    }

    fn wanted_free(&self, incoming: u64) -> u64 {
        self.settings
            .min_free_bytes
            .saturating_add(HEADROOM + incoming)
    }

    fn delete_bytes(&mut self, bytes: u64) -> io::Result<()> {
        let goal = self.catalogue.bytes().saturating_sub(bytes);
        while self.catalogue.bytes() > goal && self.catalogue.oldest().is_some() {
            self.delete_oldest()?;
        }
        Ok(())
    }

    fn delete_oldest(&mut self) -> io::Result<()> {
        if self.catalogue.oldest() == self.catalogue.newest() {
            // If the link cannot be removed, it could not be made either.
            self.latest.point_to(None).ok();
        }
        self.catalogue.delete_oldest()
    }
}
