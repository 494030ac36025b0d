//! What a capture needs of the board: the block and its memory or a V4L2 node, and the sensor's settings.

use std::rc::Rc;

use super::{Board, Setup};
use crate::base::error::{Cause, Error, Result};
use crate::base::state::StateFolder;
use crate::device::block::{self, Input};
use crate::device::mt9v032::{Bin, FULL_FRAME};
use crate::device::{
    Devices, Feed, Flip, FrameRate, Model, SensorState, Target, Wishes, mt9v032, sensor, video,
};
use crate::hal::FrameMemory;
use crate::register::Transport;
use crate::source::{self, Buffer, Settings, VideoRequest, VideoSource};
use crate::{linux, sim};

impl Setup {
    /// The checks of a capture that need no hardware.
    pub fn check_capture(&self, settings: &Settings) -> Result<()> {
        if self.takes_video() {
            let named = settings.reading.read_as.or(settings.layout);
            named
                .map(|named| settings.reading.pixels(named))
                .transpose()?;
            return self.check_wishes(Target::Video, &settings.controls);
        }
        settings.check_for_block()?;
        let window = settings.controls.roi.map_or(FULL_FRAME, |roi| roi.size);
        let camera = self.camera();
        self.check_wishes(camera, &settings.controls)?;
        if camera == Target::Sensor {
            if !self.names(camera) || !self.device(camera)?.facts.has_size() {
                self.unread_feed(settings)?;
            }
        } else if let Some(size) = settings.size.filter(|size| !size.fits_in(window)) {
            let problem = format!("a {window} window cannot give a size of {size}");
            return Err(Error::input(problem).because(Cause::SizeBeyondWindow));
        }
        if !settings.controls.is_empty() {
            self.require(camera)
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

    /// The checks of a sensor's settings that need no hardware.
    pub fn check_wishes(&self, target: Target, wishes: &Wishes) -> Result<()> {
        match target {
            Target::Sensor => sensor::Request::new(wishes, &self.unread_sensor()?).map(drop),
            Target::Video => video::Plan::check_wishes(wishes),
            _ => wishes.for_mt9v032().map(drop),
        }
    }

    fn unread_sensor(&self) -> Result<sensor::State> {
        let device = self.devices.get(Target::Sensor)?;
        Ok(sensor::State::unread(device, self.config.pixel_rate))
    }

    /// What the camera sends, as far as that is known without its registers.
    pub fn unread_feed(&self, settings: &Settings) -> Result<Feed> {
        match self.camera() {
            Target::Sensor => Feed::of_described(&self.unread_sensor()?, settings.size),
            _ => Ok(Feed::FULL),
        }
    }

    fn read_state(&self, target: Target, chip: &mut dyn Transport) -> Result<SensorState> {
        match target {
            Target::Sensor => self.unread_sensor()?.read(chip).map(SensorState::Described),
            Target::Video => self.video_state().map(SensorState::Video),
            _ => mt9v032::SensorState::read(chip, self.config.clock_hz).map(SensorState::Mt9v032),
        }
    }

    /// A description serves where the user names one, or a built-in one has the sensor's name.
    pub fn video_state(&self) -> Result<video::State> {
        video::State::read(&mut *self.controls()?, |name| {
            let built_in = || {
                let model = Model::built_in(name?).ok();
                Devices::new(model, Vec::new()).get(Target::Sensor).ok()
            };
            let own = self.devices.get(Target::Sensor).ok();
            let device = own
                .filter(|own| own.facts.tells_of_frames())
                .or_else(built_in)?;
            Some(sensor::State::unread(device, None))
        })
    }

    /// It changes nothing yet. `fps` is for a node that sets its own rate.
    pub fn video_source(&self, settings: &Settings, fps: Option<FrameRate>) -> Result<VideoSource> {
        let request = VideoRequest {
            layout: settings.layout,
            size: settings.size,
            reading: settings.reading,
            flips: settings.controls.flip.map_or([false; 2], Flip::directions),
            fps: fps.map(|rate| rate.0),
            timeout: settings.timeout,
        };
        VideoSource::new(self.video_node()?, &request)
    }

    pub fn memory(&self, buffer: &Buffer) -> Result<Box<dyn FrameMemory>> {
        Ok(match (buffer, self.sim) {
            (Buffer::Map(2..), true) => {
                return Err(Error::device("the simulated block has only maps 0 and 1"));
            }
            (_, true) => sim::memory(&StateFolder::open()?, self.camera() == Target::Sensor)?,
            (Buffer::Map(index), _) => {
                Box::new(linux::uio::Device::find(self.uio())?.memory(*index)?)
            }
            (Buffer::Udmabuf(name), _) => Box::new(linux::udmabuf::open(name)?),
        })
    }

    /// Takes the block for this process.
    pub fn capture_devices(&self, settings: &Settings) -> Result<source::block::Devices> {
        let mut block = self.block()?;
        block::read(&mut *block, block::reg::STATUS)?;
        let ownership = if self.sim {
            let folder = StateFolder::open()?;
            let ownership = sim::claim_block(&folder)?;
            let play = || self.simulated_sensor(&folder, self.address(Target::Sensor)?);
            let sensor = (self.camera() == Target::Sensor).then(play).transpose()?;
            sim::connect(&folder, sensor.as_ref(), settings.size).map(|()| ownership)?
        } else {
            linux::uio::Device::find(self.uio())?.claim()?
        };
        Ok((block, self.memory(&settings.buffer)?, ownership))
    }
}

impl Board {
    /// Of the camera.
    pub fn sensor_state(&mut self) -> Result<SensorState> {
        let setup = Rc::clone(self.setup());
        setup.read_state(setup.camera(), self.registers(setup.camera())?)
    }

    pub fn described_state(&mut self) -> Result<sensor::State> {
        let setup = Rc::clone(self.setup());
        let chip = self.registers(Target::Sensor)?;
        setup.unread_sensor()?.read(chip)
    }

    pub fn mt9v032_state(&mut self) -> Result<mt9v032::SensorState> {
        let clock_hz = self.setup().config.clock_hz;
        mt9v032::SensorState::read(self.registers(Target::Mt9v032)?, clock_hz)
    }

    /// The camera's state without the bus's lock, where single transfers can give it.
    pub fn glance_at_sensor(&mut self) -> Result<SensorState> {
        let setup = Rc::clone(self.setup());
        let chip = self.registers(setup.camera())?;
        match setup.camera() {
            Target::Sensor => {
                (setup.unread_sensor()?.filled(|at| chip.read(at))).map(SensorState::Described)
            }
            Target::Video => setup.video_state().map(SensorState::Video),
            _ => {
                mt9v032::SensorState::glance(chip, setup.config.clock_hz).map(SensorState::Mt9v032)
            }
        }
    }

    /// Changes a sensor's settings, and waits until its frames show them.
    pub fn control_sensor(&mut self, target: Target, wishes: &Wishes) -> Result<()> {
        let setup = Rc::clone(self.setup());
        self.write(target, |sensor| {
            let plan = setup.read_state(target, sensor)?.plan(wishes, None)?;
            plan.run(sensor)?;
            if setup.dry_run || plan.writes().is_empty() {
                return Ok(());
            }
            plan.await_frames()
        })
    }

    /// Has a described camera take up what was written to it, if it needs telling.
    pub fn apply_to_camera(&mut self) -> Result<()> {
        let device = self.setup().device(self.setup().camera())?;
        if !device.has_sequence("apply") {
            return Ok(());
        }
        let chip = self.registers(self.setup().camera())?;
        (device.sequence_if_due("apply", chip)?).map_or(Ok(()), |apply| apply.run(chip))
    }
}
