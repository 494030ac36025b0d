//! Which frames the archive holds. Only the oldest folder's are in memory.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};

use super::folder::{Entry, FRAMES_PER_FOLDER, Folder};
use super::state::State;
use crate::store::files::is_full;

struct Summary {
    number: u64,
    bytes: u64,
}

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
}

impl Catalogue {
    /// Reads the indexes, and undoes what an interrupted run left half done.
    pub fn load(root: &Path, state: &mut State) -> io::Result<Self> {
        let mut catalogue = Self {
            root: root.to_owned(),
            folders: VecDeque::new(),
            front: VecDeque::new(),
            needs_trim: true,
            newest: None,
            bytes: 0,
        };
        let numbers = Folder::list(root)?;
        for &number in &numbers {
            let folder = Folder::new(root, number);
            let mut entries = folder.entries()?;
            let is_last = Some(&number) == numbers.last();
            if is_last {
                roll_back(&folder, &entries, state.next)?;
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
                entries = present(&folder, entries)?;
            }
            if is_last && !catalogue.front.is_empty() {
                state.save_durably()?;
                catalogue.trim_last(&folder, &entries)?;
            }
            if entries.is_empty() && !is_last {
                folder.remove()?;
                continue;
            }
            catalogue.folders.push_back(Summary { number, bytes: 0 });
            catalogue.add(&entries);
            catalogue.remove_empty_folders()?;
        }
        Ok(catalogue)
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn oldest(&self) -> Option<Entry> {
        self.front.front().copied()
    }

    pub fn newest(&self) -> Option<Entry> {
        self.newest
    }

    /// The folder for frame `next`, which is moved past any folder that is someone else's.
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
            }
            folder.create_if_missing()?;
            return Ok(folder);
        }
    }

    /// Notes frames that are now in the last folder.
    pub fn add(&mut self, entries: &[Entry]) {
        let bytes: u64 = entries.iter().map(|entry| entry.bytes).sum();
        if let Some(last) = self.folders.back_mut() {
            last.bytes += bytes;
            self.bytes = self.bytes.saturating_add(bytes);
        }
        if self.folders.len() == 1 {
            self.front.extend(entries);
        }
        self.newest = entries.last().copied().or(self.newest);
    }

    pub fn delete_oldest(&mut self) -> io::Result<()> {
        let (Some(entry), Some(summary)) = (self.oldest(), self.folders.front_mut()) else {
            return Ok(());
        };
        let folder = Folder::new(&self.root, summary.number);
        match folder.delete(&entry) {
            // One protected file must not stop all retention.
            Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                tracing::warn!(
                    "cannot delete {}: {cause}",
                    folder.path_of(&entry).display()
                );
            }
            outcome => outcome?,
        }
        let counted = entry.bytes.min(summary.bytes);
        summary.bytes -= counted;
        self.bytes = self.bytes.saturating_sub(counted);
        self.front.pop_front();
        self.needs_trim = true;
        self.newest.take_if(|newest| *newest == entry);
        self.remove_empty_folders()
    }

    /// Takes deleted frames out of the first folder's log and index.
    pub fn trim(&mut self, state: &mut State) -> io::Result<()> {
        if let Some(first) = self.folders.front().filter(|_| self.needs_trim) {
            if self.folders.len() == 1 {
                // The index may be about to lose the highest number.
                state.save_durably()?;
            }
            Folder::new(&self.root, first.number).trim_to(self.front.make_contiguous())?;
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
                outcome => return outcome,
            }
        }
    }

    fn remove_empty_folders(&mut self) -> io::Result<()> {
        while self.front.is_empty() && self.folders.len() > 1 {
            let entries = Folder::new(&self.root, self.folders[1].number).entries()?;
            Folder::new(&self.root, self.folders[0].number).remove()?;
            self.bytes = self.bytes.saturating_sub(self.folders[0].bytes);
            self.folders.pop_front();
            self.front = entries.into();
        }
        Ok(())
    }
}

/// Deletes the frames of a commit that did not reach the log. Those below `committed` did.
fn roll_back(folder: &Folder, entries: &[Entry], committed: u64) -> io::Result<()> {
    let logged = folder.logged_names()?;
    entries
        .iter()
        .filter(|entry| entry.number >= committed && !logged.contains(&entry.name()))
        .try_for_each(|entry| folder.delete(entry))
}

fn present(folder: &Folder, entries: Vec<Entry>) -> io::Result<Vec<Entry>> {
    let mut found = Vec::new();
    for entry in entries {
        if folder.holds(&entry)? {
            found.push(entry);
        }
    }
    Ok(found)
}
