//! Saving registers' values, and putting them back.

use super::transport::{self, Transport, Verify};
use super::{Assignment, Operand, order};
use crate::base::error::{Error, Result};

/// A register that is locked or asleep can be written once another is back.
const PASSES: usize = 3;

/// The writes that could not be made, and the last reason.
pub struct Unrestored {
    pub left: Vec<Assignment>,
    pub cause: Error,
}

/// The write that puts back the whole register of `operand`, unless its value cannot be known.
pub fn save(chip: &mut dyn Transport, operand: &Operand) -> Result<Option<Assignment>> {
    let (whole, location) = (operand.whole(), operand.location());
    if !whole.is_readable() || !chip.knows(location)? {
        return Ok(None);
    }
    let value = chip.read(location)? & !whole.register.command_bits();
    Ok(Some(Assignment::trusted(whole, value)))
}

pub fn is_in_place(chip: &mut dyn Transport, saved: &Assignment) -> bool {
    chip.read(saved.operand.location())
        .is_ok_and(|now| now == saved.value)
}

/// Puts back all that it can, deaf to signals: the last saved first, where the order is free.
pub fn restore(
    chip: &mut dyn Transport,
    saved: &[Assignment],
) -> std::result::Result<(), Unrestored> {
    let mut left: Vec<Assignment> = saved.iter().rev().cloned().collect();
    let _held = match chip.hold() {
        Ok(held) => held,
        Err(cause) => return Err(Unrestored { left, cause }),
    };
    let mut fault = None;
    for _ in 0..PASSES {
        // A fault here shows again in the register that it concerns.
        if let Ok(order) = order::prepare(chip, &left) {
            left = order.into_iter().map(|index| left[index].clone()).collect();
        }
        left.retain(|write| {
            !is_in_place(chip, write)
                && transport::write(chip, std::slice::from_ref(write), Verify::Steady)
                    .map_err(|error| fault = Some(error))
                    .is_err()
        });
    }
    match fault.filter(|_| !left.is_empty()) {
        Some(cause) => Err(Unrestored { left, cause }),
        None => Ok(()),
    }
}
