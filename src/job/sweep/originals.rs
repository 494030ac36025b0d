//! The values that registers had before the sweep, and putting them back.

use std::iter::repeat;

use super::plan::SweepPlan;
use super::request::{device_flags, quoted};
use super::state::Saved;
use super::{Request, camera};
use crate::base::error::{Cause, Result};
use crate::board::{Board, Setup, VideoMode};
use crate::device::{Target, video};
use crate::register::snapshot::{self, Unrestored};
use crate::register::{Assignment, Effect, Operand};

pub struct Original {
    pub target: Target,
    /// A whole register.
    pub operand: Operand,
    pub value: Option<u32>,
}

/// Reads every register that the plan writes and `mode` does not hold. `earlier` is what a previous run saved.
pub fn read(
    plan: &SweepPlan,
    board: &mut Board,
    earlier: &[Original],
    mode: Option<&VideoMode>,
) -> Result<Vec<Original>> {
    let first = plan.first_writes().map(|(t, write)| (t, &write.operand));
    // A described sensor's own steps also write where it takes its commands.
    let first =
        first.filter(|(target, operand)| target.is_built_in() || !operand.has(&Effect::Keep));
    let swept = plan.axes.iter().map(|a| (a.place.target, &a.place.operand));
    let (written, mut moved): (Vec<_>, Vec<_>) = (first.chain(swept).collect(), Vec::new());
    for (_, operand) in written
        .iter()
        .filter(|(target, _)| *target == Target::Video)
    {
        moved.extend(video::moved_by(
            operand,
            &board.setup().device(Target::Video)?.map,
        ));
    }
    let mut originals: Vec<Original> = Vec::new();
    for (target, operand) in moved
        .iter()
        .map(|each| (Target::Video, each))
        .chain(written)
    {
        let location = operand.location();
        let is_same = |old: &Original| (old.target, old.operand.location()) == (target, location);
        let is_in_mode =
            target == Target::Video && mode.is_some_and(|own| own.covers(location.address));
        if operand.is_command() || is_in_mode || originals.iter().any(is_same) {
            continue;
        }
        let operand = operand.whole();
        // What an earlier run could not put back now holds a swept value.
        let was_unknown = earlier.iter().any(|o| is_same(o) && o.value.is_none());
        let value = snapshot::save(board.registers(target)?, &operand)?
            .filter(|_| !was_unknown)
            .map(|old| old.value);
        if value.is_none() {
            let why = if operand.is_readable() {
                "it had no shadow before the sweep"
            } else {
                "it is write-only"
            };
            tracing::warn!(
                "the old value of {target}.{} is unknown, since {why}: \
                 it cannot be restored, and keeps the last step's value",
                operand.name
            );
        }
        originals.push(Original {
            target,
            operand,
            value,
        });
    }
    Ok(originals)
}

impl Original {
    pub fn from_saved(saved: &Saved, setup: &Setup) -> Result<Self> {
        let target: Target = saved.target.parse()?;
        let map = &setup.mapped_device(target)?.map;
        let operand = map.operand(
            &saved.register,
            Some(saved.width).filter(|_| map.has_open_widths()),
        )?;
        let is_sound = operand.is_whole() && operand.is_writable() && !operand.is_command();
        if !is_sound || operand.location().width != saved.width {
            let name = operand.name;
            refuse!("{name} is no register to restore");
        }
        Ok(Self {
            value: saved.value.map(|value| operand.fit(value)).transpose()?,
            target,
            operand,
        })
    }

    pub fn to_saved(&self) -> Saved {
        Saved {
            target: self.target.to_string(),
            register: self.operand.name.clone(),
            width: self.operand.location().width,
            value: self.value,
        }
    }
}

/// Stops the frames and puts back all that it can, deaf to signals. Gives how each of the two went.
pub fn restore(
    originals: &[Original],
    mode: Option<&VideoMode>,
    request: &Request,
    board: &mut Board,
    stop: impl FnOnce() -> Result<()>,
) -> [Result<()>; 2] {
    let (mut left, mut fault) = (Vec::new(), None);
    let mut put_back = |target: Target, board: &mut Board, stopped: &Result<()>| {
        let own = originals.iter().filter(|old| old.target == target);
        let write = |old: &Original| Some(Assignment::trusted(old.operand.clone(), old.value?));
        for (write, cause) in restore_chip(own.filter_map(write).collect(), target, board, stopped)
        {
            left.push((target, write));
            fault = Some(cause);
        }
    };
    // With its stream, the sensor's driver also ends its power.
    let early = request
        .needs_stream(board.setup())
        .then_some(Target::Sensor);
    early.inspect(|&target| put_back(target, board, &Ok(())));
    let stopped = stop();
    for target in Target::each().rev().filter(|&each| Some(each) != early) {
        put_back(target, board, &stopped);
    }
    // After the flips, on which the format depends.
    let fault = fault.or(mode.and_then(|mode| board.setup().restore_video_mode(mode).err()));
    let refreshes = request.refreshes(board.setup());
    let refreshed = refreshes
        .iter()
        .try_for_each(|(target, refresh)| refresh.run(board.registers(*target)?));
    let has_set_camera = request.capture.is_some() && board.setup().names_camera();
    let refreshed = refreshed.and_then(|()| {
        if has_set_camera {
            board.apply_to_camera()
        } else {
            Ok(())
        }
    });
    let (what, cause) = match (fault, refreshed) {
        (Some(cause), _) => ("the old values were NOT restored", cause),
        (None, Err(cause)) => ("the old values are back, but were NOT refreshed", cause),
        (None, Ok(())) => return [stopped, Ok(())],
    };
    let commands = commands(&left, request, board.setup());
    [
        stopped,
        Err(device_error!("{what}: {cause}").because(Cause::Unrestored(commands))),
    ]
}

fn restore_chip(
    mut saved: Vec<Assignment>,
    target: Target,
    board: &mut Board,
    stopped: &Result<()>,
) -> Unrestored {
    if saved.is_empty() {
        return Vec::new();
    }
    let chip = match board.registers(target) {
        Ok(chip) => chip,
        Err(cause) => return saved.into_iter().rev().zip(repeat(cause)).collect(),
    };
    let mut barred = Vec::new();
    if let Err(cause) = stopped {
        // A block that may still be running must not have its frames reshaped.
        let writes = saved.extract_if(.., |write| camera::needs_stopped_block(&write.operand));
        let changed = writes.filter(|write| !snapshot::is_in_place(chip, write));
        barred.extend(changed.map(|write| (write, cause.clone())));
    }
    [snapshot::restore(chip, &saved), barred].concat()
}

/// The commands that restore by hand, each on a new line.
fn commands(left: &[(Target, Assignment)], request: &Request, setup: &Setup) -> String {
    let command = |target: Target| {
        let mut words = format!("\n  sensorctl {}", device_flags(setup, target));
        for file in &request.map_files {
            words += &format!(" --map {}", quoted(&file.to_string_lossy()));
        }
        let force = if setup.force { " --force" } else { "" };
        format!("{words}{force} {target}")
    };
    let pokes = left.iter().map(|(target, write)| {
        let (name, value) = (quoted(&write.operand.name), write.operand.show(write.value));
        format!("{} poke {name}={value}", command(*target))
    });
    let refreshes = request.refreshes(setup).into_iter();
    let refresh = refreshes.map(|(target, _)| command(target) + " refresh");
    pokes.chain(refresh).collect()
}
