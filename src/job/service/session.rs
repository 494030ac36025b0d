//! The hardware, from one start of the block until a fault, a reload or the end.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde_json::{Map, Value};

use super::shape::{Shape, ShapeGuard, Verdict};
use super::{Job, threads};
use crate::base::error::{Cause, Result};
use crate::board::{Board, Setup};
use crate::device::Target;
use crate::device::block::Input;
use crate::device::mt9v032::{Controls, State};
use crate::register::snapshot;
use crate::source::{Frame, Mode, Settings, Stream};

const REFRESH_PERIOD: Duration = Duration::from_millis(500);

/// The newest reading of the sensor's settings, until it is taken.
type Reading = Mutex<Option<Result<State>>>;

/// While frames flow, only other threads use the bus.
pub struct Session {
    /// First, so that a drop stops the block before it waits for the guard.
    pub stream: Stream,
    /// Logged with each frame.
    pub description: Arc<Map<String, Value>>,
    board: Board,
    input: Input,
    /// `None` where no bus is named.
    guard: Option<ShapeGuard>,
    reading: Arc<Reading>,
}

impl Session {
    /// Runs the script, applies the config's sensor settings, and waits for a frame.
    pub fn start(job: &Job) -> Result<Self> {
        if let Some(script) = &job.script {
            let mut board = job.board();
            board.registers(Target::Block)?;
            stop_block(job)?;
            script(&mut board)?;
        }
        Self::open(job, job.setup.config.capture.clone())
    }

    /// Starts with the sensor as someone else has left it.
    pub fn follow(job: &Job) -> Result<Self> {
        Self::open(job, without_controls(job))
    }

    fn open(job: &Job, settings: Settings) -> Result<Self> {
        let mut board = job.board();
        // Before the camera sizes the stream: read later, a poke in between would pass for ours.
        let has_bus = job.setup.names(Target::Mt9v032);
        let before = has_bus.then(|| Shape::read(&mut board)).transpose()?;
        let camera = board.camera(&settings, Mode::Video)?;
        let shape = before.map(|shape| shape.after(&camera.sensor_writes()));
        if let Some((interval, frame_time)) = job.settings.interval.zip(camera.frame_time())
            && interval < frame_time
        {
            tracing::warn!("`interval` has no effect: frames are {frame_time:.1?} apart");
        }
        let mut stream = camera.start(&mut board)?;
        let description = Arc::new(board.describe(&settings, &stream)?);
        let guard = shape.map(|shape| ShapeGuard::start(&job.setup, shape));
        let (guard, reading) = (guard.transpose()?, Arc::default());
        if has_bus {
            keep_reading(&job.setup, &reading)?;
        }
        // Settings have to prove themselves before a folder is made for them.
        (stream.next_frame()).map_err(|error| board.explain_stall(error, settings.input))?;
        Ok(Self {
            stream,
            description,
            board,
            input: settings.input,
            guard,
            reading,
        })
    }

    pub fn next_frame(&mut self) -> Result<Frame> {
        self.heed_readings()?;
        let frame = self.stream.next_frame();
        let frame = frame.map_err(|error| self.board.explain_stall(error, self.input))?;
        self.heed_readings().map(|()| frame)
    }

    fn heed_readings(&mut self) -> Result<()> {
        self.guard.as_ref().map_or(Ok(()), ShapeGuard::check)?;
        let reading = (self.reading.lock().unwrap_or_else(PoisonError::into_inner)).take();
        if let Some(sensor) = reading.transpose()? {
            self.stream.follow(&sensor);
            Arc::make_mut(&mut self.description).extend(sensor.describe());
        }
        Ok(())
    }

    /// See [`ShapeGuard::judge`]. With no bus there is nothing to ask.
    pub fn judge(&self, frame: impl FnOnce(Verdict) + Send + 'static) {
        match &self.guard {
            Some(guard) => guard.judge(frame),
            None => frame(Verdict::Keep),
        }
    }

    pub fn was_reshaped(&mut self) -> bool {
        (self.guard.as_ref()).is_some_and(|guard| guard.was_reshaped(&mut self.board))
    }
}

/// Reads the settings until `reading` is dropped. That needs the bus's lock, so it has a thread
/// apart from the guard's, and one that nobody waits for.
fn keep_reading(setup: &Setup, reading: &Arc<Reading>) -> Result<()> {
    let wanted = Arc::downgrade(reading);
    let work = move |board: &mut Board| {
        std::thread::sleep(REFRESH_PERIOD);
        while wanted.strong_count() > 0 {
            match (board.sensor_state(), wanted.upgrade()) {
                (_, None) => return,
                (Err(error), _) if error.is(Cause::Busy) => {
                    tracing::warn!("{error}, so the logged settings may be out of date");
                }
                (state, Some(reading)) => {
                    *reading.lock().unwrap_or_else(PoisonError::into_inner) = Some(state);
                }
            }
            std::thread::sleep(REFRESH_PERIOD);
        }
    };
    threads::with_board("settings", setup, work).map(drop)
}

fn without_controls(job: &Job) -> Settings {
    Settings {
        controls: Controls::default(),
        ..job.setup.config.capture.clone()
    }
}

/// Stops what a killed run left going. Fails only if another process owns the block: any other
/// fault may be one that the script mends, and shows again when the capture starts.
pub fn stop_block(job: &Job) -> Result<()> {
    let camera = job.board().camera(&without_controls(job), Mode::Video);
    match camera.and_then(|mut camera| camera.stream.stop()) {
        Err(error) if error.is(Cause::Busy) => Err(error),
        _ => Ok(()),
    }
}

pub fn sensor_state(job: &Job) -> Option<State> {
    job.board().sensor_state().ok()
}

/// Takes back what a refused config wrote to the sensor.
pub fn restore_sensor(job: &Job, wanted: &State) -> Result<()> {
    let mut board = job.board();
    let restored = snapshot::restore(board.registers(Target::CAMERA)?, &wanted.saved());
    restored.map_err(|unrestored| unrestored.cause)
}
