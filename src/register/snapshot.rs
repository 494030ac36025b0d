//! Saving registers' values, and putting them back.

use super::transport::{self, Transport, Verify};
use super::{Assignment, Operand, order};
use crate::base::error::{Error, Result};

/// A register that is locked or asleep can be written once another is back.
const PASSES: usize = 3;

/// The writes that could not be made, each with its reason.
pub type Unrestored = Vec<(Assignment, Error)>;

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
pub fn restore(chip: &mut dyn Transport, saved: &[Assignment]) -> Unrestored {
    let mut left: Vec<Assignment> = saved.iter().rev().cloned().collect();
    let _held = match chip.hold() {
        Ok(held) => held,
        Err(cause) => return left.into_iter().map(|w| (w, cause.clone())).collect(),
    };
    let mut unrestored = Vec::new();
    for _ in 0..PASSES {
        // A fault here shows again in the register that it concerns.
        let order = order::prepare(chip, &left).unwrap_or_else(|_| (0..left.len()).collect());
        unrestored.clear();
        for write in order.into_iter().map(|index| &left[index]) {
            if !is_in_place(chip, write) {
                let written = transport::write(chip, std::slice::from_ref(write), Verify::Steady);
                unrestored.extend(written.err().map(|cause| (write.clone(), cause)));
            }
        }
        left = unrestored.iter().map(|(write, _)| write.clone()).collect();
    }
    unrestored
}
