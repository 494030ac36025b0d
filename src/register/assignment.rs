//! An operand with a value that it can take.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

use super::{Map, Operand};
use crate::base::error::{Error, Result};

#[derive(Clone)]
pub struct Assignment {
    pub operand: Operand,
    pub value: u32,
    ranges: Ranges,
}

/// What becomes of a value that fits its bits, but not a range of the map or of the chip's model.
#[derive(Clone)]
enum Ranges {
    Firm,
    /// Refused, with the advice to give `--force`.
    Forceable,
    /// Written, with one warning however often the write and its copies are checked.
    Forced {
        place: Option<String>,
        has_warned: Rc<Cell<bool>>,
    },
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
        Self::unchecked(operand, value).checked(force)
    }

    pub fn unchecked(operand: Operand, value: u32) -> Self {
        Self {
            operand,
            value,
            ranges: Ranges::Firm,
        }
    }

    /// Lets `force` turn the refusal of a range into a warning, which names `place`.
    pub fn forceable(self, force: bool, place: Option<&str>) -> Self {
        let Operand { space, .. } = self.operand;
        // Where `--force` is needed for ordinary use, as to start DMA, it must not also lift a range.
        let ranges = if space.hazard(self.operand.location(), u32::MAX).is_some() {
            Ranges::Firm
        } else if force {
            Ranges::Forced {
                place: place.map(str::to_owned),
                has_warned: Rc::default(),
            }
        } else {
            Ranges::Forceable
        };
        Self { ranges, ..self }
    }

    /// Makes every check that needs no hardware.
    pub fn checked(self, allows_hazard: bool) -> Result<Self> {
        let operand = &self.operand;
        operand.fit(self.value)?;
        if !operand.is_writable() {
            return Err(Error::input(format!("{} is read-only", operand.name)));
        }
        if !operand.is_whole() {
            operand
                .check_readable()
                .map_err(|e| e.with_hint("poke the whole register"))?;
        }
        self.check_ranges(self.merged(0), operand.bits.mask())?;
        match self.hazard() {
            Some(hazard) if !allows_hazard => Err(self.refusal(hazard)),
            _ => Ok(self),
        }
    }

    /// Fails with `complaint`, which is about a range, unless the write is forced.
    pub fn out_of_range(&self, complaint: Error) -> Result<()> {
        match &self.ranges {
            Ranges::Firm => Err(complaint),
            Ranges::Forceable => {
                let earlier = complaint.hint().map(|hint| format!("{hint}; "));
                let earlier = earlier.unwrap_or_default();
                Err(complaint.with_hint(format!("{earlier}--force writes it anyway")))
            }
            Ranges::Forced { place, has_warned } => {
                if !has_warned.replace(true) {
                    let complaint = place.iter().fold(complaint, Error::at);
                    tracing::warn!("{complaint}; --force allows it");
                }
                Ok(())
            }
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
                return self.out_of_range(if bits == register.bits() {
                    error
                } else {
                    error.with_hint(format!("{name} is {}[{bits}]", register.name()))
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
