//! Noticing what people and other programs do to the archive while it is open.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::Archive;
use super::catalogue::Catalogue;
use super::current::Current;

const REVIEW_PERIOD: Duration = Duration::from_secs(2);

impl Archive {
    /// Looks at the folder that is being added to. This comes before each commit.
    pub(super) fn follow_changes(&mut self) -> io::Result<()> {
        if let Some(gone) = self.current.take_if(|current| !current.is_in_place()) {
            return self.count_again(&gone.folder.path);
        }
        self.with_room(0, |archive| {
            archive.current.as_mut().map_or(Ok(()), Current::mend_log)
        })
    }

    pub(super) fn review_if_due(&mut self) -> io::Result<()> {
        if self.reviewed_at.elapsed() < REVIEW_PERIOD {
            return Ok(());
        }
        self.review()
    }

    /// Looks at every folder and at the link.
    pub(super) fn review(&mut self) -> io::Result<()> {
        self.follow_changes()?;
        if let Some(folder) = self.catalogue.missing_folder() {
            self.count_again(&folder)?;
        }
        self.catalogue.retry_protected();
        if self.latest.is_missing() {
            self.link_newest();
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
        self.catalogue = Catalogue::load(&self.settings.directory, &mut self.state)?;
        self.link_newest();
        Ok(())
    }
}
