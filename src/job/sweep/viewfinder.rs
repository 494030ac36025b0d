//! A frame for each step, from a source that never runs while the frame's shape changes.

use std::time::Duration;

use super::Request;
use crate::base::error::Result;
use crate::board::Board;
use crate::camera::Camera;
use crate::device::{Target, block};
use crate::picture::{Encoding, Format, Picture, Treatment};
use crate::pixel::Order;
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
    /// By the sensor's registers at the start, where the sweep can flip it behind its driver's back.
    first_order: Option<Order>,
}

impl Viewfinder {
    pub fn new(camera: Camera, request: &Request) -> Self {
        Self {
            settings: camera.settings.without_controls(),
            mode: Mode::Video,
            sweeps_factors: request.sweeps(Target::Block) && !camera.is_video(),
            camera: Some(camera),
            is_stale: false,
            frame_time: None,
            first_order: None,
        }
    }

    /// Sets the sensor up. The block stays stopped.
    pub fn start(&mut self, request: &Request, board: &mut Board) -> Result<()> {
        self.camera
            .iter_mut()
            .try_for_each(|camera| camera.start(board))?;
        if board.setup().names_camera() {
            self.frame_time = board.sensor_state()?.frame_time();
        }
        if request.needs_stream(board.setup()) {
            self.first_order = board.described_state()?.order();
        }
        Ok(())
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
        if board.setup().camera() != Target::Mt9v032 {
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
        let mut encoding = Encoding::new(Format::Png, camera.source.format(), treatment);
        if let Some((first, own)) = self.first_order.zip(encoding.stored.order()) {
            let now = board.described_state()?.order().unwrap_or(first);
            encoding.stored = encoding.stored.with_order(Some(own.flipped_as(first, now)));
        }
        let pixels = camera.settled_frame(board, encoding.output(), buffer)?;
        self.mode = Mode::ResumedVideo;
        Ok(Picture { encoding, pixels })
    }
}
