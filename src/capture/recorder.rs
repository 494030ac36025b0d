//! Choosing which frames to save, and accounting for the ones that were lost.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Map, Value};

use super::{Frame, Stream};
use crate::error::{Error, Result};
use crate::pixel::Output;
use crate::store::{Record, Store};

/// Which frames are wanted. With no count and no duration, they are wanted for ever.
#[derive(Clone, Copy, Default)]
pub struct Schedule {
    pub count: Option<u64>,
    pub duration: Option<Duration>,
    pub interval: Option<Duration>,
    pub skip: u64,
}

pub struct Recorder {
    schedule: Schedule,
    output: Output,
    /// Logged with each frame.
    pub settings: Arc<Map<String, Value>>,
    created: Instant,
    /// When the first wanted frame ended, and when the first and last submitted ones did.
    began: Option<Instant>,
    span: Option<(Instant, Instant)>,
    due: Option<Instant>,
    next_sequence: u64,
    torn_since: Option<Instant>,
    submitted: u64,
    dropped: u64,
    /// Lost since the last frame that was submitted.
    gap: u64,
}

impl Recorder {
    pub fn new(schedule: Schedule, output: Output, settings: Map<String, Value>) -> Self {
        Self {
            schedule,
            output,
            settings: Arc::new(settings),
            created: Instant::now(),
            began: None,
            span: None,
            due: None,
            next_sequence: schedule.skip,
            torn_since: None,
            submitted: 0,
            dropped: 0,
            gap: 0,
        }
    }

    /// Saves frames until the schedule is met.
    pub fn run(&mut self, stream: &mut Stream, store: &mut Store) -> Result<()> {
        while self
            .schedule
            .count
            .is_none_or(|count| self.submitted < count)
        {
            let frame = stream.next_frame()?;
            let end = self
                .began
                .zip(self.schedule.duration)
                .map(|(began, length)| began + length);
            if end.is_some_and(|end| frame.instant >= end) {
                break;
            }
            self.offer(&frame, stream, store)?;
        }
        Ok(())
    }

    /// Saves the frame if it is wanted and whole, and if the store has room for it.
    pub fn offer(&mut self, frame: &Frame, stream: &mut Stream, store: &mut Store) -> Result<()> {
        store.check()?;
        if frame.sequence < self.next_sequence || self.due.is_some_and(|due| frame.instant < due) {
            return Ok(());
        }
        self.began.get_or_insert(frame.instant);
        let passed_over = frame.sequence - self.next_sequence;
        let missed_turns = self.schedule.interval.map(|interval| {
            let lateness = frame.instant - *self.due.get_or_insert(frame.instant);
            lateness.div_duration_f64(interval) as u64
        });
        self.gap = missed_turns.unwrap_or(u64::MAX).min(passed_over);

        let Some(mut pixels) = store.try_buffer()? else {
            self.gap += 1;
            return Ok(());
        };
        if !stream.read(frame, self.output, &mut pixels)? {
            store.recycle(pixels);
            self.gap += 1;
            return self.note_tear(stream.timeout());
        }
        let (dropped, settings) = (std::mem::take(&mut self.gap), Arc::clone(&self.settings));
        store.submit(
            pixels,
            Record {
                sequence: frame.sequence,
                time: frame.time,
                dropped,
                settings,
            },
        )?;

        self.submitted += 1;
        self.dropped += dropped;
        self.next_sequence = frame.sequence + 1;
        self.torn_since = None;
        self.span = Some((
            self.span.map_or(frame.instant, |(first, _)| first),
            frame.instant,
        ));
        if let (Some(due), Some(interval)) = (&mut self.due, self.schedule.interval) {
            *due += interval.mul_f64((missed_turns.unwrap_or(0) + 1) as f64);
        }
        Ok(())
    }

    fn note_tear(&mut self, patience: Duration) -> Result<()> {
        if self.torn_since.get_or_insert_with(Instant::now).elapsed() < patience {
            return Ok(());
        }
        Err(
            Error::device("every frame is torn: reading one takes longer than the frame time")
                .with_hint(
                    "lower --fps, use a smaller --roi or --buffer udmabuf0; see `sensorctl bench`",
                ),
        )
    }

    /// The wanted frames that were not saved.
    pub fn dropped(&self) -> u64 {
        self.dropped + self.gap
    }

    /// The closing line, given how many frames the store kept.
    pub fn summary(&self, saved: u64) -> String {
        let rate = match self.span {
            Some((first, last)) if last > first => {
                (self.submitted - 1) as f64 / (last - first).as_secs_f64()
            }
            _ => self.submitted as f64 / self.created.elapsed().as_secs_f64(),
        };
        let frames = if saved == 1 { "frame" } else { "frames" };
        format!(
            "{saved} {frames} saved, {} dropped, {rate:.1} fps",
            self.dropped()
        )
    }
}
