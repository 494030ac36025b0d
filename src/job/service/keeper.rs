//! Taking the frames that are due to the archive, and accounting for each of them.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::metrics::Metrics;
use super::progress::Progress;
use super::session::Session;
use super::shape::Verdict;
use super::{Job, job, threads};
use crate::base::error::{Error, Result};
use crate::pixel::{Output, Size};
use crate::source::{Frame, Pace};
use crate::store::{Destination, Record, Saved, Store};

/// A failure, by the part that has to be started again.
pub enum Fault {
    Hardware(Error),
    Storage(Error),
}

struct Open {
    inlet: Arc<Mutex<Inlet>>,
    size: Size,
    output: Output,
}

/// The store, shared with the thread that gives the frames their verdicts.
#[derive(Default)]
struct Inlet {
    /// `None` once it is being closed.
    store: Option<Store>,
    discarded: usize,
    refusal: Option<Error>,
}

impl Inlet {
    fn lock(inlet: &Mutex<Self>) -> MutexGuard<'_, Self> {
        inlet.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pass_on(&mut self, verdict: Verdict, pixels: Vec<u8>, record: Record) {
        if verdict == Verdict::Discard || self.refusal.is_some() {
            self.discarded += 1;
            self.recycle(pixels);
        } else if let Some(store) = &mut self.store {
            self.refusal = store.submit(pixels, record).err();
        }
    }

    fn try_buffer(&mut self) -> Result<Option<Vec<u8>>> {
        self.store.as_mut().map_or(Ok(None), Store::try_buffer)
    }

    fn recycle(&mut self, pixels: Vec<u8>) {
        if let Some(store) = &mut self.store {
            store.recycle(pixels);
        }
    }

    fn check(&mut self) -> Result<()> {
        self.store.as_mut().map_or(Ok(()), Store::check)?;
        self.refusal.clone().map_or(Ok(()), Err)
    }
}

pub struct Keeper {
    pub pace: Pace,
    open: Option<Open>,
    /// For each frame on its way to the disk, how many were dropped before it.
    queued: VecDeque<u64>,
    saved: u64,
    metrics: Arc<Metrics>,
    progress: Arc<Progress>,
    on_saved: fn(Saved<'_>),
}

impl Keeper {
    pub fn new(
        pace: Pace,
        metrics: Arc<Metrics>,
        progress: Arc<Progress>,
        on_saved: fn(Saved<'_>),
    ) -> Self {
        Self {
            pace,
            open: None,
            queued: VecDeque::new(),
            saved: 0,
            metrics,
            progress,
            on_saved,
        }
    }

    pub fn saved(&self) -> u64 {
        self.saved
    }

    /// The frames that are saved or on their way.
    pub fn taken(&self) -> u64 {
        self.saved + self.queued.len() as u64
    }

    /// The size of frame that the archive is open for.
    pub fn size(&self) -> Option<Size> {
        self.open.as_ref().map(|open| open.size)
    }

    pub fn open(&mut self, job: &Job, size: Size) -> Result<()> {
        self.close()?;
        let (metrics, on_saved) = (Arc::clone(&self.metrics), self.on_saved);
        let progress = Arc::clone(&self.progress);
        let report = move |saved: Saved<'_>| {
            if let Some(path) = saved.path {
                tracing::debug!("saved {}", path.display());
            }
            metrics.note_saved(saved);
            on_saved(saved);
            progress.note_saved();
        };
        let (encoding, settings, trial) =
            (job.encoding(size), job.settings.clone(), job.trial.clone());
        let open = move || {
            let archive = Destination::Archive(job::archive(&settings, trial));
            Store::open(archive, encoding, Box::new(report))
        };
        let inlet = Inlet {
            store: Some(threads::wait_for_disk(|| self.progress.saved(), open)?),
            ..Inlet::default()
        };
        self.open = Some(Open {
            inlet: Arc::new(inlet.into()),
            size,
            output: encoding.output(),
        });
        Ok(())
    }

    /// Stores what is queued. What cannot be stored, or has no verdict yet, counts as dropped.
    pub fn close(&mut self) -> Result<()> {
        let store = (self.open.take()).and_then(|open| Inlet::lock(&open.inlet).store.take());
        let finished = store.map_or(Ok(()), |mut store| {
            threads::wait_for_disk(|| self.progress.saved(), move || store.finish())
        });
        self.count_saved();
        self.give_back(self.queued.len());
        finished
    }

    /// Counts the frames that were discarded. They are the newest once their session has ended.
    pub fn count_discarded(&mut self) {
        if let Some(open) = &self.open {
            let discarded = std::mem::take(&mut Inlet::lock(&open.inlet).discarded);
            self.give_back(discarded);
        }
    }

    fn give_back(&mut self, newest: usize) {
        for lost in self.queued.drain(self.queued.len() - newest..) {
            self.pace.give_back(lost);
        }
    }

    fn count_saved(&mut self) {
        while self.saved < self.progress.saved() && self.queued.pop_front().is_some() {
            self.saved += 1;
        }
    }

    /// Counts the frames that have reached the disk, and fails if the store has.
    pub fn check(&mut self) -> Result<()> {
        self.count_saved();
        (self.open.as_ref()).map_or(Ok(()), |open| Inlet::lock(&open.inlet).check())
    }

    /// Queues a frame that the pace wants, if it is whole and there is room, and shows its pixels.
    pub fn keep(
        &mut self,
        frame: &Frame,
        session: &mut Session,
        show: impl FnOnce(&[u8]),
    ) -> std::result::Result<(), Fault> {
        let Some(Open { inlet, output, .. }) = &self.open else {
            return Ok(());
        };
        let Some(mut pixels) = Inlet::lock(inlet).try_buffer().map_err(Fault::Storage)? else {
            return Ok(());
        };
        let is_whole = session.stream.read(frame, *output, &mut pixels);
        if !matches!(is_whole, Ok(true)) {
            Inlet::lock(inlet).recycle(pixels);
            return is_whole.map(drop).map_err(Fault::Hardware);
        }
        show(&pixels);
        let record = Record {
            sequence: frame.sequence,
            time: frame.time,
            dropped: self.pace.take(),
            settings: Arc::clone(&session.description),
        };
        self.queued.push_back(record.dropped);
        let inlet = Arc::clone(inlet);
        session.judge(move |verdict| Inlet::lock(&inlet).pass_on(verdict, pixels, record));
        Ok(())
    }
}
