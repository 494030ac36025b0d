//! The sensor, the block and the frame memory, brought up together.

use std::time::Duration;

use serde_json::{Map, Value, json};

use super::{Board, Setup};
use crate::base::error::{Cause, Error, Result};
use crate::base::state::StateFolder;
use crate::base::stop;
use crate::device::Target;
use crate::device::block::{self, Input};
use crate::device::mt9v032::{Bin, Controls, DEVICE, FULL_FRAME, Plan, State};
use crate::hal::FrameMemory;
use crate::register::{Assignment, Sequence};
use crate::source::{Buffer, Devices, Mode, Settings, Stream};
use crate::{linux, sim};

/// A capture that has passed every check, with nothing written yet.
pub struct Camera {
    pub stream: Stream,
    /// `None` where no bus is named for the sensor.
    plan: Option<Plan>,
    starts_lvds: bool,
}

impl Setup {
    /// The checks of a capture that need no hardware.
    pub fn check_capture(&self, settings: &Settings) -> Result<()> {
        settings.color_factors()?;
        let window = settings.controls.roi.map_or(FULL_FRAME, |roi| roi.size);
        if let Some(size) = settings
            .size
            .filter(|s| s.width > window.width || s.height > window.height)
        {
            return Err(
                Error::input(format!("a {window} window cannot give a size of {size}")).with_hint(
                    "leave out --size or the config's `size`, and it follows the window",
                ),
            );
        }
        if !settings.controls.is_empty() {
            self.require(Target::Mt9v032)
                .map_err(|error| error.at("a sensor setting is given"))?;
        }
        if settings.input == Input::Serial && settings.storage.layout.is_ten_bit() {
            tracing::warn!(
                "the serial link carries 8 bits, so the two lowest of the 10 mean nothing"
            );
        }
        if settings.input == Input::Serial
            && settings.controls.bin.is_some_and(|bin| bin != Bin::One)
        {
            tracing::warn!("the serial link repeats binned pixels, so only the height shrinks");
        }
        Ok(())
    }

    pub fn memory(&self, buffer: &Buffer) -> Result<Box<dyn FrameMemory>> {
        Ok(match (buffer, self.sim) {
            (Buffer::Map(2..), true) => {
                return Err(Error::device("the simulated block has only maps 0 and 1"));
            }
            (_, true) => sim::memory(&StateFolder::open()?)?,
            (Buffer::Map(index), _) => {
                Box::new(linux::uio::Device::find(self.uio())?.memory(*index)?)
            }
            (Buffer::Udmabuf(name), _) => Box::new(linux::udmabuf::open(name)?),
        })
    }

    fn capture_devices(&self, buffer: &Buffer) -> Result<Devices> {
        let mut block = self.block()?;
        block::read(&mut *block, block::reg::STATUS)?;
        let ownership = match self.sim {
            true => sim::claim_block(&StateFolder::open()?)?,
            false => linux::uio::Device::find(self.uio())?.claim()?,
        };
        Ok(Devices {
            block,
            memory: self.memory(buffer)?,
            ownership,
        })
    }
}

impl Board {
    pub fn sensor_state(&mut self) -> Result<State> {
        let clock_hz = self.setup().config.clock_hz;
        State::read(self.registers(Target::CAMERA)?, clock_hz)
    }

    /// Changes the sensor's settings, and waits until its frames show them.
    pub fn control_sensor(&mut self, controls: &Controls) -> Result<()> {
        let clock_hz = self.setup().config.clock_hz;
        stop::sleep(controls.apply(self.registers(Target::CAMERA)?, clock_hz)?)
    }

    /// Takes the block for this process and checks the settings against the hardware.
    pub fn camera(&mut self, settings: &Settings, mode: Mode) -> Result<Camera> {
        let devices = self.setup().capture_devices(&settings.buffer)?;
        let plan = match self.setup().names(Target::Mt9v032) {
            true => Some(settings.controls.plan(&self.sensor_state()?)?),
            false => None,
        };
        let sensor = plan.as_ref().map(|plan| &plan.state);
        if sensor.is_some_and(|sensor| !sensor.window_is_on_the_array()) {
            tracing::warn!("the sensor's window runs off its array: set it with --roi");
        }
        let starts_lvds =
            settings.input == Input::Serial && sensor.is_some_and(|s| !s.lvds_is_on());
        Ok(Camera {
            stream: Stream::new(devices, settings, mode, sensor)?,
            plan,
            starts_lvds,
        })
    }

    /// Adds to a time-out what the sensor's registers, as they are now, say of its cause.
    pub fn explain_stall(&mut self, error: Error, input: Input) -> Error {
        if !error.is(Cause::Stalled) || !self.setup().names(Target::Mt9v032) {
            return error;
        }
        // The block may still be armed, so this must not wait for another process.
        let clock_hz = self.setup().config.clock_hz;
        let state = self
            .registers(Target::CAMERA)
            .and_then(|sensor| State::glance(sensor, clock_hz));
        match state.map(|state| state.check_sending(input)) {
            Ok(Err(cause)) => Error::device(format!("{error}: {cause}"))
                .because(Cause::Stalled)
                .with_hint(cause.hint().unwrap_or_default()),
            _ => error,
        }
    }

    /// The settings that the frame log records, with the sensor's as they are now.
    pub fn describe(&mut self, settings: &Settings, stream: &Stream) -> Result<Map<String, Value>> {
        let mut description = settings.storage.describe(stream.size());
        description.insert("input".into(), settings.input.to_string().into());
        description.insert("wb".into(), json!(settings.white_balance.0));
        if self.setup().names(Target::Mt9v032) {
            description.extend(self.sensor_state()?.describe());
        }
        Ok(description)
    }
}

impl Camera {
    /// As it will be once the sensor is set up. `None` where no bus is named.
    pub fn frame_time(&self) -> Option<Duration> {
        self.plan.as_ref().map(|plan| plan.state.frame_time())
    }

    pub fn sensor_writes(&self) -> Vec<Assignment> {
        let lvds = DEVICE
            .sequence("lvds")
            .into_iter()
            .filter(|_| self.starts_lvds);
        let planned = self.plan.iter().flat_map(|plan| plan.writes.clone());
        planned.chain(lvds.flat_map(Sequence::writes)).collect()
    }

    /// Stops the block and sets the sensor up. The stream's first frame shows the settings.
    pub fn start(mut self, board: &mut Board) -> Result<Stream> {
        stop::catch_signals()?;
        // A killed run may have left it writing, to buffers that a larger window would overrun.
        self.stream.stop()?;
        if let Some(plan) = &self.plan {
            let sensor = board.registers(Target::CAMERA)?;
            plan.run(sensor)?;
            if self.starts_lvds {
                tracing::info!("starting the sensor's LVDS output");
                DEVICE.sequence("lvds")?.run(sensor)?;
            }
            // Also with no writes here: a poke just before may not have taken effect yet.
            stop::sleep(plan.settling_time)?;
        }
        Ok(self.stream)
    }
}
