//! A sensor as the capture sees it: the MT9V032, whose timing is code, a described one, or one
//! behind a V4L2 driver.

use std::time::Duration;

use serde_json::{Map, Value};

use super::block::Input;
use super::mt9v032::{self, DEVICE, FULL_FRAME, WritePlan};
use super::{Wishes, sensor, video};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::pixel::Size;
use crate::register::{Assignment, Operand, Transport};

/// A described sensor whose rate is unknown is taken to send at most 200 frames a second.
const SHORTEST_UNKNOWN_FRAME: Duration = Duration::from_millis(5);
/// Columns and rows that a described sensor may send beyond its size: dark pixels and embedded data.
const BORDER: Size = Size::new(64, 48);
const LONG_WAIT: Duration = Duration::from_secs(5);
/// An MT9V032's exposure or gain shows only after this many frames have ended.
const FRAMES_IN_FLIGHT: u32 = 2;

/// The settings at one moment.
#[derive(Clone)]
pub enum SensorState {
    Mt9v032(mt9v032::SensorState),
    Described(sensor::State),
    Video(video::State),
}

/// What the block has to know of the frames that it is sent.
#[derive(Clone, Copy)]
pub struct Feed {
    /// The most that the present settings can give.
    pub window: Size,
    /// The most that any settings can, if that is known.
    pub array: Option<Size>,
    /// Each frame is to get all the room that the memory has for it.
    pub spreads: bool,
    pub sent: Size,
    /// Only the user says that the window is no larger.
    pub is_vouched_for: bool,
    pub frame_time: Option<Duration>,
    /// `None` is the MT9V032's least for the size.
    pub shortest_frame: Option<Duration>,
    /// `None` where the sensor's registers do not tell.
    pub is_free_running: Option<bool>,
}

impl Feed {
    /// Of an MT9V032 whose registers cannot be read.
    pub const FULL: Self = Self {
        window: FULL_FRAME,
        array: Some(FULL_FRAME),
        spreads: false,
        sent: FULL_FRAME,
        is_vouched_for: false,
        frame_time: None,
        shortest_frame: None,
        is_free_running: None,
    };

    /// Only the user can vouch for a size that the registers do not give.
    pub fn of_described(state: &sensor::State, vouched: Option<Size>) -> Result<Self> {
        let unknown = || Error::input("the size of the sensor's frames is not known");
        let known = state.stored_size()?;
        let size = (known.or(vouched)).ok_or_else(|| unknown().because(Cause::UnknownSize))?;
        let room = |size: Size| {
            let given = vouched.unwrap_or(size);
            let (width, height) = (size.width.max(given.width), size.height.max(given.height));
            Size::new(width + BORDER.width, height + BORDER.height)
        };
        let (array, frame_time) = (state.stored_array(), state.frame_time());
        let shortest = frame_time
            .unwrap_or(Duration::MAX)
            .min(SHORTEST_UNKNOWN_FRAME);
        Ok(Self {
            window: room(size),
            array: array.filter(|&array| size.fits_in(array)).map(room),
            spreads: true,
            sent: size,
            is_vouched_for: known.is_none(),
            frame_time,
            shortest_frame: Some(shortest),
            is_free_running: None,
        })
    }
}

impl SensorState {
    /// For a capture, `input` is the one that the sensor must then feed.
    pub fn plan(&self, wishes: &Wishes, input: Option<Input>) -> Result<SensorPlan> {
        Ok(match self {
            Self::Mt9v032(state) => {
                let starts_lvds = input == Some(Input::Serial) && !state.lvds_is_on();
                SensorPlan::Mt9v032(wishes.for_mt9v032()?.plan(state)?, starts_lvds)
            }
            Self::Described(state) => {
                let request = sensor::Request::new(wishes, state)?;
                SensorPlan::Described(sensor::Plan::new(&request, state, input.is_some())?)
            }
            Self::Video(state) => SensorPlan::Video(video::Plan::new(wishes, state)?),
        })
    }

    /// `size` is the one that the user gives.
    pub fn feed(&self, input: Input, size: Option<Size>) -> Result<Feed> {
        match self {
            Self::Mt9v032(state) => Ok(Feed {
                window: state.window(),
                sent: state.size_at(input),
                frame_time: Some(state.frame_time()),
                is_free_running: Some(state.is_free_running()),
                ..Feed::FULL
            }),
            Self::Described(state) => Feed::of_described(state, size),
            Self::Video(_) => Err(Error::input("a V4L2 device does not feed the block")),
        }
    }

    /// Fails where the registers give no size that a frame can have.
    pub fn check(&self) -> Result<()> {
        match self {
            Self::Mt9v032(state) => state.check(),
            Self::Described(state) => state.size().map(drop),
            Self::Video(_) => Ok(()),
        }
    }

    pub fn check_sending(&self, input: Input) -> Result<()> {
        match self {
            Self::Mt9v032(state) => state.check_sending(input),
            Self::Described(state) => state.check_sending(),
            Self::Video(_) => Ok(()),
        }
    }

    pub fn frame_time(&self) -> Option<Duration> {
        match self {
            Self::Mt9v032(state) => Some(state.frame_time()),
            Self::Described(state) => state.frame_time(),
            Self::Video(state) => state.frame_time(),
        }
    }

    /// The frames that must end before a change shows.
    pub fn frames_in_flight(state: Option<&Self>) -> u32 {
        match state {
            Some(Self::Described(state)) => state.facts().longest_delay().max(FRAMES_IN_FLIGHT),
            // One more, since a driver may hold a write back until the next frame begins.
            Some(Self::Video(_)) => FRAMES_IN_FLIGHT + 1,
            _ => FRAMES_IN_FLIGHT,
        }
    }

    /// Whether stepping these operands changes the exposure's time, though not its rows.
    pub fn exposure_is_stretched_by(&self, swept: &[&Operand]) -> bool {
        matches!(self, Self::Mt9v032(state) if state.exposure_is_stretched_by(swept))
    }

    pub fn foresee(&mut self, write: &Assignment) {
        match self {
            Self::Mt9v032(state) => state.foresee(write),
            Self::Described(state) => state.foresee(write),
            Self::Video(state) => state.foresee(write),
        }
    }

    /// The writes that bring a sensor back to these settings.
    pub fn saved(&self) -> Vec<Assignment> {
        match self {
            Self::Mt9v032(state) => state.saved(),
            Self::Described(state) => state.saved(),
            Self::Video(state) => state.saved(),
        }
    }

    /// The settings in a user's terms, as `show` and the frame log give them.
    pub fn describe(&self) -> Map<String, Value> {
        match self {
            Self::Mt9v032(state) => state.describe(),
            Self::Described(state) => state.describe(),
            Self::Video(state) => state.describe(),
        }
    }
}

/// The steps that make a change.
pub enum SensorPlan {
    /// With whether it starts the LVDS output.
    Mt9v032(WritePlan, bool),
    Described(sensor::Plan),
    Video(video::Plan),
}

impl SensorPlan {
    /// The state that it leads to.
    pub fn state(&self) -> SensorState {
        match self {
            Self::Mt9v032(plan, _) => SensorState::Mt9v032(plan.state.clone()),
            Self::Described(plan) => SensorState::Described(plan.state.clone()),
            Self::Video(plan) => SensorState::Video(plan.state.clone()),
        }
    }

    /// Waits until every new frame shows the writes.
    pub fn await_frames(&self) -> Result<()> {
        let time = match self {
            Self::Mt9v032(plan, _) => plan.settling_time,
            Self::Described(plan) => plan.settling_time,
            // A stream that starts later has them from its first frame.
            Self::Video(_) => Duration::ZERO,
        };
        if time > LONG_WAIT {
            tracing::info!("at this rate the frames show the settings after {time:.0?}: waiting");
        }
        stop::sleep(time)
    }

    pub fn writes(&self) -> Vec<Assignment> {
        match self {
            Self::Mt9v032(plan, starts_lvds) => {
                let lvds = DEVICE.sequence("lvds").ok().filter(|_| *starts_lvds);
                let lvds = lvds.into_iter().flat_map(|sequence| sequence.writes());
                plan.writes.iter().chain(lvds).cloned().collect()
            }
            Self::Described(plan) => plan.writes().cloned().collect(),
            Self::Video(plan) => plan.writes.clone(),
        }
    }

    pub fn run(&self, chip: &mut dyn Transport) -> Result<()> {
        match self {
            Self::Mt9v032(plan, false) => plan.run(chip),
            Self::Mt9v032(plan, true) => {
                plan.run(chip)?;
                tracing::info!("starting the sensor's LVDS output");
                DEVICE.sequence("lvds")?.run(chip)
            }
            Self::Described(plan) => plan.run(chip),
            Self::Video(plan) => plan.run(chip),
        }
    }
}
