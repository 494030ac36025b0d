//! Reading and writing operands through a chip's driver.

use std::collections::HashMap;

use super::{Access, Assignment, Location, Operand, Register};
use crate::base::error::{Error, Result};
use crate::base::number;
use crate::hal::Held;

/// What the engine needs from a driver.
pub trait Transport {
    fn read(&mut self, location: Location) -> Result<u32>;

    fn write(&mut self, location: Location, value: u32) -> Result<()>;

    /// Keeps other processes away, for accesses that belong together.
    fn hold(&mut self) -> Result<Held>;

    /// The same values as single reads give, by the quickest way that the chip has.
    fn read_many(&mut self, locations: &[Location]) -> Result<Vec<u32>> {
        locations
            .iter()
            .map(|&location| self.read(location))
            .collect()
    }

    /// False where [`read`](Self::read) has no record to answer from.
    fn knows(&mut self, _location: Location) -> Result<bool> {
        Ok(true)
    }

    /// The model, where one map serves several.
    fn model(&self) -> Option<&'static str> {
        None
    }

    /// Fails if this very chip, as it is now, cannot take these writes in this order.
    fn admit(&mut self, _writes: &[Assignment]) -> Result<()> {
        Ok(())
    }

    /// Makes those changes of a dump that are safe only in an order of the chip's own.
    fn lead_into(&mut self, _writes: &[Assignment]) -> Result<()> {
        Ok(())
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

/// Reads the operands with no other process in between. All or nothing.
pub fn peek_all(chip: &mut dyn Transport, operands: &[Operand]) -> Result<Vec<u32>> {
    let _held = chip.hold()?;
    operands.iter().map(|operand| peek(chip, operand)).collect()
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
        pending.insert(location, write.merged(old));
    }
    chip.admit(writes)
}

/// Checks every write, then makes them in order, with no other process in between.
pub fn poke(chip: &mut dyn Transport, writes: &[Assignment], verify: Verify) -> Result<()> {
    write_all(chip, writes, verify, Order::AsGiven)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    AsGiven,
    /// For a dump, which is a state to reach and not a sequence.
    Safe,
}

pub fn write_all(
    chip: &mut dyn Transport,
    writes: &[Assignment],
    verify: Verify,
    order: Order,
) -> Result<()> {
    let _held = chip.hold()?;
    check(chip, writes)?;
    if order == Order::Safe {
        chip.lead_into(writes)?;
    }
    writes
        .iter()
        .try_for_each(|write| poke_one(chip, write, verify))
}

fn poke_one(chip: &mut dyn Transport, write: &Assignment, verify: Verify) -> Result<()> {
    let Assignment { operand, .. } = write;
    let (register, location) = (&operand.register, operand.location());
    let old = if operand.is_whole() {
        0
    } else {
        chip.read(location)?
    };
    let new = write.merged(old);
    write.check_ranges(new, u32::MAX)?;
    chip.write(location, new)?;
    tracing::debug!("wrote {write}");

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
    let [new, found] = [new, found].map(|value| number::hex(value, location.width));
    let hint = match register.meaning.access {
        Access::Volatile => "the chip changes this value itself; --no-verify skips the read-back",
        _ => "the register may be locked, or have fixed bits; --no-verify skips the read-back",
    };
    Err(Error::check(format!(
        "{}: wrote {new}, but read back {found}",
        register.name()
    ))
    .with_hint(hint))
}

pub(super) fn is_on(chip: &dyn Transport, register: &Register) -> bool {
    register
        .only
        .as_deref()
        .zip(chip.model())
        .is_none_or(|(only, model)| only == model)
}

pub fn check_model(chip: &dyn Transport, register: &Register) -> Result<()> {
    match chip.model() {
        Some(model) if !is_on(chip, register) => Err(Error::input(format!(
            "the {model} has no {}",
            register.name()
        ))),
        _ => Ok(()),
    }
}

/// What the register will hold after `writes`, given what it holds now.
pub fn value_after(writes: &[Assignment], location: Location, now: u32) -> u32 {
    let own = writes
        .iter()
        .filter(|write| write.operand.location() == location);
    own.fold(now, |old, write| write.merged(old))
}
