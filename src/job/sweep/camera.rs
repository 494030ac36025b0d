//! Which registers bear on the frames, and what a sweep may do to them.

use super::Place;
use crate::base::error::{Cause, Result};
use crate::board::{Board, Setup};
use crate::device::{Target, block};
use crate::register::{Effect, Operand};
use crate::source::Settings;

/// Whether these bits shape the frame, or are ones that the block takes when it starts.
pub fn needs_stopped_block(operand: &Operand) -> bool {
    operand.has(&Effect::Resizes) || operand.has(&Effect::Restarts)
}

/// Fails for what cannot be swept while frames are captured.
pub fn check_place(place: &Place, settings: &Settings, setup: &Setup) -> Result<()> {
    let name = &place.name;
    if setup.takes_video() && place.target != Target::Video && needs_stopped_block(&place.operand) {
        refuse!("{name} changes the frames behind the back of their V4L2 driver");
    }
    let fixed_order = settings.reading.read_as.and_then(|own| own.order());
    if let Some(order) = fixed_order
        && place.target == Target::Video
        && needs_stopped_block(&place.operand)
    {
        refuse!("{name} changes the Bayer order, but every step would be read as {order}");
    }
    if place.target == Target::Block
        && place.operand.location() != block::location(block::reg::COLOR_CORRECTION)
    {
        refuse!("--capture sets {name} itself, so it cannot be swept");
    }
    match settings.size {
        Some(size) if place.operand.has(&Effect::Resizes) => Err(input_error!(
            "{name} changes the frame's size, which is set to {size}"
        )
        .because(Cause::FixedSize)),
        _ => Ok(()),
    }
}

/// Fails if a sweep that takes no pictures would resize the frames of someone who does.
pub fn check_block_is_idle<'a>(
    mut swept: impl Iterator<Item = &'a Place>,
    board: &mut Board,
) -> Result<()> {
    let Some(place) = swept.find(|place| place.operand.has(&Effect::Resizes)) else {
        return Ok(());
    };
    // A board need not have a block.
    match board.registers(Target::Block).and_then(block::status) {
        Ok(status) if status & block::RUNNING != 0 => Err(device_error!(
            "the block is running, and {} changes the frame's size",
            place.name
        )
        .with_hint(
            "end that capture, or stop a killed one with `sensorctl block poke CONTROL.STOP=1`",
        )),
        _ => Ok(()),
    }
}
