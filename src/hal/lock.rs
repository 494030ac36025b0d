//! Advisory locks between processes: a short one on a bus, a long one on the capture block.

use std::fs::{File, TryLockError};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::holder;
use crate::base::error::{Cause, Error, Result};
use crate::base::stop::{self, Timeout};

/// Longer than a vendor preset takes. A holder that was suspended must not hang us for good.
const PATIENCE: Duration = Duration::from_secs(30);
const RETRY_DELAY: Duration = Duration::from_micros(200);

static GIVES_WAY: AtomicBool = AtomicBool::new(false);

/// Keeps other processes off a bus. Holds nest. The default locks nothing.
#[derive(Default)]
pub struct BusLock(Arc<Shared>);

#[derive(Default)]
struct Shared {
    node: Option<(String, File)>,
    depth: AtomicU64,
    turn: AtomicU64,
}

/// The bus is ours until this is dropped.
#[must_use]
pub struct Held(Arc<Shared>);

impl BusLock {
    pub fn new(name: impl Into<String>, node: File) -> Self {
        Self(Arc::new(Shared {
            node: Some((name.into(), node)),
            ..Shared::default()
        }))
    }

    /// From now on a request to stop ends a wait for a bus. Not for a process that has registers
    /// to restore on its way out.
    pub fn give_way_to_stop() {
        GIVES_WAY.store(true, Relaxed);
    }

    pub fn hold(&self) -> Result<Held> {
        if self.0.depth.load(Relaxed) == 0 {
            if let Some((name, node)) = &self.0.node {
                lock(name, node, PATIENCE)?;
            }
            self.0.turn.fetch_add(1, Relaxed);
        }
        self.0.depth.fetch_add(1, Relaxed);
        Ok(Held(Arc::clone(&self.0)))
    }
}

impl Held {
    /// Equal for two holds if no other process can have used the bus between them.
    pub fn turn(&self) -> u64 {
        self.0.turn.load(Relaxed)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        if self.0.depth.fetch_sub(1, Relaxed) == 1
            && let Some((_, node)) = &self.0.node
        {
            // Closing the node unlocks it too, so a failure here cannot outlive the process.
            let _ = node.unlock();
        }
    }
}

/// The sole right to run the capture block or a V4L2 node, until this is dropped.
pub struct Ownership {
    _node: File,
}

impl Ownership {
    pub fn claim(name: &str, node: File) -> Result<Self> {
        lock(name, &node, Duration::ZERO)?;
        Ok(Self { _node: node })
    }
}

pub fn in_use(name: &str, holder: Option<String>) -> Error {
    let holder = holder.unwrap_or_else(|| "another process".into());
    device_error!("{name} is in use by {holder}")
        .because(Cause::Busy)
        .with_hint("stop that process, or wait for it to end")
}

fn lock(name: &str, node: &File, patience: Duration) -> Result<()> {
    let mut patience = Timeout::start(patience);
    loop {
        let is_last_try = patience.is_up();
        match node.try_lock() {
            Ok(()) => return Ok(()),
            Err(TryLockError::WouldBlock) if !is_last_try => {
                if GIVES_WAY.load(Relaxed) {
                    stop::check()?;
                }
                std::thread::sleep(RETRY_DELAY);
            }
            Err(TryLockError::WouldBlock) => {
                return Err(in_use(name, holder::describe(node)));
            }
            Err(TryLockError::Error(cause)) => {
                return Err(Error::io(format_args!("cannot lock {name}"), cause));
            }
        }
    }
}
