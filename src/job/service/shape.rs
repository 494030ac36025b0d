//! Keeping out frames whose shape was changed behind the service's back.
//!
//! The block's pixel count cannot vouch for a frame: it may run live, and two shapes can share it.
//! Only the sensor's registers can. Reading them takes time, so a thread of its own does it, while
//! the frames wait in the store's buffers, whose number is fixed.
//!
//! The invariant: a frame is stored only after a reading that *began* once its pixels were copied,
//! and only if that reading and every earlier one gave the expected shape. A write that reshapes
//! a frame comes before the frame's end, so such a reading sees it. One that was already under way
//! may not, and so counts only for earlier frames. What no polling can see is a change that is
//! made and undone between two readings.
//!
//! The readings take no lock on the bus. Each register is one transfer, and a half-made change is
//! a change too, so another process that holds the lock delays no frame. Only a described sensor's
//! page change, read after a STOP or value in several transfers needs the lock.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::Duration;

use super::threads;
use crate::base::error::{Cause, Error, Result};
use crate::board::{Board, Setup};
use crate::device::Target;
use crate::device::mt9v032::reg;
use crate::register::{Assignment, Effect, Location, value_after};

/// While no frame waits.
const IDLE_PERIOD: Duration = Duration::from_millis(500);

/// The MT9V032's registers that decide a frame's size, and their bits that do.
const MT9V032: [(u8, u32); 4] = [
    (reg::WINDOW_WIDTH, 0xFFFF),
    (reg::WINDOW_HEIGHT, 0xFFFF),
    // Binning and dark pixels.
    (reg::READ_MODE, 0x00CF),
    // The MT9V034's second register set.
    (reg::CHIP_CONTROL, 0x8000),
];

/// Each register that decides a frame's size, with its bits that do and their values.
#[derive(Clone, PartialEq)]
pub struct Shape(Vec<(Location, u32, u32)>);

impl Shape {
    pub fn read(board: &mut Board) -> Result<Self> {
        let camera = board.setup().camera();
        let masks = match camera {
            Target::Sensor => board
                .setup()
                .device(camera)?
                .map
                .bits_with(&Effect::Resizes),
            // Its driver keeps the size while it streams, but some let a flip change the Bayer order.
            Target::Video => board
                .setup()
                .device(camera)?
                .map
                .bits_with(&Effect::Restarts),
            _ => MT9V032
                .map(|(register, bits)| (reg::at(register), bits))
                .into(),
        };
        let sensor = board.registers(camera)?;
        let read = |(location, bits)| Ok((location, bits, sensor.read(location)? & bits));
        masks.into_iter().map(read).collect::<Result<_>>().map(Self)
    }

    pub fn after(mut self, writes: &[Assignment]) -> Self {
        for (location, bits, value) in &mut self.0 {
            *value = value_after(writes, *location, *value) & *bits;
        }
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Keep,
    Discard,
}

type WaitingFrame = Box<dyn FnOnce(Verdict) + Send>;

/// Dropping it waits until every frame has had its verdict.
pub struct ShapeGuard {
    expected: Shape,
    /// From the first reading that failed, or did not give the expected shape.
    objection: Arc<OnceLock<Error>>,
    reader: Option<(Sender<WaitingFrame>, JoinHandle<()>)>,
}

impl ShapeGuard {
    pub fn start(setup: &Setup, expected: Shape) -> Result<Self> {
        let (frames, waiting) = channel();
        let objection = Arc::new(OnceLock::new());
        let (shared, own) = (Arc::clone(&objection), expected.clone());
        let thread = threads::with_board("shape", setup, move |board| {
            let reshaped =
                Error::device("the sensor's window has changed").because(Cause::Reshaped);
            judge(&waiting, &shared, || match Shape::read(board) {
                Ok(shape) => (shape != own).then(|| reshaped.clone()),
                Err(error) => Some(error),
            });
        })?;
        Ok(Self {
            expected,
            objection,
            reader: Some((frames, thread)),
        })
    }

    /// For a frame whose pixels have been copied. Verdicts come in order, on another thread, and
    /// after one `Discard` there is no other.
    pub fn judge(&self, frame: impl FnOnce(Verdict) + Send + 'static) {
        if let Some((frames, _)) = &self.reader
            && let Err(unsent) = frames.send(Box::new(frame))
        {
            let died = Error::device("the thread that reads the sensor ended unexpectedly");
            self.objection.get_or_init(|| died);
            unsent.0(Verdict::Discard);
        }
    }

    pub fn check(&self) -> Result<()> {
        self.objection.get().cloned().map_or(Ok(()), Err)
    }

    /// After a fault, which a new shape can cause before a reading has shown it.
    pub fn was_reshaped(&self, board: &mut Board) -> bool {
        self.check().is_err_and(|error| error.is(Cause::Reshaped))
            || Shape::read(board).is_ok_and(|now| now != self.expected)
    }
}

impl Drop for ShapeGuard {
    fn drop(&mut self) {
        if let Some((frames, thread)) = self.reader.take() {
            drop(frames);
            thread.join().ok();
        }
    }
}

fn judge(
    waiting: &Receiver<WaitingFrame>,
    objection: &OnceLock<Error>,
    mut read: impl FnMut() -> Option<Error>,
) {
    loop {
        let first = match waiting.recv_timeout(IDLE_PERIOD) {
            Err(RecvTimeoutError::Disconnected) => return,
            first => first.ok(),
        };
        // Taken before the reading begins: frames that come during it wait for the next.
        let frames: Vec<_> = first.into_iter().chain(waiting.try_iter()).collect();
        if objection.get().is_none()
            && let Some(found) = read()
        {
            objection.get_or_init(|| found);
        }
        let verdict = objection.get().map_or(Verdict::Keep, |_| Verdict::Discard);
        frames.into_iter().for_each(|frame| frame(verdict));
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::{Discard, Keep};
    use super::*;

    #[test]
    fn a_reading_vouches_only_for_frames_that_came_before_it_began() {
        let ((frames, waiting), (told, verdicts)) = (channel::<WaitingFrame>(), channel());
        let add = move || {
            let told = told.clone();
            let frame = move |verdict| told.send(verdict).unwrap();
            frames.send(Box::new(frame)).unwrap();
        };
        add();
        add();
        // A frame comes during each of two readings. Only the second sees another shape.
        let (mut add, mut readings) = (Some(add), 0);
        judge(&waiting, &OnceLock::new(), || {
            readings += 1;
            add.as_ref()?();
            add.take_if(|_| readings == 2)
                .map(|_| Error::device("reshaped"))
        });
        assert_eq!(Vec::from_iter(verdicts), [Keep, Keep, Discard, Discard]);
    }
}
