//! The open archive, shared with the thread that gives the frames their verdicts.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::progress::Progress;
use super::shape::Verdict;
use super::{Job, job, threads};
use crate::base::error::{Error, Result};
use crate::picture::Encoding;
use crate::store::{Destination, Record, Saved, Store};

/// A clone is a handle on the same archive. The default one is closed.
#[derive(Clone, Default)]
pub struct Archiver(Arc<Mutex<Inlet>>);

#[derive(Default)]
struct Inlet {
    store: Option<Store>,
    discarded: usize,
    refusal: Option<Error>,
}

impl Archiver {
    pub fn open(
        job: &Job,
        encoding: Encoding,
        progress: &Progress,
        on_saved: impl FnMut(Saved<'_>) + Send + 'static,
    ) -> Result<Self> {
        let (settings, trial) = (job.settings.clone(), job.trial.clone());
        let open = move || {
            let archive = Destination::Archive(job::archive(&settings, trial));
            Store::open(archive, encoding, Box::new(on_saved))
        };
        let archiver = Self::default();
        archiver.inlet().store = Some(threads::wait_for_disk(|| progress.saved(), open)?);
        Ok(archiver)
    }

    fn inlet(&self) -> MutexGuard<'_, Inlet> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The kind of frame that it is open for.
    pub fn encoding(&self) -> Option<Encoding> {
        Some(self.inlet().store.as_ref()?.encoding)
    }

    /// `None` if it is closed or full, or has failed, which `check` then tells.
    pub fn try_buffer(&self) -> Option<Vec<u8>> {
        self.inlet().store.as_mut()?.try_buffer().ok()?
    }

    pub fn submit(&self, verdict: Verdict, pixels: Vec<u8>, record: Record) {
        let inlet = &mut *self.inlet();
        let Some(store) = &mut inlet.store else {
            return;
        };
        if verdict == Verdict::Keep && inlet.refusal.is_none() {
            inlet.refusal = store.submit(pixels, record).err();
        } else {
            inlet.discarded += 1;
            store.recycle(pixels);
        }
    }

    /// How many were discarded since the last call. They are the newest once their session ends.
    pub fn take_discarded(&self) -> usize {
        std::mem::take(&mut self.inlet().discarded)
    }

    pub fn check(&self) -> Result<()> {
        let mut inlet = self.inlet();
        inlet.store.as_mut().map_or(Ok(()), Store::check)?;
        inlet.refusal.clone().map_or(Ok(()), Err)
    }

    /// Stores what is queued. A frame that has no verdict yet is lost.
    pub fn close(&self, progress: &Progress) -> Result<()> {
        let Inlet { store, .. } = std::mem::take(&mut *self.inlet());
        store.map_or(Ok(()), |mut store| {
            threads::wait_for_disk(|| progress.saved(), move || store.finish())
        })
    }
}
