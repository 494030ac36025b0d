//! A frame for each step, from a block that never runs while the frame's shape changes.

use std::time::Duration;

use crate::base::error::Result;
use crate::board::Board;
use crate::camera::Camera;
use crate::device::{Target, block};
use crate::picture::{Encoding, Format, Picture, Treatment};
use crate::source::{Mode, Settings};

pub struct Viewfinder {
    settings: Settings,
    mode: Mode,
    camera: Option<Camera>,
    /// The camera was opened for a shape of frame that may have changed since.
    is_stale: bool,
    /// As the last frame had it. `None` where the registers do not tell it.
    frame_time: Option<Duration>,
    sweeps_factors: bool,
}

impl Viewfinder {
    /// Sets the sensor up, and leaves the block stopped.
    pub fn start(mut camera: Camera, board: &mut Board, sweeps_factors: bool) -> Result<Self> {
        camera.start(board)?;
        let has_sensor = board.setup().names_camera();
        let sensor = has_sensor.then(|| board.sensor_state()).transpose()?;
        Ok(Self {
            settings: camera.settings.without_controls(),
            mode: Mode::Video,
            camera: Some(camera),
            is_stale: false,
            frame_time: sensor.and_then(|sensor| sensor.frame_time()),
            sweeps_factors,
        })
    }

    /// The next picture opens the camera anew.
    pub fn stop(&mut self) -> Result<()> {
        self.is_stale = true;
        self.camera.as_mut().map_or(Ok(()), |c| c.source.stop())
    }

    fn open(&mut self, board: &mut Board) -> Result<Camera> {
        if self.sweeps_factors {
            // Starting the block writes its factors, so they must be the swept ones.
            let word = board
                .registers(Target::Block)?
                .read(block::location(block::reg::COLOR_CORRECTION))?;
            let unity = f64::from(self.settings.color_unity);
            let factor = |shift: u32| f64::from(word >> shift & 0x3FF) / unity;
            self.settings.white_balance.0 = [0, 10, 20].map(factor);
        }
        let mut camera = Camera::open(board, &self.settings, self.mode)?;
        // The MT9V032 has its new shape in the next frame. Another sensor may take longer.
        if board.setup().camera() == Target::Sensor {
            camera.start(board)?;
        }
        Ok(camera)
    }

    /// A whole frame that shows all that has been written so far. It reuses `buffer`.
    pub fn take(&mut self, board: &mut Board, buffer: Vec<u8>) -> Result<Picture> {
        if std::mem::take(&mut self.is_stale) {
            self.camera = None;
        }
        let camera = self.camera.take().map_or_else(|| self.open(board), Ok)?;
        let camera = self.camera.insert(camera);
        if let Some(before) = &mut self.frame_time {
            let now = board.sensor_state()?.frame_time().unwrap_or(*before);
            // The frames in flight still have the old exposure.
            camera.source.expect_frame_time(now.max(*before));
            *before = now;
        }
        // A sweep measures, so its pictures stay linear.
        let treatment = Treatment {
            develop: None,
            ..board.setup().config.treatment
        };
        let encoding = Encoding::new(Format::Png, camera.source.format(), treatment);
        let pixels = camera.settled_frame(board, encoding.output(), buffer)?;
        self.mode = Mode::ResumedVideo;
        Ok(Picture { encoding, pixels })
    }
}
