//! Writes, waits and polls in order: what pokes, dumps, presets and scripts all become.

use std::sync::Arc;
use std::time::Duration;

use super::definition::Naming;
use super::transport::{self, Transport, Verify};
use super::{Assignment, Effect, Operand, PollWhile, order};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop::{self, Timeout};

#[derive(Clone)]
pub struct Sequence {
    /// Each with its place in a file, if a failure should name that.
    pub steps: Vec<(Option<String>, Step)>,
    pub origin: Origin,
    pub verify: Verify,
}

#[derive(Clone, PartialEq)]
pub enum Origin {
    /// Checked whole, then taken as given. A signal ends a wait.
    User,
    /// The writes of a state, which are checked and then made in a safe order. Nobody chose the
    /// lines of a whole dump, so a register with no name gets its write only if it differs.
    Dump { is_whole: bool },
    /// A description's or a driver's own steps, which are short and must not be left half done.
    /// With the hint for a chip that does not follow them.
    Driver(String),
}

#[derive(Clone)]
pub enum Step {
    /// One write to one register, in as many parts as it has runs of bits.
    Write(Vec<Assignment>),
    Wait(Duration),
    /// Reads, so far apart, until the value is accepted. Its last refusal is the poll's error.
    Poll(Operand, Duration, Patience, Accept),
    While(PollWhile),
}

type Accept = Arc<dyn Fn(u32) -> Result<()> + Send + Sync>;

#[derive(Clone, Copy)]
pub enum Patience {
    Readings(u32),
    /// The last reading is taken after it has run out.
    Time(Duration),
}

impl Sequence {
    pub fn new(origin: Origin, verify: Verify, steps: impl IntoIterator<Item = Step>) -> Self {
        let steps = steps.into_iter().map(|step| (None, step)).collect();
        Self {
            steps,
            origin,
            verify,
        }
    }

    pub fn of(origin: Origin, verify: Verify, writes: Vec<Assignment>) -> Self {
        let steps = writes.into_iter().map(|write| Step::Write(vec![write]));
        Self::new(origin, verify, steps)
    }

    pub fn state(is_whole: bool, mut writes: Vec<Assignment>) -> Self {
        writes.sort_by_key(|write| !write.operand.has(&Effect::Limits));
        Self::of(Origin::Dump { is_whole }, Verify::Steady, writes)
    }

    pub fn is_state(&self) -> bool {
        matches!(self.origin, Origin::Dump { .. })
    }

    pub fn writes(&self) -> impl Iterator<Item = &Assignment> {
        self.steps.iter().flat_map(|(_, step)| match step {
            Step::Write(parts) => &parts[..],
            _ => &[],
        })
    }

    pub fn run(&self, chip: &mut dyn Transport) -> Result<()> {
        let writes: Vec<Assignment> = self.writes().cloned().collect();
        let is_users = !matches!(self.origin, Origin::Driver(_));
        // Throughout, as presets drive the XDMA window by hand. A lone poll may await another process.
        let _held = (!writes.is_empty()).then(|| chip.hold()).transpose()?;
        if chip.withhold(&writes, is_users)? {
            return Ok(());
        }
        if is_users && !writes.is_empty() {
            transport::check(chip, &writes)?;
        }
        let order = match self.origin {
            Origin::Dump { .. } => order::prepare(chip, &writes)?,
            _ => (0..self.steps.len()).collect(),
        };
        for (place, step) in order.into_iter().map(|index| &self.steps[index]) {
            self.take(step, chip).map_err(|error| match place {
                Some(place) => error.at(format_args!("stopped at {place}")),
                None => error,
            })?;
        }
        Ok(())
    }

    fn take(&self, step: &Step, chip: &mut dyn Transport) -> Result<()> {
        match step {
            Step::Write(parts) if self.spares(&parts[0], chip)? => Ok(()),
            Step::Write(parts) => match transport::write(chip, parts, self.verify) {
                Err(error) if error.is(Cause::ReadBack) => Err(self.explained(error, chip)),
                written => written,
            },
            Step::Wait(time) => self.wait(*time, chip),
            Step::Poll(operand, interval, patience, accept) => {
                self.poll(operand, *interval, *patience, &**accept, chip)
            }
            Step::While(poll) => {
                let patience = Patience::Readings(poll.polls);
                self.poll(
                    &poll.operand,
                    poll.delay,
                    patience,
                    &|found| poll.accept(found),
                    chip,
                )
            }
        }
    }

    fn poll(
        &self,
        operand: &Operand,
        interval: Duration,
        patience: Patience,
        accept: &dyn Fn(u32) -> Result<()>,
        chip: &mut dyn Transport,
    ) -> Result<()> {
        let (mut readings, mut timeout) = match patience {
            Patience::Readings(count) => (count, Timeout::start(Duration::MAX)),
            Patience::Time(time) => (u32::MAX, Timeout::start(time)),
        };
        loop {
            readings = readings.saturating_sub(1);
            let is_last = timeout.is_up() || readings == 0;
            match accept(transport::peek(chip, operand)?) {
                Err(_) if !is_last => self.wait(timeout.left().min(interval), chip)?,
                outcome => return outcome.map_err(|error| self.explained(error, chip)),
            }
        }
    }

    fn spares(&self, write: &Assignment, chip: &mut dyn Transport) -> Result<bool> {
        Ok(self.origin == Origin::Dump { is_whole: true }
            && write.operand.register.naming == Naming::Unnamed
            && transport::peek(chip, &write.operand)? == write.value)
    }

    fn wait(&self, time: Duration, chip: &mut dyn Transport) -> Result<()> {
        if !matches!(self.origin, Origin::Driver(_)) {
            return stop::sleep(time);
        }
        chip.pause(time);
        Ok(())
    }

    /// For a chip that did not do what a step expected of it.
    fn explained(&self, error: Error, chip: &dyn Transport) -> Error {
        match &self.origin {
            Origin::Driver(hint) => {
                Error::new(error.kind(), format!("{}: {error}", chip.name())).with_hint(hint)
            }
            _ => error,
        }
    }
}
