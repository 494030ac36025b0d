//! Warnings about writes that succeed, but may not do what was meant. `poke` and `load` share them.

use crate::base::error::Result;
use crate::board::Board;
use crate::cli::Context;
use crate::device::Target;
use crate::device::mt9v032::{self, reg};
use crate::register::{self, Assignment, Order};

/// Makes `writes` by calling `write`, and then gives their warnings.
pub fn around(
    target: Target,
    context: &Context,
    board: &mut Board,
    (writes, order): (&[Assignment], Order),
    write: impl FnOnce(&mut Board) -> Result<()>,
) -> Result<()> {
    let mut overridable = Vec::new();
    if target == Target::Mt9v032 && !context.globals.dry_run {
        overridable = overridable_writes(board, writes, order)?;
    }
    write(board)?;
    for (name, bit) in overridable {
        if board.sensor()?.read_register(reg::AEC_AGC_ENABLE)? & bit != 0 {
            tracing::warn!("the automatic control overrides {name}; `mt9v032 set` switches it off");
        }
    }
    if target == Target::Cmos && writes.iter().any(splits_zoom_window) {
        tracing::warn!(
            "both ends of the window in CMOS1 must move together: `cmos preset zoom --y` does that"
        );
    }
    Ok(())
}

fn splits_zoom_window(write: &Assignment) -> bool {
    write.operand.location().address == 1 && !write.operand.is_whole()
}

/// Each written register that an automatic control can override, with that control's bit.
fn overridable_writes<'a>(
    board: &mut Board,
    writes: &'a [Assignment],
    order: Order,
) -> Result<Vec<(&'a str, u16)>> {
    // A dump that holds the controls too means them to be so. Only what it changes is news.
    let is_enable =
        |write: &Assignment| write.operand.location().address == u32::from(reg::AEC_AGC_ENABLE);
    let is_saved_state = order == Order::Safe && writes.iter().any(is_enable);
    let mut found = Vec::new();
    for Assignment { operand, value, .. } in writes {
        let Some(bit) = mt9v032::overriding_control(operand.location()) else {
            continue;
        };
        let is_unchanged = is_saved_state && register::peek(board.sensor()?, operand)? == *value;
        let entry = (operand.register.name(), bit);
        if !is_unchanged && !found.contains(&entry) {
            found.push(entry);
        }
    }
    Ok(found)
}
