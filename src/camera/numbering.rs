//! One count of the sensor's frames over all the sources of a run.

use std::time::{Duration, Instant};

/// A frame's number in the run, and when it ended.
#[derive(Clone, Copy)]
pub struct Mark {
    pub number: u64,
    pub ended: Instant,
}

#[derive(Default)]
pub struct Numbering {
    /// This source's first frame, and its sequence within the source.
    first: Option<(Mark, u64)>,
    /// Until the first `interrupt`, the source's own numbers stand.
    is_spliced: bool,
    pub last: Option<Mark>,
    frame_time: Option<Duration>,
}

impl Numbering {
    /// The next frame comes from another source.
    pub fn interrupt(&mut self) {
        (self.first, self.is_spliced) = (None, true);
    }

    pub fn number(&mut self, sequence: u64, ended: Instant) -> u64 {
        let number = if self.is_spliced {
            self.splice(sequence, ended)
        } else {
            sequence
        };
        self.last = Some(Mark { number, ended });
        number
    }

    /// Frames that passed between two sources are counted by the time that went by.
    fn splice(&mut self, sequence: u64, ended: Instant) -> u64 {
        let (first, first_sequence) = *self.first.get_or_insert_with(|| {
            let number = self.last.map_or(0, |last| {
                let frames = |time| (ended - last.ended).div_duration_f64(time).round() as u64;
                last.number + self.frame_time.map_or(1, frames).max(1)
            });
            (Mark { number, ended }, sequence)
        });
        let counted = first.number + sequence.saturating_sub(first_sequence);
        let number = counted.max(self.last.map_or(0, |last| last.number + 1));
        if number > first.number {
            let mean = (ended - first.ended).div_f64((number - first.number) as f64);
            self.frame_time = Some(mean).filter(|time| !time.is_zero());
        }
        number
    }

    /// The last frame that has ended by `now` and when it did, if it is one that was not seen.
    pub fn last_unseen(&self, now: Instant) -> Option<(u64, Instant)> {
        let (last, frame_time) = self.last.zip(self.frame_time)?;
        let frames = (now - last.ended).div_duration_f64(frame_time).floor();
        let ended = last.ended + frame_time.mul_f64(frames);
        (frames > 0.0).then_some((last.number + frames as u64, ended))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_goes_on_over_a_pause() {
        let (mut numbering, start) = (Numbering::default(), Instant::now());
        let at = |ms| start + Duration::from_millis(ms);
        numbering.interrupt();
        assert_eq!(numbering.number(4, at(0)), 0);
        assert_eq!(numbering.number(7, at(60)), 3);
        numbering.interrupt();
        assert_eq!(numbering.number(1, at(1063)), 53);
        assert_eq!(numbering.number(2, at(1083)), 54);
        assert_eq!(numbering.last_unseen(at(1100)), None);
        assert_eq!(numbering.last_unseen(at(1190)).unwrap().0, 59);
    }
}
