//! The folder that frames are being added to, which others may move or edit meanwhile.
//!
//! An editor that saves the log puts back what it read a while ago, and logrotate empties it. So
//! this keeps a copy of the log, which has a thousand lines at most, to restore lost lines from.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;

use rustix::fs::AtFlags;

use super::folder::{Entry, Folder, append_durably, whole_lines};
use crate::store::files;
use crate::store::record::logged_name;

/// A log's inode and length, which tell one that only the archive has added to from a changed one.
type Stamp = (u64, u64);

pub(super) struct Current {
    pub folder: Folder,
    handle: File,
    lines: Vec<String>,
    /// What the log must look like to be sure of holding `lines`.
    stamp: Option<Stamp>,
}

impl Current {
    pub fn open(folder: Folder) -> io::Result<Self> {
        Ok(Self {
            handle: File::open(&folder.path)?,
            stamp: None,
            lines: whole_lines(&folder.read_log()?).map(Into::into).collect(),
            folder,
        })
    }

    pub fn is_in_place(&self) -> bool {
        files::is_still_at(&self.handle, &self.folder.path)
    }

    /// Opened before frames are moved in, so that their lines follow them if the folder moves.
    pub fn open_log(&self) -> io::Result<File> {
        files::open_log(&self.folder.log())
    }

    pub fn add_to_log(&mut self, log: &File, lines: &[String]) -> io::Result<()> {
        self.folder.sync_if_present()?;
        let text = lines.join("\n") + "\n";
        append_durably(log, &text)?;
        self.lines.extend_from_slice(lines);
        if let Some((_, length)) = &mut self.stamp {
            *length += text.len() as u64;
        }
        Ok(())
    }

    /// Removes a frame that could not be logged, wherever the folder now is.
    pub fn take_back(&self, entry: &Entry) {
        rustix::fs::unlinkat(&self.handle, entry.name(), AtFlags::empty()).ok();
    }

    /// Puts back the lines that the log has lost, of frames that are still there.
    pub fn mend_log(&mut self) -> io::Result<()> {
        let found = fs::metadata(self.folder.log()).ok();
        let stamp = found.map(|found| (found.ino(), found.len()));
        if stamp.is_some() && stamp == self.stamp {
            return Ok(());
        }
        // A log that cannot be read any more is replaced, like one that was emptied.
        let old = self.folder.read_log().unwrap_or_default();
        let logged: HashSet<String> = whole_lines(&old).filter_map(logged_name).collect();
        let mut lost = Vec::new();
        self.lines.retain(|line| match logged_name(line) {
            Some(name) if logged.contains(&name) => true,
            Some(name) if files::is_taken(&self.folder.path.join(&name)) => {
                lost.push(line.clone());
                true
            }
            _ => false,
        });
        if !lost.is_empty() {
            let mut all: Vec<&str> = whole_lines(&old).collect();
            all.extend(lost.iter().map(String::as_str));
            all.sort_by_cached_key(|line| logged_name(line));
            let log = self.folder.log();
            self.folder.rewrite(&log, &old, &(all.join("\n") + "\n"))?;
            tracing::warn!(
                "{} was changed while in use; put back the lines that it lost ({})",
                log.display(),
                lost.len()
            );
        }
        // From before the reading, so that a change since then is looked at next time.
        self.stamp = stamp.filter(|_| lost.is_empty());
        Ok(())
    }
}
