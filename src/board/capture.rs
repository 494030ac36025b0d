//! What a capture needs of the board: the block, the frame memory and the sensor's settings.

use super::{Board, Setup};
use crate::base::error::{Cause, Error, Result};
use crate::base::state::StateFolder;
use crate::base::stop;
use crate::device::Target;
use crate::device::block::{self, Input};
use crate::device::mt9v032::{Bin, Controls, FULL_FRAME, SensorState};
use crate::hal::FrameMemory;
use crate::source::block::Devices;
use crate::source::{Buffer, Settings};
use crate::{linux, sim};

impl Setup {
    /// The checks of a capture that need no hardware.
    pub fn check_capture(&self, settings: &Settings) -> Result<()> {
        settings.color_factors()?;
        let window = settings.controls.roi.map_or(FULL_FRAME, |roi| roi.size);
        if let Some(size) = settings.size.filter(|size| !size.fits_in(window)) {
            let problem = format!("a {window} window cannot give a size of {size}");
            return Err(Error::input(problem).because(Cause::SizeBeyondWindow));
        }
        if !settings.controls.is_empty() {
            self.require(Target::CAMERA)
                .map_err(|error| error.at("a sensor setting is given"))?;
        }
        if settings.input == Input::Serial && settings.pixels.layout.is_ten_bit() {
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

    /// Takes the block for this process.
    pub fn capture_devices(&self, buffer: &Buffer) -> Result<Devices> {
        let mut block = self.block()?;
        block::read(&mut *block, block::reg::STATUS)?;
        let ownership = if self.sim {
            sim::claim_block(&StateFolder::open()?)?
        } else {
            linux::uio::Device::find(self.uio())?.claim()?
        };
        Ok((block, self.memory(buffer)?, ownership))
    }
}

impl Board {
    pub fn sensor_state(&mut self) -> Result<SensorState> {
        let clock_hz = self.setup().config.clock_hz;
        SensorState::read(self.registers(Target::CAMERA)?, clock_hz)
    }

    /// Changes the sensor's settings, and waits until its frames show them.
    pub fn control_sensor(&mut self, controls: &Controls) -> Result<()> {
        let (clock_hz, is_dry) = (self.setup().config.clock_hz, self.setup().dry_run);
        self.write(Target::CAMERA, |sensor| {
            let plan = controls.plan(&SensorState::read(sensor, clock_hz)?)?;
            plan.run(sensor)?;
            if is_dry || plan.writes.is_empty() {
                return Ok(());
            }
            stop::sleep(plan.settling_time)
        })
    }
}
