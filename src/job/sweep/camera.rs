//! A frame for each step, from a block that never runs while the frame's shape changes.

use super::{Axis, Place, Request};
use crate::base::error::{Error, Result};
use crate::board::{Board, Camera};
use crate::device::mt9v032::{AUTO_EXPOSURE, Controls, State, reg};
use crate::device::{Target, block};
use crate::register::{Assignment, Location, Operand};
use crate::source::{Mode, Settings, Stream};
use crate::store::{Encoding, Format};

pub const FACTORS: &str = "block.COLOR_CORRECTION";
const FACTORS_LOCATION: Location = Location {
    address: block::reg::COLOR_CORRECTION as u32,
    width: 32,
};
/// Bits of READ_MODE.
const BINNING: u32 = 0x0F;
const DARK_PIXELS: u32 = 0xC0;

pub struct Picture {
    pub encoding: Encoding,
    pub pixels: Vec<u8>,
}

fn changes_size(target: Target, operand: &Operand) -> bool {
    target == Target::Mt9v032
        && match operand.location().address as u8 {
            reg::WINDOW_WIDTH | reg::WINDOW_HEIGHT => true,
            reg::READ_MODE => operand.bits.mask() & (BINNING | DARK_PIXELS) != 0,
            _ => false,
        }
}

/// Whether these bits shape the frame, or are ones that the block takes when it starts.
pub fn needs_stopped_block(target: Target, operand: &Operand) -> bool {
    let moves_window = matches!(
        operand.location().address as u8,
        reg::COLUMN_START | reg::ROW_START | reg::CHIP_CONTROL
    );
    target == Target::Block
        || target == Target::Mt9v032 && moves_window
        || changes_size(target, operand)
}

/// Fails for what cannot be swept while frames are captured.
pub fn check_place(place: &Place, settings: &Settings) -> Result<()> {
    let name = &place.name;
    if place.target == Target::Block && place.operand.location() != FACTORS_LOCATION {
        return Err(Error::input(format!(
            "--capture sets {name} itself, so it cannot be swept"
        )));
    }
    match settings.size {
        Some(size) if changes_size(place.target, &place.operand) => Err(Error::input(format!(
            "{name} changes the frame's size, which is set to {size}"
        ))
        .with_hint("drop --size, or `size` in the config file, to follow the sensor")),
        _ => Ok(()),
    }
}

/// Fails if a sweep that takes no pictures would resize the frames of someone who does.
pub fn check_block_is_idle(request: &Request, board: &mut Board) -> Result<()> {
    let resizing = request.swept().find(|p| changes_size(p.target, &p.operand));
    let Some(place) = resizing.filter(|_| request.capture.is_none() && !board.setup().force) else {
        return Ok(());
    };
    // A board need not have a block.
    match board.block_status() {
        Ok(status) if status & block::RUNNING != 0 => Err(Error::device(format!(
            "the block is running, and {} changes the frame's size",
            place.name
        ))
        .with_hint(
            "end that capture, or stop a killed one with `sensorctl block poke CONTROL.STOP=1`",
        )),
        _ => Ok(()),
    }
}

pub fn warn_of_stretched_exposure(axes: &[Axis], sensor: &State) {
    let sweeps = |register: u8| {
        let mut places = axes.iter().map(|axis| &axis.place);
        places.any(|p| {
            p.target == Target::Mt9v032 && p.operand.location().address == u32::from(register)
        })
    };
    if (sweeps(reg::WINDOW_WIDTH) || sweeps(reg::HORIZONTAL_BLANKING))
        && !sweeps(reg::EXPOSURE)
        && !sensor.is_automatic(AUTO_EXPOSURE)
    {
        tracing::warn!(
            "the steps change the row time, and with it the exposure, which is set in rows"
        );
    }
}

pub fn foresee(state: &mut State, write: &Assignment) {
    let register = write.operand.location().address as u8;
    state.foresee(register, |old| write.merged(old.into()) as u16);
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
            let word = board.registers(Target::Block)?.read(FACTORS_LOCATION)?;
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
