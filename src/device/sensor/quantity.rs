//! Numbers that a description gives by the registers that hold them.

use std::collections::BTreeMap;

use crate::base::error::{Error, Result};
use crate::base::number;
use crate::register::{Assignment, Location, Map, Operand};

const MOST_PARTS: usize = 64;

/// What registers held at one moment. What depends on one that is absent is unknown.
pub type Readings = BTreeMap<Location, u32>;

/// Equations that must all hold.
pub type Conditions = Vec<Assignment>;

pub fn read(operand: &Operand, readings: &Readings) -> Option<u32> {
    Some(operand.bits.extract(*readings.get(&operand.location())?))
}

pub fn hold(conditions: &[Assignment], readings: &Readings) -> bool {
    (conditions.iter()).all(|each| read(&each.operand, readings) == Some(each.value))
}

/// Reads each of a list's parts.
pub fn parts<'a, T>(
    list: impl IntoIterator<Item = &'a str>,
    parse: impl FnMut(&'a str) -> Result<T>,
) -> Result<Vec<T>> {
    let parts: Vec<&str> = list.into_iter().take(MOST_PARTS + 1).collect();
    if parts.len() > MOST_PARTS {
        refuse!("a list has at most {MOST_PARTS} parts");
    }
    parts.into_iter().map(parse).collect()
}

pub fn conditions(words: &[&str], map: &Map) -> Result<Conditions> {
    parts(words.iter().copied(), |word| {
        let equation = map.equation(word, None)?;
        check_steady_read(&equation.operand).map(|()| equation)
    })
}

/// The words before `when`, and the conditions after it.
pub fn split_conditions<'a, 'b>(
    words: &'a [&'b str],
    map: &Map,
) -> Result<(&'a [&'b str], Conditions)> {
    match words.iter().position(|w| w.eq_ignore_ascii_case("when")) {
        None => Ok((words, Vec::new())),
        Some(last) if last + 1 == words.len() => refuse!("`when` needs an OPERAND=VALUE"),
        Some(place) => Ok((&words[..place], conditions(&words[place + 1..], map)?)),
    }
}

/// `show` reads these unasked, and reading a port might act.
fn check_steady_read(operand: &Operand) -> Result<()> {
    if operand.register.port {
        refuse!("{} is a port, and holds no value", operand.name);
    }
    operand.check_readable()
}

/// Bits of one or more registers, the highest first.
#[derive(Clone)]
pub struct Value(pub Vec<Operand>);

impl Value {
    pub fn parse(text: &str, map: &Map) -> Result<Self> {
        let value = Self(parts(text.split(','), |part| map.operand(part, None))?);
        value.0.iter().try_for_each(check_steady_read)?;
        if value.width() > 32 {
            refuse!("{text} has more than 32 bits");
        }
        Ok(value)
    }

    /// For a value that `set` writes.
    pub fn writable(self) -> Result<Self> {
        match self.0.iter().find(|part| !part.is_writable()) {
            Some(part) => Err(input_error!("{} is read-only", part.name)),
            None => Ok(self),
        }
    }

    pub fn width(&self) -> u32 {
        self.0.iter().map(|part| u32::from(part.bits.width())).sum()
    }

    pub fn largest(&self) -> u32 {
        u32::MAX >> (32 - self.width())
    }

    pub fn read(&self, readings: &Readings) -> Option<u32> {
        let join = |high: u64, part: &Operand| {
            Some(high << part.bits.width() | u64::from(read(part, readings)?))
        };
        self.0.iter().try_fold(0, join).map(|value| value as u32)
    }

    /// The parts of a value that fits. A register's own range may still refuse one.
    pub fn writes(&self, value: u32) -> Result<Vec<Assignment>> {
        let mut below = self.width();
        let write = |part: &Operand| {
            below -= u32::from(part.bits.width());
            let own = value >> below & part.bits.largest();
            Assignment::unchecked(part.clone(), own).checked(true)
        };
        self.0.iter().map(write).collect()
    }
}

/// Values, each added or taken away, and a constant.
#[derive(Clone, Default)]
pub struct Sum {
    pub terms: Vec<(i64, Value)>,
    constant: i64,
}

impl Sum {
    pub fn of(constant: i64) -> Self {
        let terms = Vec::new();
        Self { terms, constant }
    }

    pub fn parse(text: &str, map: &Map) -> Result<Self> {
        let (mut sum, mut sign) = (Self::default(), 1);
        parts(text.split_inclusive(['+', '-']), |piece| {
            let term = piece.strip_suffix(['+', '-']).unwrap_or(piece);
            match number::parse(term) {
                Ok(constant) => sum.constant += sign * i64::from(constant),
                Err(_) if term.is_empty() => {}
                Err(_) => sum.terms.push((sign, Value::parse(term, map)?)),
            }
            sign = if piece.ends_with('-') { -1 } else { 1 };
            Ok(())
        })?;
        if text.is_empty() || text.ends_with(['+', '-']) {
            return Err(Error::input("a sum ends in a number or a register"));
        }
        Ok(sum)
    }

    pub fn read(&self, readings: &Readings) -> Option<i64> {
        let add =
            |sum, (sign, value): &(i64, Value)| Some(sum + sign * i64::from(value.read(readings)?));
        self.terms.iter().try_fold(self.constant, add)
    }

    /// With each value in two's complement.
    pub fn read_signed(&self, readings: &Readings) -> Option<i64> {
        let add = |sum, (sign, value): &(i64, Value)| {
            let spare = 64 - value.width();
            Some(sum + sign * (i64::from(value.read(readings)?) << spare >> spare))
        };
        self.terms.iter().try_fold(self.constant, add)
    }

    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.terms.iter().flat_map(|(_, value)| &value.0)
    }
}
