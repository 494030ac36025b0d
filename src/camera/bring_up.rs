//! A source and its sensor, brought up together in an order that keeps the DMA in its buffers.

use std::sync::Arc;
use std::time::Duration;

use serde_json::json;

use super::grabber::{Grab, Grabber};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::board::Board;
use crate::device::block::Input;
use crate::device::{SensorPlan, SensorState};
use crate::pixel::Output;
use crate::register::Assignment;
use crate::source::block::BlockSource;
use crate::source::{Frame, FrameSource, Mode, Settings};
use crate::store::Description;

pub struct Camera {
    pub source: Box<dyn FrameSource>,
    pub settings: Settings,
    /// `None` where no bus is named for the sensor.
    plan: Option<SensorPlan>,
    frames_in_flight: u32,
}

impl Camera {
    /// Takes the source for this process and checks the settings against it. It writes nothing.
    pub fn open(board: &mut Board, settings: &Settings, mode: Mode) -> Result<Self> {
        let devices = board.setup().capture_devices(settings)?;
        let has_sensor = board.setup().names_camera();
        let plan = has_sensor
            .then(|| (board.sensor_state()?).plan(&settings.controls, Some(settings.input)));
        let plan = plan.transpose()?;
        let sensor = plan.as_ref().map(SensorPlan::state);
        if matches!(&sensor, Some(SensorState::Mt9v032(own)) if !own.window_is_on_the_array()) {
            tracing::warn!("the sensor's window runs off its array: set it with --roi");
        }
        let feed = match &sensor {
            Some(sensor) => sensor.feed(settings.input, settings.size)?,
            None => board.setup().unread_feed(settings)?,
        };
        if feed.is_vouched_for {
            tracing::warn!(
                "nothing checks that the sensor's frames are only {}: larger ones overrun the frame memory",
                feed.sent
            );
        }
        Ok(Self {
            source: Box::new(BlockSource::new(devices, settings, mode, &feed)?),
            settings: settings.clone(),
            frames_in_flight: SensorState::frames_in_flight(sensor.as_ref()),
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
        let frame_time = self
            .plan
            .as_ref()
            .and_then(|plan| plan.state().frame_time());
        if let Some((_, time)) = interval.zip(frame_time).filter(|(each, time)| each < time) {
            tracing::warn!("{name} has no effect: frames are {time:.1?} apart");
        }
    }

    pub fn black_level(&self) -> Option<u16> {
        None
    }

    pub fn sensor_writes(&self) -> Vec<Assignment> {
        self.plan.iter().flat_map(SensorPlan::writes).collect()
    }

    /// Stops the source and sets the sensor up. The next frame shows the settings.
    pub fn start(&mut self, board: &mut Board) -> Result<()> {
        stop::catch_signals()?;
        // A killed run may have left it writing, to buffers that a larger window would overrun.
        self.source.stop()?;
        if let Some(plan) = &self.plan {
            plan.run(board.registers(board.setup().camera())?)?;
            // Also with no writes here: a poke just before may not have taken effect yet.
            plan.await_frames()?;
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
        for _ in 0..self.frames_in_flight {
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
    if !error.is(Cause::Stalled) || !board.setup().names_camera() {
        return error;
    }
    // The block may still be armed, so this must not wait for another process.
    match board
        .glance_at_sensor()
        .map(|state| state.check_sending(input))
    {
        Ok(Err(cause)) => device_error!("{error}: {cause}")
            .because(cause.cause().clone())
            .with_hint(cause.hint().unwrap_or_default()),
        _ => error,
    }
}
