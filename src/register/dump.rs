//! Dumps: `NAME=0xVALUE` lines, taken from a chip, loaded back, or compared.

use std::collections::{HashMap, HashSet};

use super::definition::Naming;
use super::{Assignment, Effect, Map, Operand, Origin, Sequence, Transport, Verify};
use crate::base::error::{Error, Result};
use crate::base::names;
use crate::base::text::Text;

/// The entries of a file, each with its line's number.
pub struct Dump {
    name: String,
    entries: Vec<(usize, Assignment)>,
    /// It holds most of the map, so `dump` wrote it, and nobody chose its lines one by one.
    is_whole: bool,
}

/// Two values for one operand. A side that lacks the operand has `None`.
pub struct Difference {
    pub operand: Operand,
    pub left: Option<u32>,
    pub right: Option<u32>,
}

impl Dump {
    pub fn parse(text: &Text, map: &Map) -> Result<Self> {
        let mut entries = Vec::new();
        for (number, line) in text.lines() {
            let line = line.split('#').next().unwrap_or_default().trim();
            if !line.is_empty() {
                let place = text.place(number);
                entries.push((number, map.equation(line, None).map_err(|e| e.at(&place))?));
            }
        }
        if entries.is_empty() {
            return Err(Error::input(format!(
                "{} holds no NAME=VALUE line",
                text.name()
            )));
        }
        let named: HashSet<_> = entries
            .iter()
            .map(|(_, entry)| entry.operand.location())
            .collect();
        let firm = || {
            map.registers()
                .filter(|register| register.naming == Naming::Firm)
        };
        let held = firm().filter(|register| named.contains(&register.location));
        let is_whole = held.count() * 2 > firm().count();
        Ok(Self {
            name: text.name().to_owned(),
            entries,
            is_whole,
        })
    }

    /// The writes that put a chip in this state: all but the read-only values and commands.
    ///
    /// Hazardous ones are among them: see [`spare_hazards`]. `force` allows values out of range.
    pub fn sequence(&self, force: bool) -> Result<Sequence> {
        let mut writes = Vec::new();
        for (number, Assignment { operand, value, .. }) in &self.entries {
            let place = format!("{}:{number}", self.name);
            if self.loads(operand) && !operand.is_command() {
                let commands = operand.bits.extract(operand.register.command_bits());
                operand.warn_of_overrun();
                let write = Assignment::unchecked(operand.clone(), value & !commands);
                let write = write.forceable(force, Some(&place)).checked(true);
                writes.push(write.map_err(|error| error.at(place))?);
            }
        }
        let is_whole = self.is_whole;
        Ok(Sequence::of(
            Origin::Dump { is_whole },
            Verify::Steady,
            writes,
        ))
    }

    fn loads(&self, operand: &Operand) -> bool {
        operand.is_writable() && !(self.is_whole && operand.has(&Effect::Keep))
    }

    /// Names the lines that [`sequence`](Self::sequence) leaves out, in one warning for each reason.
    ///
    /// Every whole dump has read-only values and idle commands, so there only `-v` shows those.
    pub fn warn_of_unwritten(&self) {
        const SEND: &str = "a dump is only a state, so send them with `poke`, a script or a preset";
        let is_command = |Assignment { operand, .. }: &Assignment| {
            operand.is_writable() && operand.is_command() && !operand.register.port
        };
        if let Some(lines) =
            self.lines(|entry| is_command(entry) && !(self.is_whole && entry.value == 0))
        {
            tracing::warn!("{}: skipped the commands {lines}: {SEND}", self.name);
        }
        let sets_command_bit = |Assignment { operand, value, .. }: &Assignment| {
            !operand.is_command()
                && value & operand.bits.extract(operand.register.command_bits()) != 0
        };
        if let Some(lines) = self.lines(sets_command_bit) {
            tracing::warn!("{}: skipped the command bits of {lines}: {SEND}", self.name);
        }
        if let Some(lines) = self.lines(|entry| entry.operand.register.port) {
            tracing::warn!("{}: skipped the ports {lines}: {SEND}", self.name);
        }
        self.remark("skipped the read-only", |entry| !self.loads(&entry.operand));
    }

    /// Names the read-only values that a whole dump, once loaded, has not brought about.
    pub fn warn_of_unreached(&self, chip: &mut dyn Transport) {
        let differs = |Assignment { operand, value, .. }: &Assignment| {
            let steady = steady_bits(operand);
            // A failed read is no finding: the dump may well have put the chip to sleep.
            self.is_whole
                && !self.loads(operand)
                && steady != 0
                && super::peek(chip, operand).is_ok_and(|found| (found ^ value) & steady != 0)
        };
        if let Some(lines) = self.lines(differs) {
            tracing::warn!(
                "{}: skipped the read-only {lines}, where the chip has other values",
                self.name
            );
        }
    }

    /// Names the lines that a comparison with another dump, or else with the chip, leaves out.
    pub fn warn_of_uncompared(&self, is_with_chip: bool) {
        self.remark("not compared, as the chip changes them:", |entry| {
            steady_bits(&entry.operand) == 0
        });
        if is_with_chip {
            self.remark("not compared, as they are write-only:", |entry| {
                steady_bits(&entry.operand) != 0 && !entry.operand.is_readable()
            });
        }
    }

    /// Warns of lines that are no surprise in a whole dump, unless this is one.
    fn remark(&self, what: &str, applies: impl FnMut(&Assignment) -> bool) {
        match self.lines(applies) {
            Some(lines) if self.is_whole => tracing::debug!("{}: {what} {lines}", self.name),
            Some(lines) => tracing::warn!("{}: {what} {lines}", self.name),
            None => {}
        }
    }

    /// The names and lines of some entries, if there are any.
    fn lines(&self, mut applies: impl FnMut(&Assignment) -> bool) -> Option<String> {
        let found = self.entries.iter().filter(|(_, entry)| applies(entry));
        let lines = found.map(|(number, entry)| format!("{} (line {number})", entry.operand.name));
        Some(names::listed(lines)).filter(|lines| !lines.is_empty())
    }

    fn comparable(&self) -> impl Iterator<Item = &Assignment> {
        let entries = self.entries.iter().map(|(_, entry)| entry);
        entries.filter(|entry| steady_bits(&entry.operand) != 0)
    }

    pub fn against_chip(&self, chip: &mut dyn Transport) -> Result<Vec<Difference>> {
        let ours = || {
            self.comparable()
                .filter(|entry| entry.operand.is_readable())
        };
        let operands: Vec<Operand> = ours().map(|entry| entry.operand.clone()).collect();
        let values = super::peek_many(chip, &operands)?;
        let theirs: Vec<_> = operands
            .into_iter()
            .zip(values)
            .map(|(operand, value)| Assignment::unchecked(operand, value))
            .collect();
        Ok(compare(ours(), theirs.iter()))
    }

    /// A whole dump of the named registers alone, as the first release made them, does not differ
    /// from one of everything by the lines that it lacks.
    pub fn against(&self, other: &Self, map: &Map) -> Vec<Difference> {
        let is_extra = |operand: &Operand| operand.register.naming != Naming::Firm;
        let extras = map
            .everything()
            .iter()
            .filter(|each| is_extra(each))
            .count();
        let has_extras = |dump: &Self| {
            dump.entries
                .iter()
                .filter(|(_, each)| is_extra(&each.operand))
                .count()
                * 2
                > extras
        };
        let mut rows = compare(self.comparable(), other.comparable());
        for (short, long) in [(self, other), (other, self)] {
            if extras > 0 && short.is_whole && !has_extras(short) && has_extras(long) {
                rows.retain(|row| !is_extra(&row.operand) || row.left.and(row.right).is_some());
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

/// Drops hazardous writes that would change nothing, and refuses the other hazardous ones.
pub fn spare_hazards(
    sequence: &mut Sequence,
    mut peek: impl FnMut(&Operand) -> Result<u32>,
) -> Result<()> {
    let mut kept = Vec::new();
    for write in sequence.writes() {
        match write.hazard() {
            None => kept.push(write),
            Some(_) if peek(&write.operand)? == write.value => {}
            Some(hazard) => return Err(write.refusal(hazard)),
        }
    }
    *sequence = Sequence::of(sequence.origin.clone(), sequence.verify, kept);
    Ok(())
}

fn steady_bits(operand: &Operand) -> u32 {
    operand.bits.extract(operand.register.steady_bits())
}

fn compare<'a>(
    left: impl Iterator<Item = &'a Assignment>,
    right: impl Iterator<Item = &'a Assignment>,
) -> Vec<Difference> {
    let mut rows: Vec<Difference> = Vec::new();
    let mut places = HashMap::new();
    let sides = left
        .map(|entry| (true, entry))
        .chain(right.map(|entry| (false, entry)));
    for (is_left, Assignment { operand, value, .. }) in sides {
        let place = *places
            .entry((operand.location(), operand.bits.mask()))
            .or_insert_with(|| {
                rows.push(Difference {
                    operand: operand.clone(),
                    left: None,
                    right: None,
                });
                rows.len() - 1
            });
        let row = &mut rows[place];
        // A later line wins, as it does in a load.
        *(if is_left {
            &mut row.left
        } else {
            &mut row.right
        }) = Some(*value);
    }
    rows.retain(|row| {
        row.left
            .zip(row.right)
            .is_none_or(|(a, b)| (a ^ b) & steady_bits(&row.operand) != 0)
    });
    rows
}
