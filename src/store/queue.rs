//! The caller's side of the store: lending buffers and taking frames.

use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError, channel};
use std::time::Duration;

use super::sink::Sink;
use super::workers::{self, Workers};
use super::{Destination, Record, Saved};
use crate::base::error::{Error, Result};
use crate::base::stop::{self, Timeout};
use crate::picture::{Encoding, Format};

/// Nine of the sensor's largest frames, or 150 ms at its full rate.
const POOL_BYTES: usize = 20 << 20;
const MOST_BUFFERS: usize = 32;
const ENCODER_BYTES: usize = 14 << 20;

const SIGNAL_POLL: Duration = Duration::from_millis(20);
/// How long a reader may take over one frame once a signal has come.
const READER_PATIENCE: Duration = Duration::from_secs(1);

/// How many buffers and threads fit the memory budget.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    pub buffers: usize,
    pub encoders: usize,
}

impl Budget {
    pub fn new(encoding: &Encoding, cores: usize) -> Self {
        let frame = encoding.frame_bytes().max(1);
        let buffers = (POOL_BYTES / frame).clamp(3, MOST_BUFFERS);
        let encoders = match encoding.plain_header() {
            Some(_) => 0,
            // One more than the cores, since an encoder rests while its frame is written.
            None => (ENCODER_BYTES / encoding.file_bytes().max(1))
                .clamp(2, MOST_BUFFERS)
                .min(cores + 1),
        };
        Self { buffers, encoders }
    }
}

#[derive(Default)]
struct Progress {
    saved: AtomicU64,
    /// Set while `on_saved` runs, since it may be printing into a pipe.
    reporting: AtomicBool,
}

/// An open destination, for frames whose size and layout need not be known yet.
pub struct Outlet(Box<dyn Sink>);

impl Outlet {
    pub fn open(destination: Destination, format: Format) -> Result<Self> {
        destination.open(format).map(Self)
    }
}

/// Encodes and writes frames on other threads, behind a bounded queue.
pub struct Store {
    pub encoding: Encoding,
    budget: Budget,
    /// A stack, since the buffer that was used last is the likeliest to be in the cache.
    free: Vec<Vec<u8>>,
    /// How many buffers exist. Each is made when it is first needed.
    made: usize,
    returns: Receiver<Vec<u8>>,
    workers: Workers,
    can_hang: bool,
    submitted: u64,
    progress: Arc<Progress>,
    /// Set once the writer has ended, or has been given up.
    outcome: Option<Result<()>>,
}

impl Store {
    /// `on_saved` is called on another thread, in frame order, once a frame is stored.
    pub fn open(
        destination: Destination,
        encoding: Encoding,
        on_saved: Box<dyn FnMut(Saved<'_>) + Send>,
    ) -> Result<Self> {
        encoding.check()?;
        let outlet = Outlet::open(destination, encoding.format)?;
        Self::behind(outlet, encoding, on_saved)
    }

    /// For an encoding that has been checked, and an outlet of its format.
    pub fn behind(
        Outlet(sink): Outlet,
        encoding: Encoding,
        mut on_saved: Box<dyn FnMut(Saved<'_>) + Send>,
    ) -> Result<Self> {
        let cores = match encoding.plain_header() {
            Some(_) => 1,
            None => std::thread::available_parallelism().map_or(1, NonZero::get),
        };
        let budget = Budget::new(&encoding, cores);
        let can_hang = sink.can_hang();
        let progress = Arc::new(Progress::default());
        let shared = Arc::clone(&progress);
        let (to_pool, returns) = channel();
        let workers = workers::start(sink, encoding, budget.encoders, to_pool, move |frame| {
            shared.reporting.store(true, Ordering::Relaxed);
            if let Some(path) = frame.path {
                tracing::debug!("saved {}", path.display());
            }
            on_saved(frame);
            shared.reporting.store(false, Ordering::Relaxed);
            shared.saved.fetch_add(1, Ordering::Release);
        })?;
        Ok(Self {
            encoding,
            budget,
            free: Vec::new(),
            made: 0,
            returns,
            workers,
            can_hang,
            submitted: 0,
            progress,
            outcome: None,
        })
    }

    /// A buffer of any length and contents, or `None` if the queue is full. For live frames.
    pub fn try_buffer(&mut self) -> Result<Option<Vec<u8>>> {
        self.check()?;
        Ok(self.lend(self.budget.buffers))
    }

    /// Waits for a buffer, while the caller holds none. A source that can wait needs no deep queue.
    pub fn buffer(&mut self) -> Result<Vec<u8>> {
        // Enough to keep every thread busy. More would only cost page faults and cache misses.
        let limit = self.budget.buffers.min(self.budget.encoders + 2);
        loop {
            self.check()?;
            stop::check()?;
            if let Some(buffer) = self.lend(limit) {
                return Ok(buffer);
            }
            self.free.extend(self.returns.recv_timeout(SIGNAL_POLL));
        }
    }

    /// A free buffer, or a new one if fewer than `limit` have been made.
    fn lend(&mut self, limit: usize) -> Option<Vec<u8>> {
        self.free.extend(self.returns.try_iter());
        if self.free.is_empty() && self.made < limit {
            self.made += 1;
            return Some(Vec::new());
        }
        self.free.pop()
    }

    /// Takes back a buffer that will not be submitted.
    pub fn recycle(&mut self, buffer: Vec<u8>) {
        self.free.push(buffer);
    }

    /// Queues a borrowed buffer that holds a frame, unpacked as [`Encoding::output`] says.
    pub fn submit(&mut self, pixels: Vec<u8>, record: Record) -> Result<()> {
        if let Err(error) = self.check().and(self.encoding.check_length(&pixels)) {
            self.recycle(pixels);
            return Err(error);
        }
        let inputs = &self.workers.inputs;
        let Some(turn) = self.submitted.checked_rem(inputs.len() as u64) else {
            return Err(Error::device("a frame came after the output was closed"));
        };
        self.submitted += 1;
        let sent = inputs[turn as usize].send(Ok((pixels, record)));
        sent.or_else(|_| self.finish())
    }

    /// Fails once a write has failed.
    pub fn check(&mut self) -> Result<()> {
        if self.outcome.is_none() {
            self.outcome = match self.workers.outcome.try_recv() {
                Ok(outcome) => Some(self.account_for_all(outcome)),
                Err(TryRecvError::Empty) => None,
                Err(TryRecvError::Disconnected) => Some(Err(worker_died())),
            };
        }
        self.outcome.clone().unwrap_or(Ok(()))
    }

    /// How many frames have been stored.
    pub fn saved(&self) -> u64 {
        self.progress.saved.load(Ordering::Acquire)
    }

    /// Stores what is queued, and closes the destination.
    pub fn finish(&mut self) -> Result<()> {
        self.finish_unless(stop::check)
    }

    /// Gives up on a stuck reader once `stopped` fails.
    pub(super) fn finish_unless(&mut self, stopped: impl Fn() -> Result<()>) -> Result<()> {
        self.workers.inputs.clear();
        let (mut saved, mut patience) = (self.saved(), Timeout::start(READER_PATIENCE));
        while self.outcome.is_none() {
            let is_last_look = patience.is_up();
            self.outcome = match self.workers.outcome.recv_timeout(SIGNAL_POLL) {
                Ok(outcome) => Some(self.account_for_all(outcome)),
                Err(RecvTimeoutError::Disconnected) => Some(Err(worker_died())),
                Err(RecvTimeoutError::Timeout) if self.saved() > saved => {
                    (saved, patience) = (self.saved(), Timeout::start(READER_PATIENCE));
                    None
                }
                Err(RecvTimeoutError::Timeout) => {
                    let piped = self.can_hang || self.progress.reporting.load(Ordering::Relaxed);
                    let stuck = piped && is_last_look;
                    stopped().err().filter(|_| stuck).map(Err)
                }
            };
        }
        self.check()
    }

    /// To the writer, an encoder that died looks like the end of the frames.
    fn account_for_all(&self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Ok(()) if self.saved() < self.submitted => Err(worker_died()),
            _ => outcome,
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if self.outcome.is_none()
            && let Err(error) = self.finish()
        {
            tracing::debug!("while closing the output: {error}");
        }
    }
}

fn worker_died() -> Error {
    Error::device("a thread that stores frames ended unexpectedly")
}
