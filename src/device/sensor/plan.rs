//! From a request to a described sensor's writes, with no hardware involved.

use std::sync::Arc;
use std::time::Duration;

use super::facts::Mirror;
use super::gain::decibels;
use super::quantity::Value;
use super::request::{Exposure, Gain, Request, say_if_rounded};
use super::state::State;
use super::timing;
use crate::base::error::{Error, Result};
use crate::register::{Assignment, Patience, Sequence, Step, Transport, Verify};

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
        let mut held = timing::writes(request, &plan.state)?;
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
