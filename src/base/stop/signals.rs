//! Which signals are caught, and which one has come.

use std::io;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};

use signal_hook::consts::*;
use signal_hook::flag;

use super::disposition;
use crate::base::error::{Error, Result};

/// These ask for the end, so a command that runs until it is stopped succeeds on them.
const REQUESTS: [i32; 4] = [SIGINT, SIGTERM, SIGQUIT, SIGHUP];
/// The others that end a process by default. Rust ignores SIGPIPE, and the write fails instead.
const MISHAPS: [i32; 11] = [
    SIGABRT,
    SIGALRM,
    SIGIO,
    SIGPROF,
    libc::SIGPWR,
    libc::SIGSTKFLT,
    SIGUSR1,
    SIGUSR2,
    SIGVTALRM,
    SIGXCPU,
    SIGXFSZ,
];
/// An instruction can raise these too, and does so again as soon as the handler returns.
const FAULTS: [i32; 6] = [SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP];
const REAL_TIME: RangeInclusive<i32> = 32..=64;

static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static CATCHING: OnceLock<Result<()>> = OnceLock::new();

/// From now on, the signals that end a process make [`check`](super::check) fail instead.
pub fn catch_signals() -> Result<()> {
    catch_once(true)
}

/// For a caller with its own use for SIGHUP. The first call of either function decides.
pub fn catch_signals_but_hangup() -> Result<()> {
    catch_once(false)
}

fn catch_once(with_hangup: bool) -> Result<()> {
    let catch = || catch(with_hangup).map_err(|cause| Error::io("cannot catch signals", cause));
    CATCHING.get_or_init(catch).clone()
}

fn catch(with_hangup: bool) -> io::Result<()> {
    let note = |signal| flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize);
    let ignored = ignored_signals();
    let is_heeded = |signal: &i32| ignored & (1 << (signal - 1)) == 0;
    // A shell ignores SIGINT and SIGQUIT for every background job, which is no wish of the user.
    // `nohup` and `trap ''` are.
    let is_wanted = |signal: &i32| *signal != SIGHUP || with_hangup && is_heeded(signal);
    let mishaps = MISHAPS.into_iter().filter(is_heeded);
    for signal in REQUESTS.into_iter().filter(is_wanted).chain(mishaps) {
        note(signal)?;
    }
    for signal in FAULTS.into_iter().filter(is_heeded) {
        disposition::catch_first(signal)?;
    }
    for signal in REAL_TIME.filter(is_heeded) {
        // The C library keeps the first few for itself, and refuses them.
        note(signal).ok();
    }
    Ok(())
}

/// A mask, with signal 1 in its lowest bit.
fn ignored_signals() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = |line: &str| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok();
    status.lines().find_map(mask).unwrap_or(0)
}

pub(super) fn are_caught() -> bool {
    CATCHING.get().is_some()
}

/// The signal that has come, if one has.
pub fn signal() -> Option<i32> {
    let received = [
        disposition::received(),
        RECEIVED.load(Ordering::Relaxed) as i32,
    ];
    received.into_iter().find(|&signal| signal != 0)
}

/// Whether the signal that has come is one that no command takes for its proper end.
pub fn signal_is_mishap() -> bool {
    signal().is_some_and(|signal| !REQUESTS.contains(&signal))
}
