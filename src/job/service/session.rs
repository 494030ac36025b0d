//! The hardware, from one start of the block until a fault, a reload or the end.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::shape::{Shape, ShapeGuard, Verdict};
use super::{Job, threads};
use crate::base::error::{Cause, Result};
use crate::board::{Board, Setup};
use crate::camera::Camera;
use crate::device::{SensorState, Target};
use crate::register::snapshot;
use crate::source::{Frame, Mode, Settings};
use crate::store::Description;

const REFRESH_PERIOD: Duration = Duration::from_millis(500);

/// The newest reading of the sensor's settings, until it is taken.
type Reading = Mutex<Option<Result<SensorState>>>;

/// While frames flow, only other threads use the bus.
pub struct Session {
    /// First, so that a drop stops the block before it waits for the guard.
    pub camera: Camera,
    /// Logged with each frame.
    pub description: Description,
    board: Board,
    /// `None` where no bus is named.
    guard: Option<ShapeGuard>,
    reading: Arc<Reading>,
}

impl Session {
    /// Runs the script, applies the config's sensor settings, and waits for a frame.
    pub fn start(job: &Job) -> Result<Self> {
        if let Some(script) = &job.script {
            let mut board = job.board();
            let takes_video = job.setup.takes_video();
            board.registers(if takes_video {
                Target::Video
            } else {
                Target::Block
            })?;
            stop_block(job)?;
            script(&mut board)?;
        }
        Self::open(job, &job.setup.config.capture)
    }

    /// Starts with the sensor as someone else has left it.
    pub fn follow(job: &Job) -> Result<Self> {
        Self::open(job, &job.setup.config.capture.without_controls())
    }

    fn open(job: &Job, settings: &Settings) -> Result<Self> {
        let mut board = job.board();
        // Before the camera sizes its frames: read later, a poke in between would pass for ours.
        let has_bus = job.setup.names_camera();
        let before = has_bus.then(|| Shape::read(&mut board)).transpose()?;
        let mut camera = Camera::open(&mut board, settings, Mode::Video)?;
        let shape = before.map(|shape| shape.after(&camera.sensor_writes()));
        camera.check_interval("`interval`", job.settings.interval);
        camera.start(&mut board)?;
        let description = camera.describe(&mut board)?;
        let guard = shape.map(|shape| ShapeGuard::start(&job.setup, shape));
        let (guard, reading) = (guard.transpose()?, Arc::default());
        if has_bus {
            keep_reading(&job.setup, &reading)?;
        }
        // Settings have to prove themselves before a folder is made for them.
        camera.next_frame(&mut board)?;
        Ok(Self {
            camera,
            description,
            board,
            guard,
            reading,
        })
    }

    pub fn next_frame(&mut self) -> Result<Frame> {
        self.heed_readings()?;
        let frame = self.camera.next_frame(&mut self.board)?;
        self.heed_readings().map(|()| frame)
    }

    fn heed_readings(&mut self) -> Result<()> {
        self.guard.as_ref().map_or(Ok(()), ShapeGuard::check)?;
        let reading = (self.reading.lock().unwrap_or_else(PoisonError::into_inner)).take();
        if let Some(sensor) = reading.transpose()? {
            if let Some(time) = sensor.frame_time() {
                self.camera.source.expect_frame_time(time);
            }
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

/// Stops what a killed run left going. Fails only if another process owns the block: any other
/// fault may be one that the script mends, and shows again when the capture starts.
pub fn stop_block(job: &Job) -> Result<()> {
    match Camera::take_over(&mut job.board(), &job.setup.config.capture, Mode::Video) {
        Err(error) if error.is(Cause::Busy) => Err(error),
        _ => Ok(()),
    }
}

/// Takes back what a refused config wrote to the sensor.
pub fn restore_sensor(job: &Job, wanted: &SensorState) -> Result<()> {
    let mut board = job.board();
    let mut left = snapshot::restore(board.registers(job.setup.camera())?, &wanted.saved());
    left.pop()
        .map_or_else(|| board.apply_to_camera(), |(_, cause)| Err(cause))
}
