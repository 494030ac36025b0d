//! Whether every step of a grid can be written, found from a few steps at its edges.

use super::{Axis, Place, camera};
use crate::base::error::{Cause, Result};
use crate::board::{Board, Setup};
use crate::device::{SensorState, Target, video};
use crate::register::{self, Assignment};
use crate::source::Settings;

/// Fails for an operand that no value would make fit to sweep.
pub fn check_place(place: &Place, capture: Option<&Settings>, setup: &Setup) -> Result<()> {
    let name = &place.name;
    if !place.operand.is_writable() {
        return Err(input_error!("{name} is read-only").because(Cause::SweptReadOnly));
    }
    if place.operand.is_command() {
        return Err(input_error!(
            "{name} is a command: it acts, and has no value that could be put back"
        )
        .because(Cause::SweptCommand));
    }
    capture.map_or(Ok(()), |settings| {
        camera::check_place(place, settings, setup)
    })
}

/// The checks of one write that need no hardware.
pub fn check_write(write: &Assignment, force: bool) -> Result<()> {
    write.clone().checked(force)?;
    if write.merged(0) & write.operand.register.command_bits() != 0 {
        return Err(input_error!("{write} sets a command bit")
            .with_hint("sweep the other fields")
            .because(Cause::SweptCommand));
    }
    Ok(())
}

pub fn check_values(axes: &[Axis], force: bool) -> Result<()> {
    let edges = edges(axes);
    let mut writes = edges.iter().flat_map(|(_, writes)| writes);
    writes.try_for_each(|write| check_write(write, force))
}

/// A control's values may have steps and holes, so its ends do not tell. `writes` come before them.
/// The timing is left out unless the sensor `is_in_mode`.
pub fn check_controls(
    axes: &[Axis],
    mut writes: Vec<Assignment>,
    is_in_mode: bool,
    board: &mut Board,
) -> Result<()> {
    const MOST_CHECKED: u64 = 4096;
    let controls: Vec<_> = axes
        .iter()
        .filter(|axis| axis.place.target == Target::Video)
        .collect();
    if controls.is_empty() {
        return Ok(());
    }
    for Axis { place, values } in controls {
        let indexes = (0..values.count().min(MOST_CHECKED)).chain([values.count() - 1]);
        // The lowest is at both ends, since every exposure must fit the shortest frame.
        let lowest = indexes
            .clone()
            .min_by_key(|&index| place.operand.number(values.get(index)));
        let indexes = lowest.into_iter().chain(indexes).chain(lowest);
        writes.extend(indexes.map(|index| place.set_to(values.get(index))));
    }
    writes.retain(|write| is_in_mode || !video::follows_mode(&write.operand));
    register::check(board.registers(Target::Video)?, &writes)
}

/// `sensor` is given where frames are to be captured.
pub fn check_on_chips(
    axes: &[Axis],
    board: &mut Board,
    sensor: Option<&SensorState>,
) -> Result<()> {
    for (target, writes) in edges(axes) {
        if board.setup().names(target) && target != Target::Video {
            check_on_chip(target, &writes, board, sensor)?;
        }
    }
    let of_camera = axes
        .iter()
        .filter(|axis| axis.place.target == board.setup().camera());
    let swept: Vec<_> = of_camera.map(|axis| &axis.place.operand).collect();
    if sensor.is_some_and(|sensor| sensor.exposure_is_stretched_by(&swept)) {
        tracing::warn!(
            "the steps change the row time, and with it the exposure, which is set in rows"
        );
    }
    Ok(())
}

pub fn check_on_chip(
    target: Target,
    writes: &[Assignment],
    board: &mut Board,
    sensor: Option<&SensorState>,
) -> Result<()> {
    register::check(board.registers(target)?, writes)?;
    let Some(mut state) = sensor.filter(|_| target == board.setup().camera()).cloned() else {
        return Ok(());
    };
    for write in writes {
        state.foresee(write);
        state
            .check()
            .map_err(|error| input_error!("{write} cannot be captured: {error}"))?;
    }
    Ok(())
}

/// For each swept register and each of its fields, the steps that make it lowest and highest.
///
/// Every limit is a range of a field or a register, so all steps keep it if these do.
fn edges(axes: &[Axis]) -> Vec<(Target, Vec<Assignment>)> {
    let mut edges = Vec::new();
    for (index, Axis { place, .. }) in axes.iter().enumerate() {
        let is_sibling = |axis: &&Axis| axis.place.register() == place.register();
        if axes[..index].iter().any(|axis| is_sibling(&axis)) {
            continue;
        }
        let register = &place.operand.register;
        // Searching the upper fields of a wide register is slow, so it takes a reason.
        let fields = register.fields.iter().filter(|field| {
            field.bits.high < 16
                || field.meaning.range.is_some()
                || field.bits.mask() & register.command_bits() != 0
        });
        for window in fields.map(|field| field.bits).chain([register.bits()]) {
            let siblings = axes.iter().filter(is_sibling);
            let (lows, highs) = siblings
                .map(|axis| axis.extremes(window).map(|v| axis.place.set_to(v)).into())
                .unzip();
            edges.extend([(place.target, lows), (place.target, highs)]);
        }
    }
    edges
}
