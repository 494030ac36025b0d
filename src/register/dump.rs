//! Dumps: `NAME=0xVALUE` lines, taken from a chip, loaded back, or compared.

use std::collections::{HashMap, HashSet};

use super::definition::Naming;
use super::{Assignment, Effect, Map, Operand, Sequence, Transport};
use crate::base::error::{Cause, Error, Result};
use crate::base::names;
use crate::base::text::{Text, before};

/// The entries of a file, each with its line's number.
pub struct Dump {
    name: String,
    entries: Vec<(Option<usize>, Assignment)>,
    /// It holds most of the map, so `dump` wrote it, and nobody chose its lines one by one.
    is_whole: bool,
}

/// The two sides' values for one operand. A side that lacks the operand has `None`.
pub type Difference = (Operand, [Option<u32>; 2]);

impl Dump {
    pub fn parse(text: &Text, map: &Map) -> Result<Self> {
        let mut entries = Vec::new();
        text.try_each(|number, line| match before(line, "#") {
            "" => Ok(()),
            line if !line.contains('=')
                && line
                    .split_whitespace()
                    .next()
                    .is_some_and(|word| word.eq_ignore_ascii_case("sleep")) =>
            {
                Err(Error::input("a dump is a state, and has no waits").because(Cause::WaitInDump))
            }
            line => map
                .equation(line, None)
                .map(|e| entries.push((Some(number), e))),
        })?;
        if entries.is_empty() {
            refuse!("{} holds no NAME=VALUE line", text.name());
        }
        let location = |(_, entry): &(_, Assignment)| entry.operand.location();
        let named: HashSet<_> = entries.iter().map(location).collect();
        let mut usual = map.everything();
        if usual.iter().any(|each| !is_extra(each)) {
            usual.retain(|each| !is_extra(each));
        }
        let held = usual.iter().filter(|each| named.contains(&each.location()));
        Ok(Self {
            name: text.name().to_owned(),
            is_whole: held.count() * 2 > usual.len(),
            entries,
        })
    }

    /// The state that a file of another form gives, whose entries have no lines of their own.
    pub fn of_state(name: &str, entries: Vec<Assignment>, is_whole: bool) -> Self {
        let entries = entries.into_iter().map(|entry| (None, entry)).collect();
        Self {
            name: name.to_owned(),
            entries,
            is_whole,
        }
    }

    /// The writes that put a chip in this state: all but the read-only values and commands.
    ///
    /// Hazardous ones are among them. `force` allows values out of range.
    pub fn sequence(&self, force: bool) -> Result<Sequence> {
        let mut writes = Vec::new();
        for (number, Assignment { operand, value, .. }) in &self.entries {
            let place = || number.map_or(self.name.clone(), |line| format!("{}:{line}", self.name));
            if self.loads(operand) && !operand.is_command() {
                operand.warn_of_overrun();
                let write = Assignment::unchecked(operand.clone(), value & !command_bits(operand));
                let write = write.forceable(force, || Some(place())).checked(true);
                writes.push(write.map_err(|error| error.at(place()))?);
            }
        }
        Ok(Sequence::state(self.is_whole, writes))
    }

    fn loads(&self, operand: &Operand) -> bool {
        operand.is_writable() && !(self.is_whole && operand.has(&Effect::Keep))
    }

    /// Names the lines that [`sequence`](Self::sequence) leaves out, in one warning for each reason.
    ///
    /// Every whole dump has read-only values and idle commands, so there only `-v` shows those.
    pub fn warn_of_unwritten(&self) {
        const SEND: &str = "a dump is only a state, so send them with `poke`, a script or a preset";
        let warn = |what: &str, applies: &dyn Fn(&Operand, u32) -> bool| {
            if let Some(lines) = self.lines(applies) {
                tracing::warn!("{}: skipped {what} {lines}: {SEND}", self.name);
            }
        };
        warn("the commands", &|operand, value| {
            let is_idle = operand.register.port || self.is_whole && value == 0;
            operand.is_writable() && operand.is_command() && !is_idle
        });
        warn("the command bits of", &|operand, value| {
            !operand.is_command() && value & command_bits(operand) != 0
        });
        warn("the ports", &|operand, _| operand.register.port);
        let is_kept = |operand: &Operand| self.loads(operand) && operand.has(&Effect::Keep);
        self.remark("overwrites the chip's own trim or status:", is_kept);
        self.remark("skipped the read-only", |operand| !self.loads(operand));
    }

    /// Names the read-only values that a whole dump, once loaded, has not brought about.
    pub fn warn_of_unreached(&self, chip: &mut dyn Transport) {
        let differs = |operand: &Operand, value: u32| {
            let steady = steady_bits(operand);
            // A failed read is no finding: the dump may well have put the chip to sleep.
            self.is_whole
                && !self.loads(operand)
                && steady != 0
                && super::peek(chip, operand).is_ok_and(|found| (found ^ value) & steady != 0)
        };
        if let Some(lines) = self.lines(differs) {
            let name = &self.name;
            tracing::warn!(
                "{name}: skipped the read-only {lines}, where the chip has other values"
            );
        }
    }

    /// Names the lines that a comparison with another dump, or else with the chip, leaves out.
    pub fn warn_of_uncompared(&self, is_with_chip: bool) {
        let moves = |operand: &Operand| steady_bits(operand) == 0;
        let is_hidden =
            |operand: &Operand| is_with_chip && !moves(operand) && !operand.is_readable();
        self.remark("not compared, as the chip changes them:", moves);
        self.remark("not compared, as they are write-only:", is_hidden);
    }

    /// Warns of lines that are no surprise in a whole dump, unless this is one.
    fn remark(&self, what: &str, applies: impl Fn(&Operand) -> bool) {
        match self.lines(|operand, _| applies(operand)) {
            Some(lines) if self.is_whole => tracing::debug!("{}: {what} {lines}", self.name),
            Some(lines) => tracing::warn!("{}: {what} {lines}", self.name),
            None => {}
        }
    }

    /// The names and lines of some entries, if there are any.
    fn lines(&self, mut applies: impl FnMut(&Operand, u32) -> bool) -> Option<String> {
        let found = (self.entries.iter()).filter(|(_, entry)| applies(&entry.operand, entry.value));
        let lines = found.map(|(number, entry)| match number {
            Some(line) => format!("{} (line {line})", entry.operand.name),
            None => entry.operand.name.clone(),
        });
        Some(names::listed(lines)).filter(|lines| !lines.is_empty())
    }

    fn comparable(&self) -> impl Iterator<Item = (&Operand, u32)> {
        let entries = self.entries.iter().map(|(_, e)| (&e.operand, e.value));
        entries.filter(|(operand, _)| steady_bits(operand) != 0)
    }

    pub fn against_chip(&self, chip: &mut dyn Transport) -> Result<Vec<Difference>> {
        let ours = self.comparable().filter(|(each, _)| each.is_readable());
        let (operands, ours): (Vec<_>, Vec<_>) = ours.map(|(o, v)| (o.clone(), v)).unzip();
        let theirs = operands.iter().zip(super::peek_many(chip, &operands)?);
        Ok(compare(operands.iter().zip(ours), theirs))
    }

    /// A whole dump with no extra registers does not differ from one of everything by those.
    pub fn against(&self, other: &Self, map: &Map) -> Vec<Difference> {
        let extras = map.everything().into_iter().filter(is_extra).count();
        let has_extras = |dump: &Self| {
            let own = dump.entries.iter().filter(|(_, e)| is_extra(&e.operand));
            own.count() * 2 > extras
        };
        let mut rows = compare(self.comparable(), other.comparable());
        for (short, long) in [(self, other), (other, self)] {
            if extras > 0 && short.is_whole && !has_extras(short) && has_extras(long) {
                rows.retain(|(operand, sides)| !is_extra(operand) || !sides.contains(&None));
                tracing::warn!(
                    "{} has no lines for the further registers in {}, so they are not compared",
                    short.name,
                    long.name
                );
            }
        }
        rows
    }
}

/// Whether a dump of the named registers alone, as the first release made them, lacks it.
fn is_extra(operand: &Operand) -> bool {
    operand.register.naming != Naming::Firm
}

fn command_bits(operand: &Operand) -> u32 {
    operand.bits.extract(operand.register.command_bits())
}

fn steady_bits(operand: &Operand) -> u32 {
    operand.bits.extract(operand.register.steady_bits())
}

fn compare<'a>(
    left: impl Iterator<Item = (&'a Operand, u32)>,
    right: impl Iterator<Item = (&'a Operand, u32)>,
) -> Vec<Difference> {
    let (mut rows, mut places) = (Vec::new(), HashMap::new());
    for (side, (operand, value)) in left.map(|e| (0, e)).chain(right.map(|e| (1, e))) {
        let key = (operand.location(), operand.bits.mask());
        let place = *places.entry(key).or_insert(rows.len());
        if place == rows.len() {
            rows.push((operand.clone(), [None; 2]));
        }
        // A later line wins, as it does in a load.
        rows[place].1[side] = Some(value);
    }
    rows.retain(|(operand, [left, right])| {
        (left.zip(*right)).is_none_or(|(a, b)| (a ^ b) & steady_bits(operand) != 0)
    });
    rows
}
