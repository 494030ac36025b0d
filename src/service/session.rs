//! The hardware, from one start of the block until a fault, a reload or the end.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Map, Value};

use super::Job;
use crate::board::Board;
use crate::capture::{Frame, Mode, Settings, Stream};
use crate::chip::Target;
use crate::chip::mt9v032::{Controls, State, reg};
use crate::error::{Condition, Error, Result};

const REFRESH_PERIOD: Duration = Duration::from_millis(500);
const BINNING_BITS: u16 = 0xF;

/// The sensor's registers that decide a frame's size. `None` where no bus is named.
type Shape = Option<[u16; 3]>;

pub struct Session {
    pub stream: Stream,
    /// Logged with each frame.
    pub description: Arc<Map<String, Value>>,
    board: Board,
    settings: Settings,
    shape: Shape,
    refreshed_at: Instant,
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
        let mut stream = board.camera(&settings, Mode::Video)?.start(&mut board)?;
        let shape = shape(&mut board)?;
        let description = Arc::new(board.describe(&settings, &stream)?);
        // Settings have to prove themselves before their limits may delete anything.
        if let Err(error) = stream.next_frame() {
            stream.stop().ok();
            return Err(error);
        }
        Ok(Self {
            stream,
            description,
            board,
            settings,
            shape,
            refreshed_at: Instant::now(),
        })
    }

    pub fn next_frame(&mut self) -> Result<Frame> {
        if self.shape.is_some() && self.refreshed_at.elapsed() >= REFRESH_PERIOD {
            self.check_shape()?;
            self.stream.follow(&self.board.sensor_state()?);
            self.description = Arc::new(self.board.describe(&self.settings, &self.stream)?);
            self.refreshed_at = Instant::now();
        }
        self.stream.next_frame()
    }

    /// The block's pixel count cannot vouch for a frame: it may run live, and two shapes can share it.
    pub fn check_shape(&mut self) -> Result<()> {
        match shape(&mut self.board)? == self.shape {
            true => Ok(()),
            false => Err(Error::device("the sensor's window has changed")),
        }
    }

    pub fn was_reshaped(&mut self) -> bool {
        shape(&mut self.board).is_ok_and(|now| now != self.shape)
    }
}

fn without_controls(job: &Job) -> Settings {
    Settings {
        controls: Controls::default(),
        ..job.setup.config.capture.clone()
    }
}

fn shape(board: &mut Board) -> Result<Shape> {
    if !board.setup().names(Target::Mt9v032) {
        return Ok(None);
    }
    let sensor = board.sensor()?;
    Ok(Some([
        sensor.read_register(reg::WINDOW_WIDTH)?,
        sensor.read_register(reg::WINDOW_HEIGHT)?,
        sensor.read_register(reg::READ_MODE)? & BINNING_BITS,
    ]))
}

/// Stops what a killed run left going. Fails only if another process owns the block: any other
/// fault may be one that the script mends, and shows again when the capture starts.
pub fn stop_block(job: &Job) -> Result<()> {
    let camera = job.board().camera(&without_controls(job), Mode::Video);
    match camera.and_then(|mut camera| camera.stream.stop()) {
        Err(error) if error.is(Condition::Busy) => Err(error),
        _ => Ok(()),
    }
}

pub fn sensor_state(job: &Job) -> Option<State> {
    job.board().sensor_state().ok()
}

/// Takes back what a refused config wrote to the sensor.
pub fn restore_sensor(job: &Job, wanted: &State) -> Result<()> {
    let mut board = job.board();
    let writes = wanted.writes_from(&board.sensor_state()?);
    board.sensor()?.write_all(&writes)
}
