//! Which registers bear on the frames, and what a sweep may do to them.

use super::{Axis, Place, Request};
use crate::base::error::{Error, Result};
use crate::board::Board;
use crate::device::mt9v032::{AUTO_EXPOSURE, State, reg};
use crate::device::{Target, block};
use crate::register::{Assignment, Location, Operand};
use crate::source::Settings;

pub const FACTORS: &str = "block.COLOR_CORRECTION";
pub const FACTORS_LOCATION: Location = Location {
    address: block::reg::COLOR_CORRECTION as u32,
    width: 32,
};
/// Bits of READ_MODE.
const BINNING: u32 = 0x0F;
const DARK_PIXELS: u32 = 0xC0;

fn changes_size(target: Target, operand: &Operand) -> bool {
    target == Target::Mt9v032
        && match operand.location().address as u8 {
            reg::WINDOW_WIDTH | reg::WINDOW_HEIGHT => true,
            reg::READ_MODE => operand.bits.mask() & (BINNING | DARK_PIXELS) != 0,
            _ => false,
        }
}

/// Whether these bits shape the frame, or are ones that the block takes when it starts.
pub fn needs_stopped_block(target: Target, operand: &Operand) -> bool {
    let moves_window = matches!(
        operand.location().address as u8,
        reg::COLUMN_START | reg::ROW_START | reg::CHIP_CONTROL
    );
    target == Target::Block
        || target == Target::Mt9v032 && moves_window
        || changes_size(target, operand)
}

/// Fails for what cannot be swept while frames are captured.
pub fn check_place(place: &Place, settings: &Settings) -> Result<()> {
    let name = &place.name;
    if place.target == Target::Block && place.operand.location() != FACTORS_LOCATION {
        return Err(Error::input(format!(
            "--capture sets {name} itself, so it cannot be swept"
        )));
    }
    match settings.size {
        Some(size) if changes_size(place.target, &place.operand) => Err(Error::input(format!(
            "{name} changes the frame's size, which is set to {size}"
        ))
        .with_hint("drop --size, or `size` in the config file, to follow the sensor")),
        _ => Ok(()),
    }
}

/// Fails if a sweep that takes no pictures would resize the frames of someone who does.
pub fn check_block_is_idle(request: &Request, board: &mut Board) -> Result<()> {
    let resizing = request.swept().find(|p| changes_size(p.target, &p.operand));
    let Some(place) = resizing.filter(|_| request.capture.is_none() && !board.setup().force) else {
        return Ok(());
    };
    // A board need not have a block.
    match board.block_status() {
        Ok(status) if status & block::RUNNING != 0 => Err(Error::device(format!(
            "the block is running, and {} changes the frame's size",
            place.name
        ))
        .with_hint(
            "end that capture, or stop a killed one with `sensorctl block poke CONTROL.STOP=1`",
        )),
        _ => Ok(()),
    }
}

pub fn warn_of_stretched_exposure(axes: &[Axis], sensor: &State) {
    let sweeps = |register: u8| {
        let mut places = axes.iter().map(|axis| &axis.place);
        places.any(|p| {
            p.target == Target::Mt9v032 && p.operand.location().address == u32::from(register)
        })
    };
    if (sweeps(reg::WINDOW_WIDTH) || sweeps(reg::HORIZONTAL_BLANKING))
        && !sweeps(reg::EXPOSURE)
        && !sensor.is_automatic(AUTO_EXPOSURE)
    {
        tracing::warn!(
            "the steps change the row time, and with it the exposure, which is set in rows"
        );
    }
}

pub fn foresee(state: &mut State, write: &Assignment) {
    let register = write.operand.location().address as u8;
    state.foresee(register, |old| write.merged(old.into()) as u16);
}
