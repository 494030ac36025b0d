//! The settings that a user asks of a described sensor, and their limits.

use std::str::FromStr;

use super::gain::from_decibels;
use super::state::State;
use crate::base::error::{Cause, Error, Result};
use crate::base::{names, number};
use crate::device::{Flip, Wishes};
use crate::register::Assignment;

/// A value that moves by less than this share of itself was not rounded.
const EXACT: f64 = 1e-6;
/// One that moves by more than this gets a warning.
const NOTICEABLE: f64 = 0.005;

/// The sensor has each of these settings. `None` leaves one as it is.
#[derive(Clone, Default)]
pub struct Request {
    pub(super) exposure: Option<Exposure>,
    pub(super) gain: Option<Gain>,
    pub(super) fps: Option<f64>,
    pub(super) flip: Option<Flip>,
    pub(super) pattern: Option<(String, Vec<Assignment>)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Exposure {
    Auto,
    Lines(f64),
    Seconds(f64),
}

impl FromStr for Exposure {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("auto") {
            Ok(Self::Auto)
        } else if text.ends_with(['s', 'S']) {
            Ok(Self::Seconds(
                number::parse_positive_time(text)?.as_secs_f64(),
            ))
        } else {
            let hint = "give a number of lines, a time such as 5ms, or auto";
            let lines = number::parse_decimal(text).map_err(|error| error.with_hint(hint))?;
            Ok(Self::Lines(lines))
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Gain {
    Auto,
    Code(u32),
    Factor(f64),
}

impl FromStr for Gain {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let plain = text.trim().to_ascii_lowercase();
        let before = |unit| plain.strip_suffix(unit)?.trim().parse::<f64>().ok();
        // Before decibels, since `0x1db` is a code.
        if let Ok(code) = number::parse(&plain) {
            return Ok(Self::Code(code));
        }
        match before("x").or(before("db").map(from_decibels)) {
            Some(factor) if factor.is_finite() && factor > 0.0 => Ok(Self::Factor(factor)),
            _ if plain == "auto" => Ok(Self::Auto),
            _ => Err(input_error!("`{text}` is no gain")
                .with_hint("give a code, a factor such as 2x or 6dB, or auto")),
        }
    }
}

impl Request {
    /// Makes every check that `state`, which may be unread, allows.
    pub fn new(wishes: &Wishes, state: &State) -> Result<Self> {
        if wishes.roi.is_some() || wishes.bin.is_some() {
            return Err(Error::input("only the MT9V032 takes a roi or a binning")
                .with_hint("poke this sensor's window, or load one of its modes"));
        }
        let pattern = |name: &String| state.pattern(name);
        let request = Self {
            exposure: wishes.exposure.as_deref().map(str::parse).transpose()?,
            gain: wishes.gain.as_deref().map(str::parse).transpose()?,
            fps: wishes.fps.map(|rate| rate.0),
            flip: wishes.flip,
            pattern: wishes.test_pattern.as_ref().map(pattern).transpose()?,
        };
        request.check_exposure(state)?;
        request.check_gain(state)?;
        let (facts, wanted) = (state.facts(), request.flip.map(Flip::directions));
        if request.fps.is_some() {
            state.described(&facts.frame, "frame length", "@frame")?;
            state.check_timed()?;
        }
        for (place, name) in ["horizontal flip", "vertical flip"].into_iter().enumerate() {
            let has_none = facts.flips.iter().all(Option::is_none);
            if wanted.is_some_and(|wanted| wanted[place] || has_none) {
                state.described(&facts.flips[place], name, "@flip")?;
            }
        }
        Ok(request)
    }

    fn check_exposure(&self, state: &State) -> Result<()> {
        let Some(wanted) = self.exposure else {
            return Ok(());
        };
        let exposure = state.described(&state.facts().exposure, "exposure", "@exposure")?;
        match wanted {
            Exposure::Auto if state.switch_of(&exposure.value).is_none() => {
                Err(state.undescribed("automatic exposure", "@automatic"))
            }
            Exposure::Auto => Ok(()),
            Exposure::Lines(lines) => state.settle_lines(lines).map(drop),
            Exposure::Seconds(_) => state.check_timed(),
        }
    }

    fn check_gain(&self, state: &State) -> Result<()> {
        let Some(wanted) = self.gain else {
            return Ok(());
        };
        let gain = state.described(&state.facts().gain, "gain", "@gain")?;
        match wanted {
            Gain::Auto if state.switch_of(&gain.value).is_none() => {
                Err(state.undescribed("automatic gain", "@automatic"))
            }
            Gain::Auto => Ok(()),
            Gain::Code(code) => gain.check_code(code, &state.readings),
            Gain::Factor(factor) if gain.has_law() => {
                gain.nearest(factor, &state.readings).map(drop)
            }
            Gain::Factor(_) => Err(state.lawless()),
        }
    }
}

impl State {
    fn undescribed(&self, what: &str, directive: &str) -> Error {
        input_error!("the {}'s description tells of no {what}", self.device.name).with_hint(
            format!("poke the registers, or add {directive} in a file of your own"),
        )
    }

    pub(super) fn described<'a, T>(
        &self,
        fact: &'a Option<T>,
        what: &str,
        directive: &str,
    ) -> Result<&'a T> {
        fact.as_ref()
            .ok_or_else(|| self.undescribed(what, directive))
    }

    pub(super) fn lawless(&self) -> Error {
        input_error!(
            "it is not known which factor each code of the {}'s gain is",
            self.device.name
        )
        .with_hint("give the gain as a code")
    }

    /// A pattern that is one value may also be given as that.
    fn pattern(&self, name: &str) -> Result<(String, Vec<Assignment>)> {
        let (facts, code) = (self.facts(), number::parse(name).ok());
        let is_it = |(own, writes): &&(String, Vec<Assignment>)| {
            own.eq_ignore_ascii_case(name.trim())
                || matches!(&writes[..], [only] if Some(only.value) == code)
        };
        match facts.patterns.iter().find(is_it) {
            Some(pattern) => Ok(pattern.clone()),
            None if facts.patterns.is_empty() => Err(self.undescribed("test pattern", "@patterns")),
            None => {
                let all = names::listed(facts.pattern_names().map(Into::into));
                Err(names::unknown("test pattern", name, [])
                    .with_hint(format!("choose from {all}")))
            }
        }
    }

    /// Fails if no reading of the chip could tell how long a line takes.
    fn check_timed(&self) -> Result<()> {
        let line = self.described(&self.facts().line, "line length", "@line");
        line.map_err(|error| error.at("a time or a rate cannot be turned into lines"))?;
        match self.pixel_rate() {
            None if self.facts().rate.is_empty() => Err(self.no_rate()),
            _ => Ok(()),
        }
    }

    fn no_rate(&self) -> Error {
        let name = &self.device.name;
        let mode = if self.facts().rate.is_empty() {
            ""
        } else {
            " for its present mode"
        };
        input_error!("the {name}'s description gives no pixel rate{mode}")
            .because(Cause::NoPixelRate)
    }

    /// In seconds.
    pub(super) fn required_line_time(&self) -> Result<f64> {
        self.pixel_rate().ok_or_else(|| self.no_rate())?;
        self.line_time().ok_or_else(|| unset("line"))
    }

    /// The exposures that the register takes, whatever the frame: least, most and step, in lines.
    pub(super) fn exposure_limits(&self) -> Option<[f64; 3]> {
        let (exposure, scale) = (self.facts().exposure.as_ref()?, self.scale()?);
        let fits = f64::from(exposure.value.largest()) / exposure.parts;
        let most = match &exposure.max {
            Some(max) => fits.min(max.read(&self.readings)? as f64),
            None => fits,
        };
        let (least, step) = (
            exposure.min.read(&self.readings)?.max(0) as f64,
            exposure.step,
        );
        let on_steps = [(least / step).ceil(), (most / step).floor(), 1.0];
        Some(on_steps.map(|steps| steps * step * scale))
    }

    /// The nearest exposure that the register takes. `None` while its limits are unknown.
    pub(super) fn settle_lines(&self, wanted: f64) -> Result<Option<f64>> {
        let Some([least, most, step]) = self.exposure_limits() else {
            return Ok(None);
        };
        let lines = (wanted / step).round() * step;
        if !(least..=most).contains(&lines) {
            let (limit, which) = if lines < least {
                (least, "least")
            } else {
                (most, "most")
            };
            let [limit, wanted] = [limit, wanted].map(|lines| self.show_lines(lines));
            let shift = self.facts().shift.as_ref().map(|shift| &shift.0[0].name);
            let hint = shift.map(|name| format!("each step of {name} doubles the limits"));
            let error = input_error!("the exposure is at {which} {limit}, not {wanted}");
            return Err(error.with_hint(hint.unwrap_or_default()));
        }
        Ok(Some(lines))
    }

    /// With their time, where that is known.
    pub(super) fn show_lines(&self, lines: f64) -> String {
        let (count, ending) = (
            (lines * 1e4).round() / 1e4,
            if lines == 1.0 { "" } else { "s" },
        );
        let time = self
            .line_time()
            .map(|time| format!(" ({:.4} ms)", lines * time * 1e3));
        format!("{count} line{ending}{}", time.unwrap_or_default())
    }
}

/// For a length that a sensor with no mode loaded gives as 0.
pub(super) fn unset(what: &str) -> Error {
    device_error!("the sensor's registers give its {what} no length")
        .with_hint("load a mode into it first")
}

pub fn say_if_rounded(what: &str, wanted: f64, got: f64, shown: &str) {
    match (got / wanted - 1.0).abs() {
        share if share > NOTICEABLE => tracing::warn!("the {what} is rounded to {shown}"),
        share if share > EXACT => tracing::info!("the {what} is rounded to {shown}"),
        _ => {}
    }
}
