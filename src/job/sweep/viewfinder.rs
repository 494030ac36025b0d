//! A frame for each step, from a block that never runs while the frame's shape changes.

use crate::base::error::Result;
use crate::board::{Board, Camera};
use crate::device::Target;
use crate::device::block;
use crate::device::mt9v032::{Controls, State};
use crate::source::{Mode, Settings, Stream};
use crate::store::{Encoding, Format};

pub struct Picture {
    pub encoding: Encoding,
    pub pixels: Vec<u8>,
}

fn without_controls(settings: &Settings) -> Settings {
    Settings {
        controls: Controls::default(),
        ..settings.clone()
    }
}

/// Stops a block that a killed sweep left running. It is ours while the stream lives.
pub fn take_over(board: &mut Board, settings: &Settings) -> Result<Stream> {
    let mut stream = board
        .camera(&without_controls(settings), Mode::Snapshot)?
        .stream;
    stream.stop().map(|()| stream)
}

pub struct Viewfinder {
    settings: Settings,
    stream: Option<Stream>,
    /// The stream was opened for a shape of frame that may have changed since.
    is_stale: bool,
    /// The sensor as the last frame had it.
    sensor: Option<State>,
    sweeps_factors: bool,
    has_taken_one: bool,
}

impl Viewfinder {
    /// Sets the sensor up, and leaves the block stopped.
    pub fn start(
        camera: Camera,
        board: &mut Board,
        settings: &Settings,
        sweeps_factors: bool,
    ) -> Result<Self> {
        let stream = camera.start(board)?;
        let has_sensor = board.setup().names(Target::Mt9v032);
        Ok(Self {
            settings: without_controls(settings),
            stream: Some(stream),
            is_stale: false,
            sensor: has_sensor.then(|| board.sensor_state()).transpose()?,
            sweeps_factors,
            has_taken_one: false,
        })
    }

    /// The next picture opens the stream anew.
    pub fn stop(&mut self) -> Result<()> {
        self.is_stale = true;
        self.stream.as_mut().map_or(Ok(()), Stream::stop)
    }

    fn open(&mut self, board: &mut Board) -> Result<Stream> {
        if self.sweeps_factors {
            // Starting the block writes its factors, so they must be the swept ones.
            let word = board
                .registers(Target::Block)?
                .read(block::location(block::reg::COLOR_CORRECTION))?;
            let unity = f64::from(self.settings.color_unity);
            let factor = |shift: u32| f64::from(word >> shift & 0x3FF) / unity;
            self.settings.white_balance.0 = [0, 10, 20].map(factor);
        }
        Ok(board.camera(&self.settings, Mode::Video)?.stream)
    }

    /// A whole frame that shows all that has been written so far. It reuses `pixels`.
    pub fn take(&mut self, board: &mut Board, mut pixels: Vec<u8>) -> Result<Picture> {
        if std::mem::take(&mut self.is_stale) {
            self.stream = None;
        }
        let stream = match self.stream.take() {
            Some(stream) => stream,
            None => self.open(board)?,
        };
        let stream = self.stream.insert(stream);
        if self.has_taken_one {
            stream.trust_size();
        }
        if let Some(before) = &mut self.sensor {
            let now = board.sensor_state()?;
            // The frames in flight still have the old exposure.
            stream.follow(std::cmp::max_by_key(&now, before, |s| s.frame_time()));
            *before = now;
        }
        let encoding = Encoding {
            format: Format::Png,
            size: stream.size(),
            layout: self.settings.storage.layout,
            mono: self.settings.storage.mono,
            eight_bit: board.setup().config.eight_bit,
        };
        let mut read_whole = || {
            let mut frame = stream.fresh_frame()?;
            while !stream.read(&frame, encoding.output(), &mut pixels)? {
                frame = stream.next_frame()?;
            }
            Ok(())
        };
        read_whole().map_err(|error| board.explain_stall(error, self.settings.input))?;
        self.has_taken_one = true;
        Ok(Picture { encoding, pixels })
    }
}
