//! Which frames the archive holds. Only the oldest folder's are in memory.
//!
//! A frame that cannot be deleted leaves the queue, so that the next oldest goes instead. It keeps
//! its lines in the log and the index, counts as protected, and is tried again now and then.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};

use super::folder::{Entry, FRAMES_PER_FOLDER, Folder, sum_of};
use super::state::StateFile;
use crate::store::files::is_full;

struct Summary {
    number: u64,
    bytes: u64,
}

#[derive(Default)]
pub(super) struct Catalogue {
    root: PathBuf,
    /// Oldest first. The last is never removed: its index vouches for the numbering.
    folders: VecDeque<Summary>,
    /// The frames of the first folder. Empty only if the archive is.
    front: VecDeque<Entry>,
    /// Whether the first folder's log may name frames that are gone.
    needs_trim: bool,
    newest: Option<Entry>,
    bytes: u64,
    /// The first folder's frames that could not be deleted.
    protected: Vec<Entry>,
    /// Earlier folders that could not be removed, with the bytes that are left in each.
    set_aside: VecDeque<Summary>,
}

impl Catalogue {
    /// Reads the indexes, and undoes what an interrupted run left half done.
    pub fn load(root: &Path, state: &mut StateFile) -> io::Result<Self> {
        let mut catalogue = Self {
            root: root.to_owned(),
            needs_trim: true,
            ..Self::default()
        };
        let numbers = Folder::list(root)?;
        for &number in &numbers {
            let folder = Folder::new(root, number);
            let mut entries = match folder.entries() {
                Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                    warn_of(&folder, &cause);
                    state.next = state.next.max(folder.end());
                    continue;
                }
                entries => entries?,
            };
            let is_last = Some(&number) == numbers.last();
            if is_last {
                tolerate(&folder, roll_back(&folder, &entries, state.next))?;
                state.next = state.next.max(number * FRAMES_PER_FOLDER);
            }
            if let Some(last) = entries.last() {
                state.advance_past(last);
            }
            // Looking at every file would make a large archive slow to open. The index can be
            // wrong only where frames were being added or deleted, by the archive or by hand.
            let ends_early = entries
                .last()
                .is_some_and(|last| !folder.path_of(last).exists());
            if is_last || ends_early || catalogue.front.is_empty() {
                entries.retain(|entry| folder.holds(entry).unwrap_or(true));
            }
            if is_last && !catalogue.front.is_empty() {
                state.save_durably()?;
                catalogue.trim_last(&folder, &entries)?;
            }
            if entries.is_empty() && !is_last {
                catalogue.retire(&folder, &[]);
                continue;
            }
            catalogue.folders.push_back(Summary { number, bytes: 0 });
            catalogue.add(&entries);
            catalogue.remove_empty_folders()?;
        }
        Ok(catalogue)
    }

    /// What deleting frames can still free, as far as is known.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn protected_bytes(&self) -> u64 {
        let folders = self.set_aside.iter().map(|folder| folder.bytes);
        sum_of(folders.chain([bytes_of(&self.protected)]))
    }

    /// A folder whose frames are still counted, though someone has moved or removed it.
    pub fn missing_folder(&self) -> Option<PathBuf> {
        let filled = self.folders.iter().filter(|summary| summary.bytes > 0);
        filled
            .map(|summary| Folder::new(&self.root, summary.number).path)
            .find(|path| matches!(path.try_exists(), Ok(false)))
    }

    pub fn oldest(&self) -> Option<Entry> {
        self.front.front().copied()
    }

    pub fn newest(&self) -> Option<Entry> {
        self.newest
    }

    /// The folder for frame `next`, which is moved past any folder that is someone else's,
    /// or protected.
    pub fn folder_for(&mut self, next: &mut u64) -> io::Result<Folder> {
        loop {
            let number = *next / FRAMES_PER_FOLDER;
            let folder = Folder::new(&self.root, number);
            if self.folders.back().is_none_or(|last| last.number != number) {
                if !folder.claim()? {
                    *next = folder.end();
                    continue;
                }
                self.folders.push_back(Summary { number, bytes: 0 });
                self.remove_empty_folders()?;
            } else if folder.is_protected() {
                let path = folder.path.display();
                tracing::warn!("{path} is write-protected; going on in the next folder");
                *next = folder.end();
                continue;
            }
            folder.create_if_missing()?;
            return Ok(folder);
        }
    }

    /// Notes frames that are now in the last folder.
    pub fn add(&mut self, entries: &[Entry]) {
        let bytes = bytes_of(entries);
        if let Some(last) = self.folders.back_mut() {
            last.bytes = last.bytes.saturating_add(bytes);
            self.bytes = self.bytes.saturating_add(bytes);
        }
        if self.folders.len() == 1 {
            self.front.extend(entries);
        }
        self.newest = entries.last().copied().or(self.newest);
    }

    /// Takes the oldest frame out of the queue, and gives the bytes that this has freed.
    pub fn delete_oldest(&mut self) -> io::Result<u64> {
        let (Some(entry), Some(summary)) = (self.oldest(), self.folders.front_mut()) else {
            return Ok(0);
        };
        let folder = Folder::new(&self.root, summary.number);
        let freed = match folder.delete(&entry) {
            Ok(()) => entry.bytes,
            Err(cause) if is_full(&cause) => return Err(cause),
            Err(cause) => {
                if self.protected.is_empty() {
                    tracing::warn!(
                        "cannot delete {}: {cause}; newer frames go instead",
                        folder.path_of(&entry).display()
                    );
                }
                self.protected.push(entry);
                0
            }
        };
        let counted = entry.bytes.min(summary.bytes);
        summary.bytes -= counted;
        self.bytes = self.bytes.saturating_sub(counted);
        self.front.pop_front();
        self.needs_trim = true;
        self.newest.take_if(|newest| *newest == entry);
        self.remove_empty_folders()?;
        Ok(freed)
    }

    /// Tries again to delete the protected frames of the first folder, and of one earlier folder.
    pub fn retry_protected(&mut self) {
        if let Some(first) = self.folders.front() {
            let (folder, before) = (Folder::new(&self.root, first.number), self.protected.len());
            self.protected.retain(|entry| folder.delete(entry).is_err());
            self.needs_trim |= self.protected.len() < before;
        }
        let Some(summary) = self.set_aside.pop_front() else {
            return;
        };
        let folder = Folder::new(&self.root, summary.number);
        let Ok(mut left) = folder.entries() else {
            return self.set_aside.push_back(summary);
        };
        left.retain(|entry| folder.delete(entry).is_err());
        if bytes_of(&left) != summary.bytes {
            self.retire(&folder, &left);
        } else if !left.is_empty() || folder.remove().is_err() {
            self.set_aside.push_back(summary);
        }
    }

    /// Takes deleted frames out of the first folder's log and index.
    pub fn trim(&mut self, state: &mut StateFile) -> io::Result<()> {
        if let Some(first) = self.folders.front().filter(|_| self.needs_trim) {
            if self.folders.len() == 1 {
                // The index may be about to lose the highest number.
                state.save_durably()?;
            }
            let folder = Folder::new(&self.root, first.number);
            let kept: Vec<Entry> = self.protected.iter().chain(&self.front).copied().collect();
            tolerate(&folder, folder.trim_to(&kept))?;
        }
        self.needs_trim = false;
        Ok(())
    }

    /// Rewriting needs space, which on a full disk the oldest frames have to give.
    fn trim_last(&mut self, folder: &Folder, entries: &[Entry]) -> io::Result<()> {
        loop {
            match folder.trim_to(entries) {
                Err(cause) if is_full(&cause) && self.oldest().is_some() => {
                    self.delete_oldest()?;
                }
                outcome => return tolerate(folder, outcome),
            }
        }
    }

    fn remove_empty_folders(&mut self) -> io::Result<()> {
        while self.front.is_empty() && self.folders.len() > 1 {
            let entries = Folder::new(&self.root, self.folders[1].number).entries()?;
            let left = std::mem::take(&mut self.protected);
            self.retire(&Folder::new(&self.root, self.folders[0].number), &left);
            self.bytes = self.bytes.saturating_sub(self.folders[0].bytes);
            self.folders.pop_front();
            self.front = entries.into();
        }
        Ok(())
    }

    /// Removes a folder that has had its turn, or else sets it aside with the frames that are left.
    fn retire(&mut self, folder: &Folder, left: &[Entry]) {
        let outcome = if left.is_empty() {
            folder.remove()
        } else {
            folder.trim_to(left)
        };
        if let Err(cause) = &outcome {
            warn_of(folder, cause);
        }
        if outcome.is_err() || !left.is_empty() {
            let (number, bytes) = (folder.number, bytes_of(left));
            self.set_aside.push_back(Summary { number, bytes });
        }
    }
}

fn bytes_of(entries: &[Entry]) -> u64 {
    sum_of(entries.iter().map(|entry| entry.bytes))
}

/// A folder that cannot be tidied must not stop the storing. A full disk is the caller's to mend.
fn tolerate(folder: &Folder, outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(cause) if !is_full(&cause) => {
            warn_of(folder, &cause);
            Ok(())
        }
        outcome => outcome,
    }
}

fn warn_of(folder: &Folder, cause: &io::Error) {
    tracing::warn!("cannot prune {}: {cause}", folder.path.display());
}

/// Deletes the frames of a commit that did not reach the log. Those below `committed` did.
fn roll_back(folder: &Folder, entries: &[Entry], committed: u64) -> io::Result<()> {
    let logged = folder.logged_names()?;
    entries
        .iter()
        .filter(|entry| entry.number >= committed && !logged.contains(&entry.name()))
        .try_for_each(|entry| folder.delete(entry))
}
