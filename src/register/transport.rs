//! Reading and writing operands through a chip's driver.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use super::{Access, Assignment, Effect, Location, Operand, Register};
use crate::base::error::{Cause, Error, Result};
use crate::hal::{BusLock, Held};

/// What the engine needs from a driver.
pub trait Transport {
    /// Where the chip is, for messages.
    fn name(&self) -> &str;

    fn read(&mut self, location: Location) -> Result<u32>;

    fn write(&mut self, location: Location, value: u32) -> Result<()>;

    /// Keeps other processes away, for accesses that belong together.
    fn hold(&mut self) -> Result<Held> {
        BusLock::default().hold()
    }

    /// The same values as single reads give, by the quickest way that the chip has.
    fn read_many(&mut self, locations: &[Location]) -> Result<Vec<u32>> {
        locations.iter().map(|&each| self.read(each)).collect()
    }

    /// False where [`read`](Self::read) has no record to answer from.
    fn knows(&mut self, _location: Location) -> Result<bool> {
        Ok(true)
    }

    /// The model, where one map serves several.
    fn model(&mut self) -> Option<Arc<str>> {
        None
    }

    /// Waits, deaf to signals.
    fn pause(&mut self, time: Duration) {
        std::thread::sleep(time);
    }

    /// Fails if this very chip, as it is now, cannot take these writes in this order.
    fn admit(&mut self, _writes: &[Assignment]) -> Result<()> {
        Ok(())
    }

    /// Brings about that part of a state which needs steps of the chip's own, such as a PLL's.
    fn write_ordered_first(&mut self, _state: &[Assignment]) -> Result<()> {
        Ok(())
    }

    /// A dry run takes a sequence's writes here and gives true, so that none of its steps is taken.
    fn withhold(&mut self, _writes: &[Assignment], _are_users: bool) -> Result<bool> {
        Ok(false)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verify {
    ReadBack,
    /// Read back only what the chip does not change by itself.
    Steady,
    Skip,
}

pub fn peek(chip: &mut dyn Transport, operand: &Operand) -> Result<u32> {
    check_model(chip, &operand.register)?;
    Ok(operand.bits.extract(chip.read(operand.location())?))
}

/// Reads the operands in few transfers, and so in any order.
pub fn peek_many(chip: &mut dyn Transport, operands: &[Operand]) -> Result<Vec<u32>> {
    for operand in operands {
        check_model(chip, &operand.register)?;
    }
    let locations: Vec<Location> = operands.iter().map(Operand::location).collect();
    let pairs = operands.iter().zip(chip.read_many(&locations)?);
    Ok(pairs.map(|(at, value)| at.bits.extract(value)).collect())
}

/// Makes the checks that need the chip, and writes nothing.
pub fn check(chip: &mut dyn Transport, writes: &[Assignment]) -> Result<()> {
    let mut pending: HashMap<Location, u32> = HashMap::new();
    for (place, write) in writes.iter().enumerate() {
        let location = write.operand.location();
        check_model(chip, &write.operand.register)?;
        let old = match pending.get(&location) {
            _ if write.operand.is_whole() => 0,
            Some(&earlier) => earlier,
            // Reading a value that is not known fails here, before anything is written.
            None if !chip.knows(location)? => chip.read(location)?,
            None if write.has_range() => match chip.read(location) {
                // An earlier write may be the one that wakes the chip.
                Err(_) if place > 0 => continue,
                old => old?,
            },
            None => continue,
        };
        write.check_ranges(write.merged(old), u32::MAX)?;
        check_range_of_model(chip, write, write.merged(old))?;
        pending.insert(location, write.merged(old));
    }
    chip.admit(writes)
}

fn check_range_of_model(chip: &mut dyn Transport, write: &Assignment, new: u32) -> Result<()> {
    for effect in write.operand.effects() {
        if let Effect::Range(model, range) = effect
            && chip.model().is_none_or(|own| *own == **model)
            && !range.contains(&new)
        {
            let (name, low, high) = (write.operand.register.name(), range.start(), range.end());
            let complaint = format!("on the {model}, {name} takes {low} to {high}, not {new}");
            write.out_of_range(Error::input(complaint))?;
        }
    }
    Ok(())
}

/// The register's value, where a write of `operand` keeps any of it.
pub fn kept_bits(chip: &mut dyn Transport, operand: &Operand) -> Result<u32> {
    if operand.is_whole() {
        return Ok(0);
    }
    chip.read(operand.location())
}

/// Writes the `parts` of one register as one, and reads them back.
pub(super) fn write(chip: &mut dyn Transport, parts: &[Assignment], verify: Verify) -> Result<()> {
    let Assignment { operand, .. } = &parts[0];
    let (register, location) = (&operand.register, operand.location());
    let old = kept_bits(chip, operand)?;
    let insert = |value, part: &Assignment| part.operand.bits.insert(value, part.value);
    let new = parts.iter().fold(parts[0].merged(old), insert);
    for part in parts {
        part.check_ranges(new, u32::MAX)?;
    }
    chip.write(location, new)?;
    tracing::debug!("wrote {}", parts[0]);

    let keeps_value = !operand.is_command() && register.meaning.access != Access::WriteOnly;
    if verify == Verify::Skip || !keeps_value {
        return Ok(());
    }
    let mut checked = operand.bits.mask() & !operand.read_only_bits() & !register.command_bits();
    if verify == Verify::Steady {
        checked &= register.steady_bits();
    }
    let found = chip.read(location)?;
    if (found ^ new) & checked == 0 {
        return Ok(());
    }
    let [new, found] = [new, found].map(|value| operand.whole().show(value));
    let hint = match register.meaning.access {
        Access::Volatile => "the chip changes this value itself",
        _ => "the register may be locked, or have fixed bits",
    };
    let complaint = format!("{}: wrote {new}, but read back {found}", register.name());
    Err(Error::check(complaint)
        .because(Cause::ReadBack)
        .with_hint(hint))
}

pub fn check_model(chip: &mut dyn Transport, register: &Register) -> Result<()> {
    if let Some(only) = &register.only
        && let Some(model) = chip.model().filter(|model| **model != **only)
    {
        let name = register.name();
        refuse!("the {model} has no {name}");
    }
    Ok(())
}

/// The error for reading a write-only register that has not been written.
pub fn no_shadow(name: impl std::fmt::Display) -> Error {
    device_error!(
        "{name} has no shadow: the sensor cannot be read, and no write to it is on record"
    )
    .because(Cause::NoShadow)
}
