//! The two things about signals that `signal-hook` has no safe call for.

#![allow(unsafe_code)]

use std::sync::atomic::{AtomicI32, Ordering};
use std::{io, mem, ptr};

static RECEIVED: AtomicI32 = AtomicI32::new(0);

extern "C" fn note(signal: libc::c_int) {
    RECEIVED.store(signal, Ordering::Relaxed);
}

/// Notes the first such signal, and lets the second kill. So one that a process sent can be
/// heeded, while a faulting instruction, which runs again after the handler, still ends us.
pub fn catch_first(signal: i32) -> io::Result<()> {
    // SAFETY: all zeros are a valid `sigaction`, with an empty mask.
    let mut action: libc::sigaction = unsafe { mem::zeroed() };
    action.sa_sigaction = note as extern "C" fn(libc::c_int) as usize;
    action.sa_flags = libc::SA_RESETHAND | libc::SA_RESTART | libc::SA_ONSTACK;
    // SAFETY: `action` outlives the call, and its handler only stores to an atomic.
    match unsafe { libc::sigaction(signal, &action, ptr::null_mut()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// The signal that [`catch_first`] has noted, or 0.
pub fn received() -> i32 {
    RECEIVED.load(Ordering::Relaxed)
}

/// Ends the process as `signal` does by default. It returns if the signal is blocked.
pub fn die_of(signal: i32) {
    // SAFETY: neither call takes a pointer, and the default action runs no code of ours.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
