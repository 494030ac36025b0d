//! Taking the frames that are due to the archive, and accounting for each of them.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Job;
use super::metrics::Metrics;
use super::session::Session;
use crate::capture::{Frame, Pace};
use crate::error::{Error, Result};
use crate::pixel::{Output, Size};
use crate::store::{Destination, Record, Saved, Store};

/// A failure, by the part that has to be started again.
pub enum Fault {
    Hardware(Error),
    Storage(Error),
}

struct Open {
    store: Store,
    size: Size,
    output: Output,
    /// How many of this store's frames are counted in `saved`.
    counted: u64,
}

pub struct Keeper {
    pub pace: Pace,
    open: Option<Open>,
    /// For each frame on its way to the disk, how many were dropped before it.
    queued: VecDeque<u64>,
    saved: u64,
    metrics: Arc<Metrics>,
    on_saved: fn(Saved<'_>),
}

impl Keeper {
    pub fn new(pace: Pace, metrics: Arc<Metrics>, on_saved: fn(Saved<'_>)) -> Self {
        Self {
            pace,
            open: None,
            queued: VecDeque::new(),
            saved: 0,
            metrics,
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
        let report = move |saved: Saved<'_>| {
            saved
                .path
                .iter()
                .for_each(|path| tracing::debug!("saved {}", path.display()));
            metrics.note_saved(saved);
            on_saved(saved);
        };
        let encoding = job.encoding(size);
        let store = Store::open(
            Destination::Archive(job.archive()),
            encoding,
            Box::new(report),
        )?;
        self.open = Some(Open {
            store,
            size,
            output: encoding.output(),
            counted: 0,
        });
        Ok(())
    }

    /// Stores what is queued. What cannot be stored counts as dropped.
    pub fn close(&mut self) -> Result<()> {
        let finished = self
            .open
            .as_mut()
            .map_or(Ok(()), |open| open.store.finish());
        let checked = self.check();
        self.open = None;
        self.queued
            .drain(..)
            .for_each(|lost| self.pace.give_back(lost));
        finished.and(checked)
    }

    /// Counts the frames that have reached the disk, and fails if the store has.
    pub fn check(&mut self) -> Result<()> {
        let Some(open) = &mut self.open else {
            return Ok(());
        };
        while open.counted < open.store.saved() {
            self.queued.pop_front();
            open.counted += 1;
            self.saved += 1;
        }
        open.store.check()
    }

    /// Queues a frame that the pace wants, if it is whole and there is room, and shows its pixels.
    pub fn keep(
        &mut self,
        frame: &Frame,
        session: &mut Session,
        show: impl FnOnce(&[u8]),
    ) -> std::result::Result<(), Fault> {
        let Some(Open { store, output, .. }) = &mut self.open else {
            return Ok(());
        };
        let Some(mut pixels) = store.try_buffer().map_err(Fault::Storage)? else {
            return Ok(());
        };
        let read = session.stream.read(frame, *output, &mut pixels);
        let is_whole = read.and_then(|is_whole| session.check_shape().map(|()| is_whole));
        if !matches!(is_whole, Ok(true)) {
            store.recycle(pixels);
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
        store.submit(pixels, record).map_err(Fault::Storage)
    }
}
