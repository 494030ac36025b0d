//! Words that stand for many registers: `AE_*`, and `FIRST..LAST`.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use wildmatch::WildMatch;

use super::definition::Naming;
use super::map::is_address;
use super::transport::{self, Transport};
use super::{Effect, Location, Map, Operand};
use crate::base::error::{Error, Result};
use crate::base::text::excerpt;

pub enum Selection {
    One(Operand),
    /// Never empty. Which of them a chip has, [`read_available`] tells.
    Many(Vec<Operand>),
}

impl Selection {
    pub fn operands(&self) -> &[Operand] {
        match self {
            Self::One(operand) => std::slice::from_ref(operand),
            Self::Many(operands) => operands,
        }
    }
}

impl Map {
    /// Reads an operand, a glob or a range.
    pub fn select(&self, text: &str, width: Option<u8>) -> Result<Selection> {
        self.check_width(width)?;
        Ok(if text.contains("..") {
            Selection::Many(self.within(self.range(text)?, width))
        } else if text.contains(['*', '?']) {
            Selection::Many(self.matching(text)?)
        } else {
            Selection::One(self.operand(text, width)?)
        })
    }

    /// The registers whose names match `glob`. No match is an error.
    pub fn matching(&self, glob: &str) -> Result<Vec<Operand>> {
        let upper = glob.to_ascii_uppercase();
        let (pattern, piece) = (WildMatch::new(&upper), upper.trim_start_matches(['*', '?']));
        // Matching is slow, and a description's globs are matched at each start.
        let piece = piece.split(['*', '?']).next().unwrap_or_default();
        let is_match = |name: &str| name.contains(piece) && pattern.matches(name);
        let found = self.registers().filter(|each| match each.limits {
            Some(_) => is_match(&each.name().to_ascii_uppercase()),
            None => is_match(each.name()),
        });
        let found: Vec<_> = found.map(|register| self.whole(register)).collect();
        if found.is_empty() {
            Err(self.unknown(glob))
        } else {
            Ok(found)
        }
    }

    /// What a plain dump takes: every name, and then the addresses that have none.
    pub fn everything(&self) -> Vec<Operand> {
        let ranges = self.dumped.iter().cloned();
        let mut unnamed: Vec<_> = ranges.flat_map(|range| self.within(range, None)).collect();
        unnamed.retain(|operand| operand.register.naming == Naming::Unnamed);
        let named = self.registers().map(|each| self.whole(each));
        named.chain(unnamed).collect()
    }

    /// The addresses of `FIRST..LAST`, whose ends may be names.
    pub fn range(&self, text: &str) -> Result<RangeInclusive<u32>> {
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        let end = |text: &str, parse: &dyn Fn(&str) -> Result<u32>| match self.named(text) {
            Some(register) => parse(&self.space.show(register.location)),
            None if is_address(text) => parse(text),
            None if text.is_empty() => Err(Error::input("a range is FIRST..LAST, with both ends")),
            None => Err(self.unknown(text)),
        };
        let read = || {
            // Any address can be taken as a byte, if it is one whose width is open.
            let as_byte = |text: &str| match self.space.parse(text)? {
                (address, _) if self.space.has_wide_values() => Ok(address),
                _ => Ok(self.addressed(text, Some(8))?.location().address),
            };
            let first = end(first.trim(), &as_byte)?;
            let last = end(last.trim(), &|text| self.space.parse_last(first, text))?;
            let before = self.owner(first.wrapping_sub(1), None);
            let before = before.filter(|_| !self.space.has_wide_values());
            if let Some(cut) = before.filter(|each| self.space.after(each.location) > first) {
                refuse!("it starts inside {}", cut.name());
            }
            if first < last
                && self.space.has_wide_values()
                && (first..=last).any(|each| self.space.lacks_page(each))
            {
                refuse!("on a paged chip a range begins with its page, as in 0:0x00..0xFF");
            }
            let reversed = || Error::input("the range is reversed: its end comes before its start");
            (first <= last).then_some(first..=last).ok_or_else(reversed)
        };
        read().map_err(|error| error.at(excerpt(text)))
    }

    /// Each address once. One that only some models name comes under those names first.
    fn within(&self, range: RangeInclusive<u32>, width: Option<u8>) -> Vec<Operand> {
        let (mut next, mut found) = (*range.start(), Vec::new());
        while next <= *range.end() {
            let address = self.space.canonical(next);
            let operand = match self.owner(address, None) {
                Some(register) => self.whole(register),
                None => {
                    found.extend(self.at(address).map(|register| self.whole(register)));
                    self.unnamed_unit(address, width)
                }
            };
            next += self.space.after(operand.location()) - address;
            found.push(operand);
        }
        found
    }

    /// As wide as asked, unless the address has a width, or that would run into the next name.
    fn unnamed_unit(&self, address: u32, width: Option<u8>) -> Operand {
        let unit = Location::new(address, self.space.unit(address));
        let parsed = self.space.parse(&self.space.show(unit));
        let settled = parsed.ok().and_then(|(_, width)| width);
        let fits = |location: &Location| {
            let mut rest = address + 1..self.space.after(*location);
            self.space.check(*location).is_ok() && rest.all(|next| self.at(next).next().is_none())
        };
        let wanted = Location::new(address, settled.or(width).unwrap_or(unit.width));
        let narrowest = Location::new(address, settled.unwrap_or(8));
        let location = [wanted, narrowest].into_iter().find(fits);
        Operand {
            has_open_width: settled.is_none(),
            ..self.operand_at(location.unwrap_or(unit))
        }
    }
}

/// Reads those of `operands` that this chip has and that hold a value. It is an error if none does.
pub fn read_available(
    chip: &mut dyn Transport,
    operands: &[Operand],
) -> Result<Vec<(Operand, u32)>> {
    let (mut kept, mut covered) = (Vec::new(), HashSet::new());
    for operand in operands {
        let register = &operand.register;
        let is_due = transport::check_model(chip, register).is_ok()
            && (covered.insert(register.location) || register.naming != Naming::Unnamed);
        let has_value = operand.is_readable() && !register.port && !operand.has(&Effect::Skip);
        if is_due && has_value && chip.knows(register.location)? {
            kept.push(operand.clone());
        }
    }
    if let ([], [first, ..]) = (&kept[..], operands) {
        // A plain read says best why not, but reading a port might act.
        first.check_readable()?;
        if !first.register.port && !first.has(&Effect::Skip) {
            transport::peek(chip, first)?;
        }
        refuse!("{} has no value to dump", first.name);
    }
    let values = transport::peek_many(chip, &kept)?;
    Ok(kept.into_iter().zip(values).collect())
}
