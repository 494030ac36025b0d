//! An operand with a value that it can take.

use std::fmt;
use std::sync::{Arc, Once};

use super::{Bits, Effect, Location, Operand};
use crate::base::error::{Cause, Error, Result};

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
        warning: Arc<Once>,
    },
    /// Not checked: the value is a driver's own, or one that the chip has held.
    Waived,
}

impl Assignment {
    pub fn unchecked(operand: Operand, value: u32) -> Self {
        Self {
            operand,
            value,
            ranges: Ranges::Firm,
        }
    }

    /// The parts of one write to those bits of a whole register that are in `mask`.
    pub fn masked(operand: &Operand, value: u32, mask: u32) -> Result<Vec<Self>> {
        let part = |bits: Bits| {
            let part = if bits == operand.bits {
                operand.clone()
            } else {
                operand.narrow(bits)?
            };
            Ok(Self::unchecked(part, bits.extract(value)))
        };
        Bits::runs(mask).map(part).collect()
    }

    /// The value and the mask of a write that has these parts.
    pub fn joined(parts: &[Self]) -> (u32, u32) {
        parts.iter().fold(
            (0, 0),
            |(value, mask),
             Self {
                 operand,
                 value: part,
                 ..
             }| {
                (
                    operand.bits.insert(value, *part),
                    mask | operand.bits.mask(),
                )
            },
        )
    }

    /// For a driver's own value, or one that the chip has held.
    pub fn trusted(operand: Operand, value: u32) -> Self {
        Self {
            ranges: Ranges::Waived,
            ..Self::unchecked(operand, value)
        }
    }

    /// Lets `force` turn the refusal of a range into a warning, which names `place`.
    pub fn forceable(self, force: bool, place: impl FnOnce() -> Option<String>) -> Self {
        // Where `--force` is needed for ordinary use, as to start DMA, it must not also lift a range.
        let ranges = if self.operand.register.is_hazardous() {
            Ranges::Firm
        } else if force {
            Ranges::Forced {
                place: place(),
                warning: Arc::new(Once::new()),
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
            refuse!("{} is read-only", operand.name);
        }
        if !operand.is_whole() {
            operand
                .check_readable()
                .map_err(|e| e.with_hint("poke the whole register"))?;
        }
        self.check_ranges(self.merged(0), operand.bits.mask())?;
        if !allows_hazard {
            self.check_safe()?;
        }
        Ok(self)
    }

    /// Fails with `complaint`, which is about a range, unless the write is forced.
    pub(super) fn out_of_range(&self, complaint: Error) -> Result<()> {
        match &self.ranges {
            Ranges::Firm => Err(complaint),
            Ranges::Forceable => Err(complaint.because(Cause::OutOfRange)),
            Ranges::Forced { place, warning } => {
                let complaint = place.iter().fold(complaint, Error::at);
                warning.call_once(|| tracing::warn!("{complaint}; --force allows it"));
                Ok(())
            }
            Ranges::Waived => Ok(()),
        }
    }

    /// The register's new value. Command bits that read as ones are not sent again.
    pub fn merged(&self, old: u32) -> u32 {
        self.operand
            .bits
            .insert(old & !self.operand.register.command_bits(), self.value)
    }

    /// Fails if the write is a hazard. In a field, only ones are.
    pub fn check_safe(&self) -> Result<()> {
        let register = &self.operand.register;
        for (bits, effect) in &register.effects {
            if let Effect::Hazard(why) = effect
                && (*bits == register.bits() || bits.extract(self.merged(0)) != 0)
            {
                return Err(input_error!("{self} {why}").because(Cause::Hazard));
            }
        }
        Ok(())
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
                let takes = if low == high {
                    format!("only {low}")
                } else {
                    format!("{low} to {high}")
                };
                let error = input_error!("{self}: {name} takes {takes}, not {part}");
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
        let is_range = |effect: &Effect| matches!(effect, Effect::Range(..));
        self.operand.effects().any(is_range)
            || register.meaning.range.is_some()
            || register.fields_where(|f| f.range.is_some()) != 0
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.operand.name, self.operand.show(self.value))
    }
}

/// What the register will hold after `writes`, given what it holds now.
pub fn value_after(writes: &[Assignment], location: Location, now: u32) -> u32 {
    let own = writes
        .iter()
        .filter(|write| write.operand.location() == location);
    own.fold(now, |old, write| write.merged(old))
}
