//! All the frames of a run in one file, which gets its name at the end.

use std::io;
use std::path::{Path, PathBuf};

use super::files::{self, Temporary, cannot};
use super::sink::{Contents, Report, Sink};
use super::{Format, Record, Saved};
use crate::base::error::{Cause, Error, Result};

pub(super) struct OneFile {
    path: PathBuf,
    /// `path`, with links followed.
    target: PathBuf,
    overwrite: bool,
    format: Format,
    /// `None` once the file is finished, or spoilt.
    temporary: Option<Temporary>,
    frames: u64,
    bytes: u64,
}

impl OneFile {
    pub fn open(path: PathBuf, overwrite: bool, format: Format) -> Result<Self> {
        let target = files::follow_links(&path);
        let temporary = Temporary::inside(files::folder_of(&target))
            .map_err(|cause| cannot("write", &path, cause))?;
        Ok(Self {
            path,
            target,
            overwrite,
            format,
            temporary: Some(temporary),
            frames: 0,
            bytes: 0,
        })
    }
}

impl Sink for OneFile {
    fn write(&mut self, contents: Contents<'_>, record: Record, report: Report<'_>) -> Result<()> {
        if self.frames > 0 && !self.format.concatenates() {
            return Err(holds_one_frame(&self.path, self.format));
        }
        let Some(temporary) = &self.temporary else {
            return Err(device_error!("{} is closed", self.path.display()));
        };
        if let Err(cause) = files::write(&temporary.file, contents) {
            if temporary.file.set_len(self.bytes).is_err() {
                self.temporary = None;
            }
            return Err(cannot("write", &self.path, cause));
        }
        self.frames += 1;
        self.bytes += contents.bytes();
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        report(Saved {
            path: Some(&self.path),
            log_line: &record.log_line(Some(&name)),
            bytes: contents.bytes(),
        });
        Ok(())
    }

    fn finish(&mut self, _report: Report<'_>) -> Result<()> {
        let Some(mut temporary) = self.temporary.take().filter(|_| self.frames > 0) else {
            return Ok(());
        };
        if temporary.is_lost() {
            let name = self.path.display();
            tracing::warn!("the unfinished {name} was moved or removed: writing it again");
            temporary = temporary
                .copy()
                .map_err(|cause| cannot("write", &self.path, cause))?;
        }
        let renamed = if self.overwrite {
            temporary.rename_over(&self.target)
        } else {
            temporary.rename_new(&self.target)
        };
        renamed.map_err(|cause| {
            let error = match cause.kind() {
                // With no cause: it is too late for the advice that goes with that.
                io::ErrorKind::AlreadyExists => Error::input(exists(&self.path).to_string()),
                _ => cannot("write", &self.path, cause),
            };
            // A capture cannot be repeated, so its frames are not thrown away.
            error.with_hint(format!("the frames are in {}", temporary.keep().display()))
        })
    }
}

pub(super) fn exists(path: &Path) -> Error {
    input_error!("{} already exists", path.display()).because(Cause::OutputExists)
}

pub(super) fn holds_one_frame(path: &Path, format: Format) -> Error {
    let error = input_error!("a {format} file holds only one frame");
    error.at(path.display()).because(Cause::OneFrameOnly)
}
