//! A source and its sensor, brought up together in an order that keeps the DMA in its buffers.

use std::sync::Arc;
use std::time::Duration;

use serde_json::json;

use super::grabber::{Grab, Grabber};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::board::Board;
use crate::device::Target;
use crate::device::block::Input;
use crate::device::mt9v032::{DEVICE, SensorState, WritePlan};
use crate::pixel::Output;
use crate::register::{Assignment, Sequence};
use crate::source::block::BlockSource;
use crate::source::{Frame, FrameSource, Mode, Settings};
use crate::store::Description;

/// An exposure or a gain shows only after this many frames have ended.
const FRAMES_IN_FLIGHT: u32 = 2;

pub struct Camera {
    pub source: Box<dyn FrameSource>,
    pub settings: Settings,
    /// `None` where no bus is named for the sensor.
    plan: Option<WritePlan>,
    starts_lvds: bool,
}

impl Camera {
    /// Takes the source for this process and checks the settings against it. It writes nothing.
    pub fn open(board: &mut Board, settings: &Settings, mode: Mode) -> Result<Self> {
        let devices = board.setup().capture_devices(&settings.buffer)?;
        let has_sensor = board.setup().names(Target::CAMERA);
        let plan = has_sensor.then(|| settings.controls.plan(&board.sensor_state()?));
        let plan = plan.transpose()?;
        let sensor = plan.as_ref().map(|plan| &plan.state);
        if sensor.is_some_and(|sensor| !sensor.window_is_on_the_array()) {
            tracing::warn!("the sensor's window runs off its array: set it with --roi");
        }
        Ok(Self {
            source: Box::new(BlockSource::new(devices, settings, mode, sensor)?),
            settings: settings.clone(),
            starts_lvds: settings.input == Input::Serial && sensor.is_some_and(|s| !s.lvds_is_on()),
            plan,
        })
    }

    /// Stops a source that a killed run left going. It is ours while the camera lives.
    pub fn take_over(board: &mut Board, settings: &Settings, mode: Mode) -> Result<Self> {
        let mut camera = Self::open(board, &settings.without_controls(), mode)?;
        camera.source.stop().map(|()| camera)
    }

    /// Warns, under the user's `name` for it, of an interval that every frame meets.
    pub fn check_interval(&self, name: &str, interval: Option<Duration>) {
        let frame_time = self.plan.as_ref().map(|plan| plan.state.frame_time());
        if let Some((_, time)) = interval.zip(frame_time).filter(|(each, time)| each < time) {
            tracing::warn!("{name} has no effect: frames are {time:.1?} apart");
        }
    }

    pub fn sensor_writes(&self) -> Vec<Assignment> {
        let lvds = DEVICE.sequence("lvds").ok().filter(|_| self.starts_lvds);
        let planned = self.plan.iter().flat_map(|plan| &plan.writes);
        let writes = planned.chain(lvds.into_iter().flat_map(Sequence::writes));
        writes.cloned().collect()
    }

    /// Stops the source and sets the sensor up. The next frame shows the settings.
    pub fn start(&mut self, board: &mut Board) -> Result<()> {
        stop::catch_signals()?;
        // A killed run may have left it writing, to buffers that a larger window would overrun.
        self.source.stop()?;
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
        Ok(())
    }

    /// The settings that the frame log records, with the sensor's as they are now.
    pub fn describe(&self, board: &mut Board) -> Result<Description> {
        let mut description = self.source.format().describe();
        description.insert("input".into(), self.settings.input.to_string().into());
        description.insert("wb".into(), json!(self.settings.white_balance.0));
        if self.plan.is_some() {
            description.extend(board.sensor_state()?.describe());
        }
        Ok(Arc::new(description))
    }

    pub fn next_frame(&mut self, board: &mut Board) -> Result<Frame> {
        let frame = self.source.next();
        let frame = frame.map_err(|error| explain_stall(board, error, self.settings.input))?;
        frame.ok_or_else(|| Error::device("the source has no more frames"))
    }

    /// The first whole frame that shows all that has been written to the sensor so far.
    pub fn settled_frame(
        &mut self,
        board: &mut Board,
        output: Output,
        buffer: Vec<u8>,
    ) -> Result<Vec<u8>> {
        self.source.flush()?;
        for _ in 0..FRAMES_IN_FLIGHT {
            self.next_frame(board)?;
        }
        let (mut grabber, mut buffer) = (Grabber::default(), Some(buffer));
        loop {
            let frame = self.next_frame(board)?;
            let grab = grabber.grab(&mut *self.source, frame, output, || Ok(buffer.take()))?;
            if let Grab::Taken(pixels, _) = grab {
                return Ok(pixels);
            }
        }
    }
}

/// Adds to a time-out what the sensor's registers, as they are now, say of its cause.
pub fn explain_stall(board: &mut Board, error: Error, input: Input) -> Error {
    if !error.is(Cause::Stalled) || !board.setup().names(Target::CAMERA) {
        return error;
    }
    // The block may still be armed, so this must not wait for another process.
    let clock_hz = board.setup().config.clock_hz;
    let sensor = board.registers(Target::CAMERA);
    let state = sensor.and_then(|sensor| SensorState::glance(sensor, clock_hz));
    match state.map(|state| state.check_sending(input)) {
        Ok(Err(cause)) => device_error!("{error}: {cause}")
            .because(cause.cause().clone())
            .with_hint(cause.hint().unwrap_or_default()),
        _ => error,
    }
}
