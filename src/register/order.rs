//! The order in which a chip can be taken to a state: a dump's, or a saved one.

use super::{Assignment, Effect, Transport, value_after};
use crate::base::error::{Cause, Result};

/// Makes the writes that must come before the rest, and gives the order of all of `state`.
///
/// A locked chip drops writes, so a lock is opened first and gets its own value last. A window
/// must stay on the array, so a length shrinks before anything moves, and grows afterwards.
/// A stream stops before its mode changes, and starts after. All else keeps its order.
pub(super) fn prepare(chip: &mut dyn Transport, state: &[Assignment]) -> Result<Vec<usize>> {
    let mut turns = vec![Turn::InOrder; state.len()];
    for (write, turn) in state.iter().zip(&mut turns) {
        for effect in write.operand.effects() {
            if let Effect::Lock(open) = effect {
                chip.write(write.operand.location(), *open)?;
                *turn = Turn::Lock;
            }
        }
    }
    for (write, turn) in state.iter().zip(&mut turns) {
        for (bits, effect) in &write.operand.register.effects {
            if let Effect::Streams(on) = effect
                && bits.mask() & !write.operand.bits.mask() == 0
            {
                let starts = bits.extract(write.merged(0)) == *on;
                *turn = if starts { Turn::Start } else { Turn::Stop };
            }
        }
    }
    chip.write_ordered_first(state)?;
    for (write, turn) in state.iter().zip(&mut turns) {
        if write.operand.has(&Effect::Length) {
            let location = write.operand.location();
            let now = match chip.read(location) {
                // The state may be what wakes the chip.
                Err(error) if matches!(error.cause(), Cause::Asleep(_)) => 0,
                now => now?,
            };
            let wanted = value_after(state, location, now);
            if wanted < now {
                chip.write(location, wanted)?;
            } else if wanted > now {
                *turn = Turn::Growth;
            }
        }
    }
    let mut order: Vec<usize> = (0..state.len()).collect();
    order.sort_by_key(|&index| turns[index]);
    Ok(order)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Stop,
    InOrder,
    Growth,
    Start,
    Lock,
}
