//! Taking one frame, without leaving the block waiting for ever.
//!
//! Nothing aborts a snapshot, so one that is started on a silent input holds the block until the
//! FPGA is reloaded. Video can be stopped. A snapshot is therefore started only after a trial in
//! video mode has shown that frames keep arriving. The link bit is no such proof: the link is also
//! up while the sensor waits for a trigger.
//!
//! A triggered sensor may send only one frame, which the trial would use up. So where frames are
//! not known to keep coming, the trial's own frame is the picture, and no snapshot is started.

use std::time::{Duration, Instant};

use super::buffers::Slot;
use super::dma::Dma;
use crate::base::error::Result;
use crate::base::stop::Timeout;
use crate::device::block::{STOP, Start, reg};
use crate::source::Frame;

/// How long after a frame the next is still counted on.
const PROOF_LASTS: Duration = Duration::from_millis(500);
/// A frame that no other follows within this time is taken for a triggered one.
const LONE_AFTER: Duration = Duration::from_secs(1);
const LONGEST_BURST: Duration = Duration::from_secs(2);

/// A frame, copied out of the frame memory.
pub struct Snapshot {
    pub frame: Frame,
    /// As the block counted them.
    pub pixels: usize,
    pub bytes: Vec<u8>,
}

pub struct Snapshots {
    /// The most bytes that the sensor's window can give, which each slot has room for.
    window_bytes: usize,
    /// `None` where the sensor's registers cannot be read.
    is_free_running: Option<bool>,
    last_snapshot: Option<Instant>,
}

impl Snapshots {
    pub fn new(window_bytes: usize, is_free_running: Option<bool>) -> Self {
        Self {
            window_bytes,
            is_free_running,
            last_snapshot: None,
        }
    }

    /// The writes for a first frame, as word indexes and values.
    pub fn writes(&self, dma: &Dma, start: Start) -> Vec<(usize, u32)> {
        let mut writes = dma.writes(self.trial(dma, start)).to_vec();
        writes.push((reg::CONTROL, STOP));
        if !self.keeps_first_frame(dma) {
            writes.extend(dma.writes(start));
        }
        writes
    }

    /// With overlapping slots the next trigger could tear the frame, so the trial has to run on.
    fn keeps_first_frame(&self, dma: &Dma) -> bool {
        self.is_free_running == Some(false) && !dma.slots_overlap
    }

    /// Only a frame that is kept may interrupt: the probe expects one interrupt for each picture.
    fn trial(&self, dma: &Dma, start: Start) -> Start {
        Start {
            video: true,
            interrupts: start.interrupts && self.keeps_first_frame(dma),
            ..start
        }
    }

    /// Leaves the block stopped, if it succeeds.
    pub fn take(&mut self, dma: &mut Dma, start: Start) -> Result<Snapshot> {
        let is_proven = self
            .last_snapshot
            .take()
            .is_some_and(|at| at.elapsed() < PROOF_LASTS);
        if !is_proven && let Some(lone) = self.run_trial(dma, start)? {
            return Ok(lone);
        }
        let slot = dma.snapshot(start)?;
        self.last_snapshot = Some(Instant::now());
        self.copy(dma, slot)
    }

    /// Runs video until frames are known to keep arriving, or else gives the one that came.
    fn run_trial(&self, dma: &mut Dma, start: Start) -> Result<Option<Snapshot>> {
        let (left_over, _) = dma.launch(self.trial(dma, start))?;
        let Some(first) = dma.frame_after(left_over, dma.timeout())? else {
            return Err(dma.stalled());
        };
        if self.is_free_running == Some(true) {
            return Ok(None);
        }
        if self.keeps_first_frame(dma) {
            dma.stop()?;
            // More may have come meanwhile. The last to end is whole, however the block stopped.
            let address = dma.last_address()?;
            let last = dma.slot_at(address).unwrap_or(first);
            return self.copy(dma, last).map(Some);
        }
        // Triggers can come in a burst, so those of a triggered sensor must go on for a while.
        let is_triggered = self.is_free_running == Some(false);
        let (mut last, mut burst) = (first, Timeout::start(LONGEST_BURST));
        loop {
            // Copied first: if no frame ends after that, none was being written during it.
            let snapshot = self.copy(dma, last)?;
            match dma.frame_after(last.address, LONE_AFTER)? {
                Some(next) if is_triggered && !burst.is_up() => last = next,
                Some(_) => return Ok(None),
                None => {
                    dma.stop()?;
                    // A counter that runs live holds the frame's count only now.
                    let pixels = dma.pixel_count()?;
                    return Ok(Some(Snapshot { pixels, ..snapshot }));
                }
            }
        }
    }

    fn copy(&self, dma: &mut Dma, slot: Slot) -> Result<Snapshot> {
        let (frame, pixels) = (Frame::now(0), dma.pixel_count()?);
        let mut bytes = vec![0; self.window_bytes];
        let range = slot.offset..slot.offset + bytes.len();
        dma.memory.read(range, &mut |source| {
            source.copy_words(&mut bytes);
            Ok(())
        })?;
        Ok(Snapshot {
            frame,
            pixels,
            bytes,
        })
    }
}
