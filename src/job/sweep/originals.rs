//! The values that registers had before the sweep, and putting them back.

use super::plan::Plan;
use super::request::{device_flags, quoted};
use super::state::Saved;
use super::{Maps, Request, camera};
use crate::base::error::{Error, Result};
use crate::board::{Board, Setup};
use crate::device::Target;
use crate::register::Operand;

/// A register that is locked or asleep can be written once another is back.
const PASSES: usize = 3;

pub struct Original {
    pub target: Target,
    /// A whole register.
    pub operand: Operand,
    pub value: Option<u32>,
}

/// Reads every register that the plan writes. `earlier` is what a previous run saved.
pub fn read(
    plan: &Plan,
    board: &mut Board,
    maps: Maps<'_>,
    earlier: &[Original],
) -> Result<Vec<Original>> {
    let first = plan.first_writes().map(|(t, write)| (t, &write.operand));
    let swept = plan.axes.iter().map(|a| (a.place.target, &a.place.operand));
    let mut originals: Vec<Original> = Vec::new();
    for (target, operand) in first.chain(swept) {
        let location = operand.location();
        let is_same = |old: &Original| (old.target, old.operand.location()) == (target, location);
        if operand.is_command() || originals.iter().any(is_same) {
            continue;
        }
        let operand = maps(target)?.whole(&operand.register);
        let chip = board.registers(target)?;
        // What an earlier run could not put back now holds a swept value.
        let was_unknown = earlier.iter().any(|o| is_same(o) && o.value.is_none());
        let value = if operand.is_readable() && !was_unknown && chip.knows(location)? {
            Some(chip.read(location)? & !operand.register.command_bits())
        } else {
            let why = match target {
                Target::Cmos => "it had no shadow before the sweep",
                _ => "it is write-only",
            };
            tracing::warn!(
                "the old value of {target}.{} is unknown, since {why}: \
                 it cannot be restored, and keeps the last step's value",
                operand.name
            );
            None
        };
        originals.push(Original {
            target,
            operand,
            value,
        });
    }
    Ok(originals)
}

impl Original {
    pub fn from_saved(saved: &Saved, maps: Maps<'_>) -> Result<Self> {
        let target: Target = saved.target.parse()?;
        let operand = maps(target)?.operand(&saved.register, Some(saved.width))?;
        let is_sound = operand.is_whole() && operand.is_writable() && !operand.is_command();
        if !is_sound || operand.location().width != saved.width {
            let name = operand.name;
            return Err(Error::input(format!("{name} is no register to restore")));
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

    /// No range is checked: whatever the map says, the chip did hold this value.
    fn put_back(&self, board: &mut Board, stopped: &Result<()>) -> Result<()> {
        let Some(old) = self.value else {
            return Ok(());
        };
        let (location, chip) = (self.operand.location(), board.registers(self.target)?);
        let _held = chip.hold()?;
        if chip.read(location).is_ok_and(|now| now == old) {
            return Ok(());
        }
        if camera::needs_stopped_block(self.target, &self.operand) {
            stopped.clone()?;
        }
        chip.write(location, old)?;
        let found = chip.read(location)?;
        if (found ^ old) & self.operand.register.steady_bits() != 0 {
            let (name, found) = (&self.operand.name, self.operand.show(found));
            return Err(Error::device(format!("{name} reads back as {found}")));
        }
        Ok(())
    }
}

/// Puts back all that it can, deaf to signals. `stopped` is how stopping the block went.
pub fn restore(
    originals: &[Original],
    request: &Request,
    board: &mut Board,
    stopped: &Result<()>,
) -> Result<()> {
    let mut left: Vec<&Original> = originals.iter().rev().collect();
    let mut fault = None;
    for _ in 0..PASSES {
        left.retain(|old| {
            let outcome = old.put_back(board, stopped);
            outcome.map_err(|error| fault = Some(error)).is_err()
        });
    }
    let refreshed = match request.refresh {
        true => board.xdma().and_then(|chip| chip.refresh()),
        false => Ok(()),
    };
    let (what, cause) = match (fault.filter(|_| !left.is_empty()), refreshed) {
        (Some(cause), _) => ("the old values were NOT restored", cause),
        (None, Err(cause)) => ("the old values are back, but were NOT refreshed", cause),
        (None, Ok(())) => return Ok(()),
    };
    let commands = commands(left, request, board.setup());
    Err(Error::device(format!("{what}: {cause}")).with_hint(format!(
        "mend the fault, then repeat the command with --resume, or run:{commands}"
    )))
}

/// The commands that restore by hand, each on a new line.
fn commands<'a>(
    originals: impl IntoIterator<Item = &'a Original>,
    request: &Request,
    setup: &Setup,
) -> String {
    let command = |target: Target| {
        let mut words = format!("\n  sensorctl {}", device_flags(setup, target));
        for file in &request.map_files {
            words += &format!(" --map {}", quoted(&file.to_string_lossy()));
        }
        let force = if setup.force { " --force" } else { "" };
        format!("{words}{force} {target}")
    };
    let pokes = originals.into_iter().filter_map(|old| {
        let (name, value) = (quoted(&old.operand.name), old.operand.show(old.value?));
        Some(format!("{} poke {name}={value}", command(old.target)))
    });
    let refresh = request.refresh.then(|| command(Target::Xdma) + " refresh");
    pokes.chain(refresh).collect()
}
