//! Taking or dropping each frame, and the one count of what became of them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::numbering::Numbering;
use super::pace::Pace;
use crate::base::error::{Cause, Result};
use crate::base::names::counted;
use crate::pixel::Output;
use crate::source::{Frame, FrameSource, Integrity};
use crate::store::{Description, Record, Store};

/// Which frames are wanted. With no count and no duration, they are wanted for ever.
#[derive(Clone, Copy, Default)]
pub struct Schedule {
    pub count: Option<u64>,
    pub duration: Option<Duration>,
    pub interval: Option<Duration>,
    pub skip: u64,
}

pub enum Grab {
    Unwanted,
    /// It was wanted, but there was no buffer for it, or it was not whole.
    Dropped,
    Taken(Vec<u8>, Record),
}

/// Gives a buffer of the store's, or `None` if the frame is to be dropped for want of one.
type Lender = fn(&mut Store) -> Result<Option<Vec<u8>>>;

/// A taken frame is *queued* until it is confirmed as saved, or given back as dropped.
#[derive(Default)]
pub struct Grabber {
    /// Logged with each frame.
    pub description: Description,
    pub numbering: Numbering,
    pub pace: Pace,
    schedule: Schedule,
    /// When the first wanted frame ended.
    began: Option<Instant>,
    /// When the first and the last taken frame ended, and how many came after the first.
    span: Option<(Instant, Instant, u64)>,
    /// For each queued frame, how many were dropped before it.
    queued: VecDeque<u64>,
    saved: u64,
    /// The buffer that a torn frame left, for the next frame.
    spare: Option<Vec<u8>>,
}

impl Grabber {
    pub fn new(schedule: Schedule, description: Description) -> Self {
        let pace = Pace::new(schedule.interval, schedule.skip);
        Self {
            description,
            pace,
            schedule,
            ..Self::default()
        }
    }

    /// Takes the frame that `source` last gave if it is wanted, has a buffer and is whole.
    pub fn grab(
        &mut self,
        source: &mut dyn FrameSource,
        frame: Frame,
        output: Output,
        lend: impl FnOnce() -> Result<Option<Vec<u8>>>,
    ) -> Result<Grab> {
        let ended = frame.instant;
        let sequence = self.numbering.number(frame.sequence, ended);
        if self.has_enough() || !self.pace.wants(sequence, ended) {
            return Ok(Grab::Unwanted);
        }
        self.began.get_or_insert(ended);
        let spare = self.spare.take();
        let Some(mut pixels) = (if spare.is_some() { spare } else { lend()? }) else {
            return Ok(Grab::Dropped);
        };
        let integrity = source.read(output, &mut pixels);
        if !matches!(integrity, Ok(Integrity::Whole)) {
            self.spare = Some(pixels);
            return integrity.map(|_| Grab::Dropped);
        }
        let first = self.span.map_or(ended, |(first, ..)| first);
        self.span = Some((first, ended, self.taken()));
        let record = Record {
            sequence,
            time: frame.time,
            dropped: self.pace.take(),
            settings: Arc::clone(&self.description),
        };
        self.queued.push_back(record.dropped);
        Ok(Grab::Taken(pixels, record))
    }

    /// Stores frames until the schedule is met. However it ends, every wanted frame is counted.
    pub fn run(
        &mut self,
        source: &mut dyn FrameSource,
        store: &mut Store,
        lend: Lender,
    ) -> Result<()> {
        let output = store.encoding.output();
        let mut run = || -> Result<()> {
            while !self.has_enough()
                && let Some(frame) = source.next()?
            {
                if self.end().is_some_and(|end| frame.instant >= end) {
                    self.count_unseen(frame.sequence, frame.instant);
                    break;
                }
                store.check()?;
                let grab = self.grab(source, frame, output, || lend(store))?;
                if let Grab::Taken(pixels, record) = grab {
                    store.submit(pixels, record)?;
                }
                self.confirm(store.saved());
            }
            Ok(())
        };
        // A stalled source has had no frame since its last.
        run().inspect_err(|error| {
            if let Some(sequence) = source.last_sequence().filter(|_| !error.is(Cause::Stalled)) {
                self.count_unseen(sequence, Instant::now());
            }
        })
    }

    fn end(&self) -> Option<Instant> {
        Some(self.began? + self.schedule.duration?)
    }

    /// Counts the frames up to `sequence`, which `ended` then, as far as they came before the end.
    pub fn count_unseen(&mut self, sequence: u64, ended: Instant) {
        let Some(seen) = self.numbering.last.filter(|seen| seen.number < sequence) else {
            return;
        };
        let (frames, time) = (sequence - seen.number, ended - seen.ended);
        match self.end().filter(|&end| ended >= end) {
            None => self.pace.wants(sequence, ended),
            // Frames come evenly, which tells the last one that was in time.
            Some(end) => {
                let share = (end - seen.ended).div_duration_f64(time);
                let in_time = ((frames as f64 * share) as u64).min(frames - 1);
                let last_ended = seen.ended + time.mul_f64(in_time as f64 / frames as f64);
                in_time > 0 && self.pace.wants(seen.number + in_time, last_ended)
            }
        };
    }

    pub fn saved(&self) -> u64 {
        self.saved
    }

    /// The frames that are saved or queued.
    pub fn taken(&self) -> u64 {
        self.saved + self.queued.len() as u64
    }

    pub fn has_enough(&self) -> bool {
        (self.schedule.count).is_some_and(|count| self.taken() >= count)
    }

    /// Notes that `saved` frames in all have been stored.
    pub fn confirm(&mut self, saved: u64) {
        while self.saved < saved && self.queued.pop_front().is_some() {
            self.saved += 1;
        }
    }

    /// Counts the `newest` queued frames as dropped.
    pub fn give_back(&mut self, newest: usize) {
        for lost in self.queued.drain(self.queued.len() - newest..) {
            self.pace.give_back(lost);
        }
    }

    /// For a store that has closed with `saved` frames in all: the rest are dropped.
    pub fn close(&mut self, saved: u64) {
        self.confirm(saved);
        self.give_back(self.queued.len());
        self.spare = None;
    }

    pub fn tally(&self) -> String {
        let saved = counted(self.saved, "frame");
        format!("{saved} saved, {} dropped", self.pace.dropped())
    }

    /// The closing line of a run that took `elapsed`.
    pub fn summary(&self, elapsed: Duration) -> String {
        let (periods, time, remark) = match self.span {
            Some((first, last, periods)) if last > first => (periods, last - first, ""),
            // One frame has no period, and this figure must not pass for the sensor's rate.
            Some(_) => (1, elapsed, " with the start and the saving"),
            None => (0, elapsed, ""),
        };
        let rate = periods as f64 / time.as_secs_f64();
        format!("{}, {rate:.1} fps{remark}", self.tally())
    }
}
