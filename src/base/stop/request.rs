//! Whether the process is to stop, and sleeping until it is.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::signals::signal;
use crate::base::error::{Error, ErrorKind, Result};

pub const NAP: Duration = Duration::from_millis(20);

static REASON: OnceLock<Error> = OnceLock::new();

/// Makes [`check`] fail with `reason`, for a thread that has no other way to end the work.
pub fn request(reason: Error) {
    REASON.get_or_init(|| reason);
}

/// Fails once a [`request`] has been made.
pub fn check_requests() -> Result<()> {
    REASON.get().cloned().map_or(Ok(()), Err)
}

/// Fails once a signal or a [`request`] has asked the process to stop.
pub fn check() -> Result<()> {
    match signal() {
        None => check_requests(),
        Some(_) => Err(Error::new(ErrorKind::Interrupted, "stopped by a signal")),
    }
}

/// Sleeps, unless a signal cuts it short.
pub fn sleep(time: Duration) -> Result<()> {
    let start = Instant::now();
    loop {
        check()?;
        match time.saturating_sub(start.elapsed()) {
            Duration::ZERO => return Ok(()),
            left => std::thread::sleep(left.min(NAP)),
        }
    }
}
