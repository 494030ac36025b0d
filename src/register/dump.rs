//! Dumps: `NAME=0xVALUE` lines, taken from a chip, loaded back, or compared.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::access::{check_model, is_on};
use super::{Assignment, Location, Map, Operand, Register, Transport};
use crate::base::error::{Error, Result};
use crate::base::names;
use crate::base::text::Text;

#[derive(Clone)]
pub struct Entry {
    pub operand: Operand,
    pub value: u32,
}

/// The entries of a file, each with its line's number.
pub struct Dump {
    name: String,
    entries: Vec<(usize, Entry)>,
    /// It holds most of the map, so `dump` wrote it, and nobody chose its lines one by one.
    is_whole: bool,
}

/// Two values for one operand. A side that lacks the operand has `None`.
pub struct Difference {
    pub operand: Operand,
    pub left: Option<u32>,
    pub right: Option<u32>,
}

/// Reads those of `registers` that this chip has and that hold a value.
pub fn take(chip: &mut dyn Transport, map: &Map, registers: &[Rc<Register>]) -> Result<Vec<Entry>> {
    let mut operands = Vec::new();
    for register in registers {
        let operand = map.whole(register);
        let has_value = operand.is_readable() && !register.port && is_on(chip, register);
        if has_value && chip.knows(register.location)? {
            operands.push(operand);
        }
    }
    if let ([], [first, ..]) = (&operands[..], registers) {
        // Nothing to dump: a plain read of one register says best why not.
        map.whole(first).check_readable()?;
        super::peek(chip, &map.whole(first))?;
        return Err(Error::input(format!(
            "{} has no value to dump",
            first.name()
        )));
    }
    read(chip, operands)
}

fn read(chip: &mut dyn Transport, operands: Vec<Operand>) -> Result<Vec<Entry>> {
    operands
        .iter()
        .try_for_each(|operand| check_model(chip, &operand.register))?;
    let locations: Vec<Location> = operands.iter().map(Operand::location).collect();
    let values = chip.read_many(&locations)?;
    let entry = |(operand, register): (Operand, u32)| Entry {
        value: operand.bits.extract(register),
        operand,
    };
    Ok(operands.into_iter().zip(values).map(entry).collect())
}

impl Dump {
    pub fn parse(text: &Text, map: &Map) -> Result<Self> {
        let mut entries = Vec::new();
        for (number, line) in text.lines() {
            let line = line.split('#').next().unwrap_or_default().trim();
            if !line.is_empty() {
                let place = text.place(number);
                let (operand, value) = map.equation(line, None).map_err(|e| e.at(&place))?;
                entries.push((number, Entry { operand, value }));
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
        let held = map
            .registers()
            .filter(|register| named.contains(&register.location));
        let is_whole = held.count() * 2 > map.registers().count();
        Ok(Self {
            name: text.name().to_owned(),
            entries,
            is_whole,
        })
    }

    /// The writes that put a chip in this state: all but the read-only values and commands.
    ///
    /// Hazardous ones are among them, so pass the result through [`spare_hazards`].
    /// `force` allows values that are out of range.
    pub fn writes(&self, force: bool) -> Result<Vec<Assignment>> {
        let mut writes = Vec::new();
        for (number, Entry { operand, value }) in &self.entries {
            let place = format!("{}:{number}", self.name);
            if operand.is_writable() && !operand.is_command() {
                let commands = operand.bits.extract(operand.register.command_bits());
                operand.warn_of_overrun();
                let write = Assignment::unchecked(operand.clone(), value & !commands);
                let write = write.forceable(force, Some(&place)).checked(true);
                writes.push(write.map_err(|error| error.at(place))?);
            }
        }
        Ok(writes)
    }

    /// Names the lines that [`writes`](Self::writes) leaves out, in one warning for each reason.
    ///
    /// Every whole dump has read-only values and idle commands, so there only `-v` shows those.
    pub fn warn_of_unwritten(&self) {
        const SEND: &str = "a dump is only a state, so send them with `poke`, a script or a preset";
        let is_command = |Entry { operand, .. }: &Entry| {
            operand.is_writable() && operand.is_command() && !operand.register.port
        };
        if let Some(lines) =
            self.lines(|entry| is_command(entry) && !(self.is_whole && entry.value == 0))
        {
            tracing::warn!("{}: skipped the commands {lines}: {SEND}", self.name);
        }
        let sets_command_bit = |Entry { operand, value }: &Entry| {
            !operand.is_command()
                && value & operand.bits.extract(operand.register.command_bits()) != 0
        };
        if let Some(lines) = self.lines(sets_command_bit) {
            tracing::warn!("{}: skipped the command bits of {lines}: {SEND}", self.name);
        }
        if let Some(lines) = self.lines(|entry| entry.operand.register.port) {
            tracing::warn!("{}: skipped the ports {lines}: {SEND}", self.name);
        }
        self.remark("skipped the read-only", |entry| {
            !entry.operand.is_writable()
        });
    }

    /// Names the read-only values that a whole dump, once loaded, has not brought about.
    pub fn warn_of_unreached(&self, chip: &mut dyn Transport) {
        let differs = |Entry { operand, value }: &Entry| {
            let steady = steady_bits(operand);
            // A failed read is no finding: the dump may well have put the chip to sleep.
            self.is_whole
                && !operand.is_writable()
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
    fn remark(&self, what: &str, applies: impl FnMut(&Entry) -> bool) {
        match self.lines(applies) {
            Some(lines) if self.is_whole => tracing::debug!("{}: {what} {lines}", self.name),
            Some(lines) => tracing::warn!("{}: {what} {lines}", self.name),
            None => {}
        }
    }

    /// The names and lines of some entries, if there are any.
    fn lines(&self, mut applies: impl FnMut(&Entry) -> bool) -> Option<String> {
        let found = self.entries.iter().filter(|(_, entry)| applies(entry));
        let lines = found.map(|(number, entry)| format!("{} (line {number})", entry.operand.name));
        Some(names::listed(lines)).filter(|lines| !lines.is_empty())
    }

    fn comparable(&self) -> impl Iterator<Item = &Entry> {
        let entries = self.entries.iter().map(|(_, entry)| entry);
        entries.filter(|entry| steady_bits(&entry.operand) != 0)
    }

    pub fn against_chip(&self, chip: &mut dyn Transport) -> Result<Vec<Difference>> {
        let ours: Vec<&Entry> = self
            .comparable()
            .filter(|e| e.operand.is_readable())
            .collect();
        let theirs = read(
            chip,
            ours.iter().map(|entry| entry.operand.clone()).collect(),
        )?;
        Ok(compare(ours.into_iter(), theirs.iter()))
    }

    pub fn against(&self, other: &Self) -> Vec<Difference> {
        compare(self.comparable(), other.comparable())
    }
}

/// Drops hazardous writes that would change nothing, and refuses the other hazardous ones.
pub fn spare_hazards(chip: &mut dyn Transport, writes: Vec<Assignment>) -> Result<Vec<Assignment>> {
    let mut kept = Vec::new();
    for write in writes {
        match write.hazard() {
            None => kept.push(write),
            Some(_) if super::peek(chip, &write.operand)? == write.value => {}
            Some(hazard) => return Err(write.refusal(hazard)),
        }
    }
    Ok(kept)
}

fn steady_bits(operand: &Operand) -> u32 {
    operand.bits.extract(operand.register.steady_bits())
}

fn compare<'a>(
    left: impl Iterator<Item = &'a Entry>,
    right: impl Iterator<Item = &'a Entry>,
) -> Vec<Difference> {
    let mut rows: Vec<Difference> = Vec::new();
    let mut places = HashMap::new();
    let sides = left
        .map(|entry| (true, entry))
        .chain(right.map(|entry| (false, entry)));
    for (is_left, Entry { operand, value }) in sides {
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
