//! An operand with a value that it can take.

use std::fmt;

use super::{Map, Operand};
use crate::error::{Error, Result};

#[derive(Clone)]
pub struct Assignment {
    pub operand: Operand,
    pub value: u32,
}

impl Map {
    /// Reads `OPERAND=VALUE`. The value fits, but need not be one that can be written.
    pub fn equation(&self, text: &str, width: Option<u8>) -> Result<(Operand, u32)> {
        let Some((operand, value)) = text.split_once('=') else {
            let text: String = text.chars().take(64).collect();
            return Err(Error::input(format!(
                "`{text}` has no value: write OPERAND=VALUE"
            )));
        };
        let operand = self.operand(operand, width)?;
        let value = operand.value(value)?;
        Ok((operand, value))
    }
}

impl Assignment {
    /// Makes every check that needs no hardware. `force` allows a hazardous write.
    pub fn new(operand: Operand, value: u32, force: bool) -> Result<Self> {
        operand.fit(value)?;
        if !operand.is_writable() {
            return Err(Error::input(format!("{} is read-only", operand.name)));
        }
        if !operand.is_whole() {
            operand
                .check_readable()
                .map_err(|e| e.with_hint("poke the whole register"))?;
        }
        let assignment = Self { operand, value };
        assignment.check_ranges(assignment.merged(0), assignment.operand.bits.mask())?;
        match assignment.hazard() {
            Some(hazard) if !force => Err(assignment.refusal(hazard)),
            _ => Ok(assignment),
        }
    }

    /// The register's new value. Command bits that read as ones are not sent again.
    pub fn merged(&self, old: u32) -> u32 {
        self.operand
            .bits
            .insert(old & !self.operand.register.command_bits(), self.value)
    }

    pub(super) fn hazard(&self) -> Option<&'static str> {
        self.operand
            .space
            .hazard(self.operand.location(), self.merged(0))
    }

    pub(super) fn refusal(&self, hazard: &str) -> Error {
        Error::input(format!("{self} {hazard}")).with_hint("give --force if you are sure")
    }

    /// Checks each range that this write touches, where `known` covers all its bits.
    pub(super) fn check_ranges(&self, value: u32, known: u32) -> Result<()> {
        let register = &self.operand.register;
        let fields = register
            .fields
            .iter()
            .map(|field| (field.bits, &field.meaning));
        for (bits, meaning) in fields.chain([(register.bits(), &register.meaning)]) {
            let applies = bits.mask() & !known == 0 && bits.mask() & self.operand.bits.mask() != 0;
            let part = bits.extract(value);
            if let Some(range) = meaning
                .range
                .as_ref()
                .filter(|r| applies && !r.contains(&part))
            {
                let (name, low, high) = (&meaning.name, range.start(), range.end());
                let takes = match low == high {
                    true => format!("only {low}"),
                    false => format!("{low} to {high}"),
                };
                let error = Error::input(format!("{self}: {name} takes {takes}, not {part}"));
                return Err(match bits == register.bits() {
                    true => error,
                    false => error.with_hint(format!("{name} is {}[{bits}]", register.name())),
                });
            }
        }
        Ok(())
    }

    pub(super) fn has_range(&self) -> bool {
        let register = &self.operand.register;
        register.meaning.range.is_some() || register.fields_where(|f| f.range.is_some()) != 0
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.operand.name, self.operand.show(self.value))
    }
}
