//! A numbered file for each frame, and a log, in a folder that others may write to as well.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::Access;

use super::files::{self, Temporary, cannot};
use super::record::LOG_NAME;
use super::sink::{Contents, Report, Sink};
use super::{Format, Record, Saved};
use crate::error::Result;

pub(super) struct Directory {
    path: PathBuf,
    format: Format,
    /// Wider than any number that is read from a name, so that it cannot overflow.
    next: u128,
    /// Opened with the first frame, so that a failed run leaves no empty log.
    log: Option<File>,
}

impl Directory {
    pub fn open(path: PathBuf, format: Format) -> Result<Self> {
        fs::create_dir_all(&path).map_err(|cause| cannot("create", &path, cause))?;
        rustix::fs::access(&path, Access::WRITE_OK)
            .map_err(|cause| cannot("write to", &path, cause))?;
        let next = first_free_number(&path).map_err(|cause| cannot("read", &path, cause))?;
        Ok(Self {
            path,
            format,
            next,
            log: None,
        })
    }

    fn next_name(&self) -> String {
        format!("frame-{:06}.{}", self.next, self.format.extension())
    }

    /// Saves the frame under the next name that is free, and returns that name.
    fn save(&mut self, contents: Contents<'_>) -> io::Result<String> {
        let mut temporary = Temporary::holding(&self.path, contents)?;
        loop {
            let name = self.next_name();
            match temporary.rename_new(&self.path.join(&name)) {
                Ok(()) => {
                    self.next += 1;
                    return Ok(name);
                }
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => self.next += 1,
                Err(cause) => return Err(cause),
            }
        }
    }

    fn log(&mut self, line: &str) -> io::Result<()> {
        let log = match &mut self.log {
            Some(log) => log,
            unopened => unopened.insert(files::open_log(&self.path.join(LOG_NAME))?),
        };
        // Taking back half a line must not cut another process's line. Where the file system
        // has no locks, appending alone keeps whole lines apart.
        log.lock().ok();
        let outcome = files::append_lines(log, &format!("{line}\n"));
        log.unlock().ok();
        outcome
    }
}

impl Sink for Directory {
    fn write(&mut self, contents: Contents<'_>, record: Record, report: Report<'_>) -> Result<()> {
        let name = self
            .save(contents)
            .map_err(|cause| cannot("write", &self.path.join(self.next_name()), cause))?;
        let path = self.path.join(&name);
        let log_line = record.log_line(Some(&name));
        if let Err(cause) = self.log(&log_line) {
            // The files, the log and the count of saved frames must agree.
            fs::remove_file(&path).ok();
            return Err(cannot("write", &self.path.join(LOG_NAME), cause));
        }
        report(Saved {
            path: Some(&path),
            log_line: &log_line,
            bytes: contents.bytes(),
        });
        Ok(())
    }
}

fn first_free_number(folder: &Path) -> io::Result<u128> {
    let mut next = 0;
    for entry in fs::read_dir(folder)? {
        if let Some(number) = entry?.file_name().to_str().and_then(frame_number) {
            next = next.max(u128::from(number) + 1);
        }
    }
    Ok(next)
}

fn frame_number(name: &str) -> Option<u64> {
    name.strip_prefix("frame-")?.split_once('.')?.0.parse().ok()
}
