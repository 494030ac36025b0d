//! The link to the newest frame.

use std::io;
use std::path::{Path, PathBuf};
use std::{fs, mem};

use super::folder::{Entry, PRIVATE};
use crate::store::files;

pub(super) struct Latest {
    link: PathBuf,
    temporary: PathBuf,
    warned: bool,
}

impl Latest {
    pub fn new(root: &Path) -> Self {
        Self {
            link: root.join("latest"),
            temporary: root.join(PRIVATE).join(".sensorctl-latest.tmp"),
            warned: false,
        }
    }

    /// Frames matter more than the link, and FAT has no links, so a failure is only a warning.
    pub fn warn_once(&mut self, cause: &io::Error) {
        if !mem::replace(&mut self.warned, true) {
            tracing::warn!("cannot update {}: {cause}", self.link.display());
        }
    }

    pub fn is_missing(&self) -> bool {
        !files::is_taken(&self.link)
    }

    pub fn point_to(&self, frame: Option<Entry>) -> io::Result<()> {
        if files::is_taken(&self.link) && !fs::read_link(&self.link).is_ok_and(|to| is_frame(&to)) {
            return Err(io::Error::other("another file has that name"));
        }
        let Some(frame) = frame else {
            return files::remove_if_present(&self.link);
        };
        files::remove_if_present(&self.temporary)?;
        std::os::unix::fs::symlink(frame.relative_path(), &self.temporary)?;
        fs::rename(&self.temporary, &self.link)
    }
}

fn is_frame(target: &Path) -> bool {
    let parts = target.to_str().and_then(|text| text.split_once("/frame-"));
    parts.is_some_and(|(folder, _)| folder.parse::<u64>().is_ok())
}
