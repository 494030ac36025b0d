//! From a request to a described sensor's writes, with no hardware involved.

use std::sync::Arc;
use std::time::Duration;

use super::facts::Mirror;
use super::gain::decibels;
use super::quantity::Value;
use super::request::{Exposure, Gain, Request, unset};
use super::state::State;
use crate::base::error::{Cause, Error, Result};
use crate::register::{Assignment, Patience, Sequence, Step, Transport, Verify};

/// A value that moves by less than this share of itself was not rounded.
const EXACT: f64 = 1e-6;
/// One that moves by more than this gets a warning.
const NOTICEABLE: f64 = 0.005;
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long held values may take to show: at least, and at most.
const PATIENCE: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(10)];
/// Before a capture, a frame of unknown length is taken to be this long.
const UNKNOWN_FRAME: Duration = Duration::from_millis(250);

/// The steps that make a change, and the state that they lead to.
pub struct Plan {
    /// The automatics' switches, then the hold and what it covers.
    opening: Sequence,
    /// Run even after a fault, so that the sensor is never left holding.
    release: Sequence,
    rest: Sequence,
    /// What must read back at the end.
    expected: Vec<Assignment>,
    pub state: State,
    /// How long after the writes every new frame shows them.
    pub settling_time: Duration,
}

impl Plan {
    /// For a capture it also puts earlier pokes in force, and starts a sensor that is known to be idle.
    pub fn new(request: &Request, before: &State, is_for_capture: bool) -> Result<Self> {
        let empty = before.device.own(Verify::Skip, Vec::new());
        let mut plan = Self {
            opening: empty.clone(),
            release: empty.clone(),
            rest: empty,
            expected: Vec::new(),
            state: before.clone(),
            settling_time: Duration::ZERO,
        };
        let switches = switches(request, before)?;
        plan.opening.steps = plan.take(switches);
        let mut held = timing(request, &plan.state)?;
        held.extend(gain(request, before)?);
        if !held.is_empty() {
            // Chosen before the hold can change what its `when` looks at.
            let release = plan.state.sequence("release").cloned();
            let hold = release.as_ref().map(|_| plan.steps_of("hold"));
            let steps = [hold.unwrap_or_default(), plan.take(held)];
            plan.opening.steps.extend(steps.concat());
            plan.release.steps = release.map(|own| plan.follow(own)).unwrap_or_default();
        }
        plan.rest.steps = plan.take(flips(request, before)?);
        if let Some((name, writes)) = &request.pattern {
            let steps = match name.as_str() {
                "off" => [plan.take(writes.clone()), plan.steps_of("pattern-off")],
                _ => [plan.steps_of("pattern-on"), plan.take(writes.clone())],
            };
            plan.rest.steps.extend(steps.concat());
        }
        let starts = is_for_capture && before.is_streaming() == Some(false);
        for (name, is_due) in [
            ("apply", is_for_capture || !plan.expected.is_empty()),
            ("stream-on", starts),
        ] {
            let steps = is_due.then(|| plan.steps_of(name));
            plan.rest.steps.extend(steps.into_iter().flatten());
        }
        let longest = before.frame_time().max(plan.state.frame_time());
        let longest = longest.or(is_for_capture.then_some(UNKNOWN_FRAME));
        if before.is_streaming() != Some(false) || starts {
            plan.settling_time = longest.unwrap_or_default() * before.facts().longest_delay();
        }
        Ok(plan)
    }

    /// One write for each register, of its whole value: a held register reads as it was.
    fn take(&mut self, parts: Vec<Assignment>) -> Vec<(Option<String>, Step)> {
        parts.iter().for_each(|part| self.state.foresee(part));
        let mut writes: Vec<Assignment> = Vec::new();
        for part in &parts {
            let location = part.operand.location();
            if writes
                .iter()
                .all(|each| each.operand.location() != location)
            {
                let whole = self.state.readings[&location];
                writes.push(Assignment::trusted(part.operand.whole(), whole));
            }
        }
        self.expected.extend(parts);
        self.state.device.own(Verify::Skip, writes).steps
    }

    fn steps_of(&mut self, name: &str) -> Vec<(Option<String>, Step)> {
        let sequence = self.state.sequence(name).cloned();
        sequence.map(|own| self.follow(own)).unwrap_or_default()
    }

    fn follow(&mut self, sequence: Sequence) -> Vec<(Option<String>, Step)> {
        for write in sequence.writes() {
            self.state.foresee(write);
            // The description's own steps have the last word.
            self.expected.retain(|own| {
                own.operand.location() != write.operand.location()
                    || own.operand.bits.mask() & write.operand.bits.mask() == 0
            });
        }
        sequence.steps
    }

    pub fn writes(&self) -> impl Iterator<Item = &Assignment> {
        [&self.opening, &self.release, &self.rest]
            .into_iter()
            .flat_map(Sequence::writes)
    }

    pub fn run(&self, chip: &mut dyn Transport) -> Result<()> {
        let _held = chip.hold()?;
        let opened = self.opening.run(chip);
        opened.and(self.release.run(chip))?;
        self.rest.run(chip)?;
        self.read_back().run(chip)
    }

    /// A released value may show only when the next frame begins.
    fn read_back(&self) -> Sequence {
        let patience = self.settling_time.clamp(PATIENCE[0], PATIENCE[1]);
        let readings = Patience::Readings(patience.div_duration_f64(POLL_INTERVAL) as u32);
        let poll = |write: &Assignment| {
            let (operand, write) = (write.operand.clone(), write.clone());
            let accept = move |found| match write.operand.show(found) {
                _ if found == write.value => Ok(()),
                found => Err(Error::check(format!(
                    "wrote {write}, but read back {found}"
                ))),
            };
            (
                None,
                Step::Poll(operand, POLL_INTERVAL, readings, Arc::new(accept)),
            )
        };
        let lasting = self
            .expected
            .iter()
            .filter(|write| !write.operand.is_command());
        Sequence {
            steps: lasting.map(poll).collect(),
            ..self.rest.clone()
        }
    }
}

fn switches(request: &Request, state: &State) -> Result<Vec<Assignment>> {
    let facts = state.facts();
    let switch = |value: Option<&Value>, is_automatic: Option<bool>| {
        let mut write = state.switch_of(value?)?;
        if is_automatic? {
            write.value = u32::from(write.value == 0);
        }
        Some(write)
    };
    let exposure = facts.exposure.as_ref().map(|exposure| &exposure.value);
    let gain = facts.gain.as_ref().map(|gain| &gain.value);
    let switches = [
        switch(exposure, request.exposure.map(|e| e == Exposure::Auto)),
        switch(gain, request.gain.map(|gain| gain == Gain::Auto)),
    ];
    if let [Some(one), Some(other)] = &switches
        && one.operand.name == other.operand.name
        && one.value != other.value
    {
        refuse!(
            "one control sets this sensor's exposure and gain, so both are automatic or neither"
        );
    }
    Ok(switches.into_iter().flatten().collect())
}

/// The frame's length and the exposure, in an order that keeps the one within the other.
fn timing(request: &Request, before: &State) -> Result<Vec<Assignment>> {
    let frame = request.fps.map(|rate| frame_length(rate, before));
    let (frame, mut state) = (frame.transpose()?.unwrap_or_default(), before.clone());
    frame.iter().for_each(|write| state.foresee(write));
    let Some(exposure) = &before.facts().exposure else {
        return Ok(frame);
    };
    let lines = match request.exposure {
        Some(Exposure::Lines(lines)) => Some(asked_lines(lines, &state)?),
        Some(Exposure::Seconds(time)) => {
            Some(asked_lines(time / state.required_line_time()?, &state)?)
        }
        _ if frame.is_empty() || state.is_automatic(&exposure.value) == Some(true) => None,
        // A value that counts down means another exposure in another frame.
        _ => kept_lines(before, &state)?.filter(|&lines| Some(lines) != state.exposure_lines()),
    };
    let Some(lines) = lines else {
        return Ok(frame);
    };
    let scale = state.scale().ok_or_else(|| unset("frame"))?;
    let count = match exposure.down {
        Some(short) => (state.frame_lines().ok_or_else(|| unset("frame"))? - lines) / scale - short,
        None => lines / scale,
    };
    let value = (count * exposure.parts).round();
    if !(0.0..=exposure.value.largest().into()).contains(&value) {
        refuse!(
            "an exposure of {} cannot be set in this frame",
            state.show_lines(lines)
        );
    }
    let writes = exposure.value.writes(value as u32)?;
    let grows = state.frame_lines() > before.frame_lines();
    Ok(if grows {
        [frame, writes]
    } else {
        [writes, frame]
    }
    .concat())
}

fn asked_lines(wanted: f64, state: &State) -> Result<f64> {
    let lines = state.settle_lines(wanted)?.ok_or_else(|| unset("frame"))?;
    if let Some((room, frame)) = state.room().zip(state.frame_lines())
        && lines > room
    {
        let [shown, longest] = [lines, room.max(0.0)].map(|lines| state.show_lines(lines));
        let (needed, most) = (
            lines + frame - room,
            frame_limits(state).map(|[_, most, _]| most),
        );
        if let Some(most) = most
            .zip(state.scale())
            .map(|(most, scale)| most as f64 * scale)
            && needed > most
        {
            let longest = state.show_lines(most - frame + room);
            refuse!("the exposure is at most {longest}, in the longest frame, not {shown}");
        }
        // Rounded down, so that it can be typed as it is.
        let rate = (state.line_time()).map(|time| (1e3 / (time * needed)).floor() / 1e3);
        let error = input_error!(
            "an exposure of {shown} does not fit in the frame, which has room for {longest}"
        );
        return Err(error.because(Cause::FrameTooShort(rate.map(|rate| rate.to_string()))));
    }
    say_if_rounded("exposure", wanted, lines, &state.show_lines(lines));
    Ok(lines)
}

/// The exposure as it was, or as much of it as the new frame has room for.
fn kept_lines(before: &State, after: &State) -> Result<Option<f64>> {
    let (Some(old), Some(room), Some([least, _, step])) = (
        before.exposure_lines(),
        after.room(),
        after.exposure_limits(),
    ) else {
        return Ok(None);
    };
    if old <= room {
        return Ok(Some(old));
    }
    let lines = (room / step).floor() * step;
    if lines < least {
        refuse!("a frame at this rate has no room for an exposure");
    }
    let [old, new] = [old, lines].map(|lines| after.show_lines(lines));
    tracing::warn!("this rate shortens the exposure from {old} to {new}");
    Ok(Some(lines))
}

/// The least and the most that the frame's sum may be, and the part of it that is not written.
fn frame_limits(state: &State) -> Option<[i64; 3]> {
    let (frame, readings) = (state.facts().frame.as_ref()?, &state.readings);
    let value = &frame.length.terms[0].1;
    let rest = frame.length.read(readings)? - i64::from(value.read(readings)?);
    let [min, max] = [&frame.min, &frame.max].map(|limit| limit.as_ref()?.read(readings));
    let most = max
        .unwrap_or(i64::MAX)
        .min(rest + i64::from(value.largest()));
    Some([min.unwrap_or(1).max(rest).max(1), most, rest])
}

fn frame_length(rate: f64, state: &State) -> Result<Vec<Assignment>> {
    let frame = state.described(&state.facts().frame, "frame length", "@frame")?;
    let unit = state.required_line_time()? * state.scale().ok_or_else(|| unset("frame"))?;
    let [least, most, rest] = frame_limits(state).ok_or_else(|| unset("frame"))?;
    let (length, rate_at) = ((1.0 / (rate * unit)).round() as i64, |length| {
        1.0 / (length as f64 * unit)
    });
    if !(least..=most).contains(&length) {
        // Rounded inwards, so that each can be typed as it is.
        let (low, high) = ((rate_at(most) * 1e3).ceil(), (rate_at(least) * 1e3).floor());
        refuse!(
            "in this mode the rate is {} to {} frames a second, not {rate}",
            low / 1e3,
            high / 1e3
        );
    }
    let shown = format!("{:.3} frames a second", rate_at(length));
    say_if_rounded("rate", rate, rate_at(length), &shown);
    frame.length.terms[0].1.writes((length - rest) as u32)
}

fn gain(request: &Request, state: &State) -> Result<Vec<Assignment>> {
    let (Some(gain), readings) = (&state.facts().gain, &state.readings) else {
        return Ok(Vec::new());
    };
    let code = match request.gain {
        None | Some(Gain::Auto) => return Ok(Vec::new()),
        Some(Gain::Code(code)) => gain.check_code(code, readings).map(|()| code)?,
        Some(Gain::Factor(wanted)) => {
            let (code, factor) = gain
                .nearest(wanted, readings)?
                .ok_or_else(|| state.lawless())?;
            let shown = format!("{factor:.3}x ({:.2} dB, code {code})", decibels(factor));
            say_if_rounded("gain", wanted, factor, &shown);
            code
        }
    };
    if !gain.caution.is_empty() {
        tracing::warn!("{}", gain.caution);
    }
    gain.value.writes(code)
}

fn flips(request: &Request, state: &State) -> Result<Vec<Assignment>> {
    let wanted = request.flip.iter().flat_map(|flip| flip.directions());
    let mut writes = Vec::new();
    for (mirror, is_flipped) in state.facts().flips.iter().zip(wanted) {
        if let Some(Mirror {
            operands,
            is_inverted,
        }) = mirror
        {
            let value = if is_flipped != *is_inverted {
                u32::MAX
            } else {
                0
            };
            writes.extend(Value(operands.clone()).writes(value)?);
        }
    }
    Ok(writes)
}

fn say_if_rounded(what: &str, wanted: f64, got: f64, shown: &str) {
    match (got / wanted - 1.0).abs() {
        share if share > NOTICEABLE => tracing::warn!("the {what} is rounded to {shown}"),
        share if share > EXACT => tracing::info!("the {what} is rounded to {shown}"),
        _ => {}
    }
}
