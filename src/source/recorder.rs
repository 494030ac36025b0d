//! Saving a stream's frames until a schedule is met.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Map, Value};

use super::{Frame, Pace, Stream};
use crate::base::error::{Cause, Result};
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
    /// The number of the last frame that the pace was asked about, and when it ended.
    last_seen: Option<(u64, Instant)>,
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
            last_seen: None,
            pace: Pace::new(schedule.interval, schedule.skip),
            submitted: 0,
        }
    }

    /// Saves frames until the schedule is met. However it ends, every wanted frame is counted.
    pub fn run(&mut self, stream: &mut Stream, store: &mut Store) -> Result<()> {
        let outcome = self.save_frames(stream, store);
        // A stalled block has stored nothing since its last frame.
        if outcome
            .as_ref()
            .is_err_and(|error| !error.is(Cause::Stalled))
            && let Some(sequence) = stream.last_sequence()
        {
            self.count_unseen(sequence, Instant::now());
        }
        outcome
    }

    fn save_frames(&mut self, stream: &mut Stream, store: &mut Store) -> Result<()> {
        while self
            .schedule
            .count
            .is_none_or(|count| self.submitted < count)
        {
            let frame = stream.next_frame()?;
            if self.end().is_some_and(|end| frame.instant >= end) {
                self.count_unseen(frame.sequence, frame.instant);
                break;
            }
            self.offer(&frame, stream, store)?;
        }
        Ok(())
    }

    fn end(&self) -> Option<Instant> {
        Some(self.began? + self.schedule.duration?)
    }

    /// Counts the frames up to `sequence`, which `ended` then, as far as they came before the end.
    fn count_unseen(&mut self, sequence: u64, ended: Instant) {
        let Some((seen, seen_at)) = self.last_seen.filter(|&(seen, _)| seen < sequence) else {
            return;
        };
        let (frames, time) = (sequence - seen, ended - seen_at);
        match self.end().filter(|&end| ended >= end) {
            None => self.pace.wants(sequence, ended),
            // Frames come evenly, which tells the last one that was in time.
            Some(end) => {
                let share = (end - seen_at).div_duration_f64(time);
                let in_time = ((frames as f64 * share) as u64).min(frames - 1);
                let last_ended = seen_at + time.mul_f64(in_time as f64 / frames as f64);
                in_time > 0 && self.pace.wants(seen + in_time, last_ended)
            }
        };
    }

    /// Saves the frame if it is wanted and whole, and if the store has room for it.
    fn offer(&mut self, frame: &Frame, stream: &mut Stream, store: &mut Store) -> Result<()> {
        store.check()?;
        self.last_seen = Some((frame.sequence, frame.instant));
        if !self.pace.wants(frame.sequence, frame.instant) {
            return Ok(());
        }
        self.began.get_or_insert(frame.instant);
        let Some(mut pixels) = store.try_buffer()? else {
            return Ok(());
        };
        if !stream.read(frame, self.output, &mut pixels)? {
            store.recycle(pixels);
            return Ok(());
        }
        let record = Record {
            sequence: frame.sequence,
            time: frame.time,
            dropped: self.pace.take(),
            settings: Arc::clone(&self.settings),
        };
        self.submitted += 1;
        store.submit(pixels, record)?;
        self.span = Some((
            self.span.map_or(frame.instant, |(first, _)| first),
            frame.instant,
        ));
        Ok(())
    }

    /// The wanted frames that were not saved, given how many the store kept of those that it got.
    pub fn dropped(&self, saved: u64) -> u64 {
        self.pace.dropped() + self.submitted.saturating_sub(saved)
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
            self.dropped(saved)
        )
    }
}
