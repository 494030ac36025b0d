//! Signals as requests to stop, so that hardware is put right on the way out.

mod timeout;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use crate::error::{Error, ErrorKind, Result};

pub use timeout::Timeout;

const NAP: Duration = Duration::from_millis(20);

static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static REASON: OnceLock<Error> = OnceLock::new();

/// From now on, the signals that end a process make [`check`] fail instead.
pub fn catch_signals() -> Result<()> {
    if hangup_is_ignored() {
        catch_signals_but_hangup()
    } else {
        catch(&[SIGINT, SIGTERM, SIGQUIT, SIGHUP])
    }
}

/// For a caller with its own use for SIGHUP. The first call of either function decides.
pub fn catch_signals_but_hangup() -> Result<()> {
    catch(&[SIGINT, SIGTERM, SIGQUIT])
}

fn catch(signals: &[i32]) -> Result<()> {
    static OUTCOME: OnceLock<Result<()>> = OnceLock::new();
    let register = |&signal: &i32| -> Result<()> {
        signal_hook::flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize)
            .map(drop)
            .map_err(|cause| Error::io("cannot catch signals", cause))
    };
    OUTCOME
        .get_or_init(|| signals.iter().try_for_each(register))
        .clone()
}

/// True under `nohup`, whose user wants the run to outlive the terminal.
fn hangup_is_ignored() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok())
        .is_some_and(|ignored| ignored & (1 << (SIGHUP - 1)) != 0)
}

/// The signal that asked the process to stop, if one has.
pub fn signal() -> Option<i32> {
    match RECEIVED.load(Ordering::Relaxed) {
        0 => None,
        signal => Some(signal as i32),
    }
}

/// Makes [`check`] fail with `reason`, for a thread that has no other way to end the work.
pub fn request(reason: Error) {
    REASON.get_or_init(|| reason);
}

/// Fails once a signal or a [`request`] has asked the process to stop.
pub fn check() -> Result<()> {
    match signal() {
        None => REASON.get().cloned().map_or(Ok(()), Err),
        Some(_) => Err(Error::new(ErrorKind::Interrupted, "stopped by a signal")),
    }
}

/// Sleeps, unless a signal cuts it short.
pub fn sleep(time: Duration) -> Result<()> {
    let start = Instant::now();
    sleep_while(|| time.saturating_sub(start.elapsed()))
}

/// Sleeps until `end`, unless a signal cuts it short.
pub fn sleep_until(end: Instant) -> Result<()> {
    sleep_while(|| end.saturating_duration_since(Instant::now()))
}

fn sleep_while(time_left: impl Fn() -> Duration) -> Result<()> {
    loop {
        check()?;
        match time_left() {
            Duration::ZERO => return Ok(()),
            left => std::thread::sleep(left.min(NAP)),
        }
    }
}
