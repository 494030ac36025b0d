//! A numbered file for each frame, and a log, in a folder that others may write to as well.

use std::fs;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use rustix::fs::Access;

use super::files::{Temporary, cannot};
use super::frame_log::{FrameLog, Lines};
use super::record::LOG_NAME;
use super::sink::{Contents, Report, Sink};
use super::{Format, Record, Saved};
use crate::base::error::Result;

pub(super) struct Directory {
    path: PathBuf,
    format: Format,
    /// Wider than any number that is read from a name, so that it cannot overflow.
    next: u128,
    log: FrameLog,
    /// The numbers of this run's frames whose lines belong in the log at its present name.
    logged: Vec<Range<u128>>,
}

impl Directory {
    pub fn open(path: PathBuf, format: Format) -> Result<Self> {
        fs::create_dir_all(&path).map_err(|cause| cannot("create", &path, cause))?;
        rustix::fs::access(&path, Access::WRITE_OK)
            .map_err(|cause| cannot("write to", &path, cause))?;
        let next = first_free_number(&path).map_err(|cause| cannot("read", &path, cause))?;
        Ok(Self {
            log: FrameLog::new(path.join(LOG_NAME)),
            logged: Vec::new(),
            path,
            format,
            next,
        })
    }

    fn name(&self, number: u128) -> String {
        format!("frame-{number:06}.{}", self.format.extension())
    }

    /// Makes the folder again if it has been moved or removed. The numbers go on.
    fn save(&mut self, contents: Contents<'_>) -> io::Result<u128> {
        match self.try_to_save(contents) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                if !self.path.exists() {
                    tracing::warn!(
                        "{} was moved or removed: making it again",
                        self.path.display()
                    );
                    fs::create_dir_all(&self.path)?;
                }
                self.try_to_save(contents)
            }
            outcome => outcome,
        }
    }

    /// Saves the frame under the next number that is free, and returns that number.
    fn try_to_save(&mut self, contents: Contents<'_>) -> io::Result<u128> {
        let mut temporary = Temporary::holding(&self.path, contents)?;
        loop {
            match temporary.rename_new(&self.path.join(self.name(self.next))) {
                Ok(()) => {
                    self.next += 1;
                    return Ok(self.next - 1);
                }
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => self.next += 1,
                Err(cause) => return Err(cause),
            }
        }
    }

    fn follow_log(&mut self) -> io::Result<()> {
        if self.log.follow_name()? == Lines::MovedAway {
            self.logged.clear();
        }
        Ok(())
    }

    fn log(&mut self, number: u128, line: &str) -> io::Result<()> {
        // A frame that has just moved away with its folder belongs in the log that went with it.
        if self.log.has_lost_name() && self.path.join(self.name(number)).exists() {
            self.follow_log()?;
        }
        self.log.append(line)?;
        match self.logged.last_mut() {
            Some(run) if run.end == number => run.end += 1,
            _ => self.logged.push(number..number + 1),
        }
        Ok(())
    }

    fn count_unlogged(&mut self) -> io::Result<usize> {
        self.follow_log()?;
        let numbers = self.logged.iter().cloned().flatten();
        self.log
            .count_unlogged(numbers.map(|number| self.name(number)))
    }
}

impl Sink for Directory {
    fn write(&mut self, contents: Contents<'_>, record: Record, report: Report<'_>) -> Result<()> {
        let number = self
            .save(contents)
            .map_err(|cause| cannot("write", &self.path.join(self.name(self.next)), cause))?;
        let name = self.name(number);
        let path = self.path.join(&name);
        let log_line = record.log_line(Some(&name));
        if let Err(cause) = self.log(number, &log_line) {
            // The files, the log and the count of saved frames must agree.
            fs::remove_file(&path).ok();
            return Err(cannot("write", &self.log.path, cause));
        }
        report(Saved {
            path: Some(&path),
            log_line: &log_line,
            bytes: contents.bytes(),
        });
        Ok(())
    }

    fn finish(&mut self, _report: Report<'_>) -> Result<()> {
        match self.count_unlogged() {
            Ok(0) => Ok(()),
            Ok(count) => Err(device_error!(
                "another program cut {} short: it has no line for {count} of the frames",
                self.log.path.display()
            )
            .with_hint("the frames are saved; to rotate the log, rename it")),
            Err(cause) => Err(cannot("write", &self.log.path, cause)),
        }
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
