//! A source and its sensor, brought up together in an order that keeps the DMA in its buffers.

use std::sync::{Arc, Once};
use std::time::Duration;

use serde_json::json;

use super::grabber::{Grab, Grabber};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::board::Board;
use crate::device::block::Input;
use crate::device::{SensorPlan, SensorState, Target, Wishes, video};
use crate::pixel::Output;
use crate::register::{self, Assignment};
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
        if board.setup().takes_video() {
            return Self::open_video(board, settings);
        }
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

    fn open_video(board: &mut Board, settings: &Settings) -> Result<Self> {
        let (state, mut settings) = (board.setup().video_state()?, settings.clone());
        let of_node = settings.controls.fps.take_if(|_| !state.has_blanking());
        let mut source = board.setup().video_source(&settings, of_node)?;
        if !board.setup().dry_run {
            source.claim()?;
        }
        settings.reading.warn_of_idle_keys(source.format().pixels);
        // Another size is another mode, whose limits show only once it is set.
        let state = state.at_size(settings.size);
        let plan = video::Plan::new(&settings.controls, &state)?;
        let (mut writes, is_dry) = (plan.writes.clone(), board.setup().dry_run);
        writes.retain(|write| !(state.is_foreseen() && video::follows_mode(&write.operand)));
        register::check(board.registers(Target::Video)?, &writes)?;
        if is_dry && writes.len() < plan.writes.len() {
            tracing::warn!(
                "another size has other timing, so the exposure and the blanking are unchecked estimates"
            );
        }
        Ok(Self {
            source: Box::new(source),
            settings,
            frames_in_flight: SensorState::frames_in_flight(Some(&SensorState::Video(state))),
            plan: Some(SensorPlan::Video(plan)),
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

    pub fn is_video(&self) -> bool {
        matches!(self.plan, Some(SensorPlan::Video(_)))
    }

    /// Whether the start will put a V4L2 sensor into another mode, which has other timing.
    pub fn changes_mode(&self) -> bool {
        matches!(&self.plan, Some(SensorPlan::Video(plan)) if plan.state.is_foreseen())
    }

    /// In the frames' depth, if the sensor's description tells it.
    pub fn black_level(&self) -> Option<u16> {
        let Some(SensorPlan::Video(plan)) = &self.plan else {
            return None;
        };
        plan.state
            .black_level(self.source.format().pixels.samples()?.depth)
    }

    pub fn sensor_writes(&self) -> Vec<Assignment> {
        self.plan.iter().flat_map(SensorPlan::writes).collect()
    }

    /// Stops the source and sets the sensor up. The next frame shows the settings.
    pub fn start(&mut self, board: &mut Board) -> Result<()> {
        stop::catch_signals()?;
        // A killed run may have left it writing, to buffers that a larger window would overrun.
        self.source.stop()?;
        if board.setup().takes_video() {
            return self.start_video(board);
        }
        if let Some(plan) = &self.plan {
            plan.run(board.registers(board.setup().camera())?)?;
            // Also with no writes here: a poke just before may not have taken effect yet.
            plan.await_frames()?;
        }
        Ok(())
    }

    /// Flips decide the Bayer order, so they come before the format. The format decides the
    /// sensor's mode, which resets its timing, so the other settings come after.
    fn start_video(&mut self, board: &mut Board) -> Result<()> {
        let apply = |wishes: &Wishes, board: &mut Board| {
            let plan = video::Plan::new(wishes, &board.setup().video_state()?)?;
            plan.run(board.registers(Target::Video)?).map(|()| plan)
        };
        let flips = Wishes {
            flip: self.settings.controls.flip,
            ..Wishes::default()
        };
        if !flips.is_empty() {
            apply(&flips, board)?;
        }
        self.source.configure()?;
        let plan = apply(&self.settings.controls, board).map_err(Error::after_writes)?;
        if plan.state.ignores_controls_at_start() {
            static WARNING: Once = Once::new();
            WARNING.call_once(|| {
                tracing::warn!(
                    "the driver starts with its mode's exposure, gain and rate, whatever its \
                     controls and the log say: `video poke override_enable=1` keeps them"
                );
            });
        }
        if let Some(time) = plan.state.frame_time() {
            self.source.expect_frame_time(time);
        }
        self.plan = Some(SensorPlan::Video(plan));
        self.source.start()
    }

    /// The settings that the frame log records, with the sensor's as they are now.
    pub fn describe(&self, board: &mut Board) -> Result<Description> {
        let mut description = self.source.format().describe();
        if board.setup().takes_video() {
            let black = board
                .setup()
                .config
                .treatment
                .knowing(self.black_level())
                .black_level;
            description.insert("black_level".into(), json!(black));
        } else {
            description.insert("input".into(), self.settings.input.to_string().into());
            description.insert("wb".into(), json!(self.settings.white_balance.0));
        }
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
