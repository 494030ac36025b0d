//! Frames one after another into standard output, a FIFO or a device.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

use super::files::cannot;
use super::sink::{Contents, Report, Sink};
use super::{Record, Saved};
use crate::base::error::{Error, Result};
use crate::base::stop;

/// The most that Linux gives an ordinary user by default.
const PIPE_BYTES: usize = 1 << 20;
const READER_POLL: Duration = Duration::from_millis(10);

pub(super) struct Stream {
    file: File,
    name: String,
}

impl Stream {
    /// Bypasses `Stdout`, which would search every frame for line ends.
    pub fn stdout() -> Result<Self> {
        let descriptor = io::stdout().as_fd().try_clone_to_owned();
        let descriptor =
            descriptor.map_err(|cause| Error::io("cannot use standard output", cause))?;
        Ok(Self::new(descriptor.into(), "standard output".into()))
    }

    /// Waits for a FIFO's reader, in a way that a signal can end.
    pub fn open(path: &Path) -> Result<Self> {
        let is_fifo = fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo());
        let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        loop {
            match rustix::fs::open(path, flags, Mode::empty()) {
                Ok(opened) => return Ok(Self::new(opened.into(), path.display().to_string())),
                Err(Errno::NXIO) if is_fifo => stop::sleep(READER_POLL)?,
                Err(cause) => return Err(cannot("open", path, cause)),
            }
        }
    }

    fn new(file: File, name: String) -> Self {
        // A larger pipe means fewer switches to the reader. Anything else refuses.
        rustix::pipe::fcntl_setpipe_size(&file, PIPE_BYTES).ok();
        Self { file, name }
    }

    fn send(&self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match rustix::io::write(&self.file, bytes) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(sent) => bytes = &bytes[sent..],
                Err(Errno::INTR) => {}
                Err(Errno::AGAIN) => {
                    let mut room = [PollFd::new(&self.file, PollFlags::OUT)];
                    rustix::io::retry_on_intr(|| rustix::event::poll(&mut room, None))?;
                }
                Err(cause) => return Err(cause.into()),
            }
        }
        Ok(())
    }
}

impl Sink for Stream {
    fn write(&mut self, contents: Contents<'_>, record: Record, report: Report<'_>) -> Result<()> {
        self.send(contents.header)
            .and_then(|()| self.send(contents.body))
            .map_err(|cause| Error::io(format_args!("cannot write to {}", self.name), cause))?;
        report(Saved {
            path: None,
            log_line: &record.log_line(None),
            bytes: contents.bytes(),
        });
        Ok(())
    }

    fn can_hang(&self) -> bool {
        true
    }
}
