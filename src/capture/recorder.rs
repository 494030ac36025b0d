//! Saving a stream's frames until a schedule is met.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Map, Value};

use super::{Frame, Pace, Stream};
use crate::error::Result;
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
    settings: Arc<Map<String, Value>>,
    created: Instant,
    /// When the first wanted frame ended, and when the first and last submitted ones did.
    began: Option<Instant>,
    span: Option<(Instant, Instant)>,
    pace: Pace,
    submitted: u64,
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
            pace: Pace::new(schedule.interval, schedule.skip),
            submitted: 0,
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
    fn offer(&mut self, frame: &Frame, stream: &mut Stream, store: &mut Store) -> Result<()> {
        store.check()?;
        if !self.pace.wants(frame.sequence, frame.instant) {
            return Ok(());
        }
        self.began.get_or_insert(frame.instant);
        let Some(mut pixels) = store.try_buffer()? else {
            return Ok(());
        };
        if !stream.read(frame, self.output, &mut pixels)? {
            store.recycle(pixels);
            return self.pace.note_tear(stream.timeout());
        }
        let record = Record {
            sequence: frame.sequence,
            time: frame.time,
            dropped: self.pace.take(),
            settings: Arc::clone(&self.settings),
        };
        store.submit(pixels, record)?;
        self.submitted += 1;
        self.span = Some((
            self.span.map_or(frame.instant, |(first, _)| first),
            frame.instant,
        ));
        Ok(())
    }

    /// The wanted frames that were not saved.
    pub fn dropped(&self) -> u64 {
        self.pace.dropped()
    }

    /// The closing line, given how many frames the store kept.
    pub fn summary(&self, saved: u64) -> String {
        let (periods, time, remark) = match self.span {
            Some((first, last)) if last > first => (self.submitted - 1, last - first, ""),
            // One frame has no period, and this figure must not pass for the sensor's rate.
            Some(_) => (1, self.created.elapsed(), " with the start and the saving"),
            None => (0, self.created.elapsed(), ""),
        };
        let rate = periods as f64 / time.as_secs_f64();
        let frames = if saved == 1 { "frame" } else { "frames" };
        format!(
            "{saved} {frames} saved, {} dropped, {rate:.1} fps{remark}",
            self.dropped()
        )
    }
}
