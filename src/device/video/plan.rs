//! A user's settings as writes of controls.

use super::map::name_of;
use super::{State, id};
use crate::base::error::{Error, Result};
use crate::base::{names, number};
use crate::device::Wishes;
use crate::device::sensor::{Exposure, Gain, say_if_rounded};
use crate::register::{Assignment, Origin, Sequence, Transport, Verify};

pub struct Plan {
    /// The one that it leads to.
    pub state: State,
    pub writes: Vec<Assignment>,
}

impl Plan {
    /// The checks that need no device.
    pub fn check_wishes(wishes: &Wishes) -> Result<()> {
        if wishes.roi.is_some() || wishes.bin.is_some() {
            return Err(Error::input("only the MT9V032 takes a roi or a binning")
                .with_hint("a V4L2 driver chooses its mode by the size"));
        }
        wishes
            .exposure
            .as_deref()
            .map(str::parse::<Exposure>)
            .transpose()?;
        wishes
            .gain
            .as_deref()
            .map(str::parse::<Gain>)
            .transpose()
            .map(drop)
    }

    /// The controls' ranges are checked when it is run.
    pub fn new(wishes: &Wishes, state: &State) -> Result<Self> {
        Self::check_wishes(wishes)?;
        let mut plan = Self {
            state: state.clone(),
            writes: Vec::new(),
        };
        if let Some(flip) = wishes.flip {
            plan.flip(flip.directions())?;
        }
        // Before the exposure, which the frame limits.
        if let Some(rate) = wishes.fps {
            plan.rate(rate.0)?;
        }
        if let Some(text) = &wishes.exposure {
            plan.exposure(text.parse()?)?;
        }
        if let Some(text) = &wishes.gain {
            plan.gain(text.parse()?)?;
        }
        if let Some(name) = &wishes.test_pattern {
            plan.pattern(name)?;
        }
        Ok(plan)
    }

    pub fn run(&self, chip: &mut dyn Transport) -> Result<()> {
        Sequence::of(Origin::User, Verify::Steady, self.writes.clone()).run(chip)
    }

    fn lacks(&self, what: &str) -> Error {
        input_error!("{} has no control for {what}", self.state.name)
            .with_hint("`sensorctl video list` shows those that it has")
    }

    fn set(&mut self, id: Option<u32>, value: i64, what: &str) -> Result<()> {
        let known = id.and_then(|id| self.state.controls.get(&id));
        let writable = known.filter(|(control, _)| !control.is_read_only);
        let (control, _) = writable.ok_or_else(|| self.lacks(what))?;
        let write = self
            .state
            .assignment(control.id, value.min(i32::MAX.into()));
        self.state.foresee(&write);
        self.writes.push(write);
        Ok(())
    }

    /// For a switch that need not exist, if it is to be off.
    fn switch_off(&mut self, id: u32, off: i64, what: &str) -> Result<()> {
        match self.state.value(id) {
            Some(now) if now != off => self.set(Some(id), off, what),
            _ => Ok(()),
        }
    }

    fn flip(&mut self, directions: [bool; 2]) -> Result<()> {
        let controls = [
            (id::HORIZONTAL_FLIP, "a horizontal flip"),
            (id::VERTICAL_FLIP, "a vertical flip"),
        ];
        controls
            .into_iter()
            .zip(directions)
            .try_for_each(|((id, what), is_on)| match is_on {
                true => self.set(Some(id), 1, what),
                false => self.switch_off(id, 0, what),
            })
    }

    fn rate(&mut self, wanted: f64) -> Result<()> {
        let timing = self.state.line_time().zip(self.state.size);
        let blanking = self.state.controls.get(&id::VERTICAL_BLANKING);
        let Some(((line, size), (control, _))) = timing.zip(blanking) else {
            return Err(self.lacks("the rate"));
        };
        let rate_at = |blanking: i64| 1.0 / (line * (f64::from(size.height) + blanking as f64));
        let lines = (1.0 / (wanted * line) - f64::from(size.height)).round() as i64;
        if self.state.is_foreseen() {
            // The line's time is only a guess, on which nothing may be refused.
            let lines = lines.clamp(control.minimum, control.maximum.max(control.minimum));
            return self.set(Some(id::VERTICAL_BLANKING), lines, "the rate");
        }
        if !(control.minimum..=control.maximum).contains(&lines) {
            let [least, most] = [control.maximum, control.minimum].map(rate_at);
            refuse!("at {size} the rate is {least:.3} to {most:.3} frames a second, not {wanted}");
        }
        let lines = lines - (lines - control.minimum) % (control.step as i64).max(1);
        let got = rate_at(lines);
        say_if_rounded("rate", wanted, got, &format!("{got:.3} frames a second"));
        self.set(Some(id::VERTICAL_BLANKING), lines, "the rate")
    }

    fn exposure(&mut self, wanted: Exposure) -> Result<()> {
        let id = self.state.exposure_id();
        let count = match wanted {
            Exposure::Auto => {
                // A webcam's only automatic mode is the one with a fixed aperture.
                let modes = self
                    .state
                    .controls
                    .get(&id::EXPOSURE_AUTO)
                    .map(|(own, _)| &own.menu);
                let mut modes = modes.into_iter().flatten().map(|&(mode, _)| mode);
                let mode = modes.find(|mode| [0, 3].contains(mode));
                return self.set(
                    mode.map(|_| id::EXPOSURE_AUTO),
                    mode.unwrap_or(0),
                    "an automatic exposure",
                );
            }
            Exposure::Lines(lines) => lines,
            Exposure::Seconds(_) if id.is_none() => return Err(self.lacks("the exposure")),
            Exposure::Seconds(time) => {
                let untimed = || {
                    input_error!(
                        "{} does not tell how long a unit of its exposure is",
                        self.state.name
                    )
                    .with_hint("give the control's own number")
                };
                time / self.state.exposure_unit().ok_or_else(untimed)?
            }
        };
        say_if_rounded("exposure", count, count.round(), &count.round().to_string());
        self.switch_off(id::EXPOSURE_AUTO, id::MANUAL_EXPOSURE, "a manual exposure")?;
        self.set(id, count.round() as i64, "the exposure")
    }

    fn gain(&mut self, wanted: Gain) -> Result<()> {
        let code = match wanted {
            Gain::Auto => return self.set(Some(id::AUTOGAIN), 1, "an automatic gain"),
            Gain::Code(code) => code,
            Gain::Factor(factor) => {
                let lawless = || {
                    input_error!(
                        "it is not known which factor each code of {}'s gain is",
                        self.state.name
                    )
                    .with_hint("give the gain as a code")
                };
                let nearest = self.state.gain_law().map(|law| law.code_for(factor));
                let (code, got) = nearest.transpose()?.flatten().ok_or_else(lawless)?;
                say_if_rounded("gain", factor, got, &format!("{got:.3}x"));
                code
            }
        };
        self.switch_off(id::AUTOGAIN, 0, "a manual gain")?;
        self.set(self.state.gain_id(), code.into(), "the gain")
    }

    /// By its number, its name or a part of that which no other has.
    fn pattern(&mut self, name: &str) -> Result<()> {
        let Some((control, _)) = self.state.controls.get(&id::TEST_PATTERN) else {
            return Err(self.lacks("a test pattern"));
        };
        let entries: Vec<_> = control
            .menu
            .iter()
            .map(|(value, title)| (name_of(title), *value))
            .collect();
        let wanted = name_of(name);
        let exact = entries.iter().find(|(own, _)| *own == wanted);
        let partial: Vec<_> = entries
            .iter()
            .filter(|(own, _)| own.contains(&wanted))
            .collect();
        let value = match (number::parse(name), exact, &partial[..]) {
            (Ok(number), ..) => number.into(),
            (_, Some((_, value)), _) | (_, _, [(_, value)]) => *value,
            _ if wanted == "off" => 0,
            _ => {
                let all = names::listed(entries.iter().map(|(own, _)| own.clone()));
                return Err(names::unknown("test pattern", name, [])
                    .with_hint(format!("choose from {all}")));
            }
        };
        self.set(Some(id::TEST_PATTERN), value, "a test pattern")
    }
}
