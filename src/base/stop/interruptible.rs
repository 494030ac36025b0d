//! Reads and writes that a signal can end, though the other end of the pipe does nothing.
//!
//! A caught signal does not end a blocked call: the kernel restarts it. `O_NONBLOCK` cannot be
//! set on an inherited descriptor, since other processes share the flag. So each call waits in
//! `poll` until it cannot block.

use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::pipe::PIPE_BUF;

use super::request::{NAP, check};
use super::{Timeout, signals};

/// What a slow reader gets once the process is to stop.
const READER_PATIENCE: Duration = Duration::from_millis(500);

/// Waits until a call on `file` would not block. True also if it would fail at once.
pub fn is_ready(file: impl AsFd, event: PollFlags, wait: Duration) -> bool {
    let wait = Timespec::try_from(wait).unwrap_or_default();
    let outcome = rustix::event::poll(&mut [PollFd::new(&file, event)], Some(&wait));
    !matches!(outcome, Ok(0) | Err(Errno::INTR))
}

/// An input that may be an idle pipe.
pub struct Input<R>(pub R);

impl<R: Read + AsFd> Read for Input<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while signals::are_caught() {
            check().map_err(io::Error::other)?;
            if is_ready(&self.0, PollFlags::IN, NAP) {
                break;
            }
        }
        self.0.read(bytes)
    }
}

/// Standard output or standard error, unbuffered.
#[derive(Clone, Copy)]
pub enum Console {
    Out,
    Err,
}

impl Console {
    /// Takes no lock of `std`'s, which a blocked thread might hold.
    fn descriptor(self) -> BorrowedFd<'static> {
        static STREAMS: LazyLock<(io::Stdout, io::Stderr)> =
            LazyLock::new(|| (io::stdout(), io::stderr()));
        match self {
            Self::Out => STREAMS.0.as_fd(),
            Self::Err => STREAMS.1.as_fd(),
        }
    }

    /// A terminal polls as ready with less room than a line, so only `O_NONBLOCK` will do.
    /// Opening it again gives a flag that no other process shares.
    fn own_terminal(self) -> Option<BorrowedFd<'static>> {
        static TERMINALS: [OnceLock<Option<OwnedFd>>; 2] = [const { OnceLock::new() }; 2];
        let open = || {
            let shared = Some(self.descriptor()).filter(IsTerminal::is_terminal)?;
            let path = format!("/proc/self/fd/{}", shared.as_raw_fd());
            // Opening the master side would make a new terminal.
            if std::fs::read_link(&path).ok()?.ends_with("ptmx") {
                return None;
            }
            let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
            rustix::fs::open(path, flags, Mode::empty()).ok()
        };
        TERMINALS[self as usize]
            .get_or_init(open)
            .as_ref()
            .map(AsFd::as_fd)
    }

    /// `AGAIN` if it would have to wait.
    fn try_write(self, bytes: &[u8]) -> rustix::io::Result<usize> {
        if !signals::are_caught() {
            return rustix::io::write(self.descriptor(), bytes);
        }
        if let Some(terminal) = self.own_terminal() {
            return rustix::io::write(terminal, bytes);
        }
        // Both streams may be one pipe, whose room another thread must not take meanwhile.
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        if !is_ready(self.descriptor(), PollFlags::OUT, Duration::ZERO) {
            return Err(Errno::AGAIN);
        }
        // A pipe that has any room has this much.
        rustix::io::write(self.descriptor(), &bytes[..bytes.len().min(PIPE_BUF)])
    }
}

impl Write for Console {
    /// Fails if the process is to stop and the reader takes nothing.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // So that the patience is spent once, not on every line.
        static IS_GIVEN_UP: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
        let is_given_up = &IS_GIVEN_UP[*self as usize];
        let (mut patience, mut seemed_ready) = (None, false);
        loop {
            match self.try_write(bytes) {
                Err(Errno::AGAIN) => {}
                outcome => return Ok(outcome?),
            }
            if let Err(reason) = check() {
                let patience = patience.get_or_insert_with(|| Timeout::start(READER_PATIENCE));
                if is_given_up.load(Ordering::Relaxed) || patience.is_up() {
                    is_given_up.store(true, Ordering::Relaxed);
                    return Err(io::Error::other(reason));
                }
            }
            if seemed_ready {
                std::thread::sleep(NAP);
            }
            seemed_ready = is_ready(self.descriptor(), PollFlags::OUT, NAP);
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
