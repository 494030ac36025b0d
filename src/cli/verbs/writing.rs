//! The writing that `poke`, `load` and `reset` share, with its warnings.

use crate::base::error::Result;
use crate::board::Board;
use crate::cli::{Action, Context, warn_unused};
use crate::device::Target;
use crate::register::{self, Assignment, Effect, Map, Sequence, Step, Transport, Verify};

#[derive(clap::Args)]
pub struct Writing {
    /// Do not read the values back
    #[arg(long)]
    pub no_verify: bool,
    /// Have the chip take up the new values, and wait for it: xdma's sequencer, or a description's `refresh`
    #[arg(long)]
    pub refresh: bool,
}

/// Runs one of the description's sequences.
pub fn prepare_sequence(target: Target, name: &str, context: &Context) -> Result<Action> {
    let sequence = context.setup.device(target)?.sequence(name)?.clone();
    context.require_for_writing(target)?;
    Ok(Box::new(move |board, _| board.run(target, &sequence)))
}

impl Writing {
    pub fn prepare(
        self,
        target: Target,
        context: &Context,
        mut sequence: Sequence,
    ) -> Result<Action> {
        let device = context.device(target)?;
        let no_sequencer = |_| input_error!("{target} has no sequencer to refresh");
        let refresh = self
            .refresh
            .then(|| device.sequence("refresh").cloned().map_err(no_sequencer))
            .transpose()?;
        if self.no_verify {
            sequence.verify = Verify::Skip;
            if device.map.space.is_shadowed() {
                warn_unused("--no-verify", &format!("{target} cannot be read back"));
            }
        }
        context.require_for_writing(target)?;
        let is_dry = context.globals.dry_run;
        Ok(Box::new(move |board, _| {
            spare_hazards(&mut sequence, target, board)?;
            board.write(target, |chip| {
                let overridable = (!is_dry).then(|| overridable(chip, &device.map, &sequence));
                let overridable = overridable.transpose()?.unwrap_or_default();
                sequence.run(chip)?;
                for (off, warning) in overridable {
                    if register::peek(chip, &off.operand)? != off.value {
                        tracing::warn!("{warning}");
                    }
                }
                let parts = sequence.writes().filter(|write| !write.operand.is_whole());
                let mut effects = parts.flat_map(|write| write.operand.effects());
                if let Some(Effect::Together(warning)) =
                    effects.find(|each| matches!(each, Effect::Together(_)))
                {
                    tracing::warn!("{warning}");
                }
                refresh.map_or(Ok(()), |refresh| refresh.run(chip))
            })
        }))
    }
}

/// Drops a state's hazardous writes that would change nothing, and refuses its other ones.
pub fn spare_hazards(state: &mut Sequence, target: Target, board: &mut Board) -> Result<()> {
    let is_safe = |write: &Assignment| write.check_safe().is_ok();
    if !state.is_state() || board.setup().force || state.writes().all(is_safe) {
        return Ok(());
    }
    let mut kept = Vec::new();
    for write in state.writes() {
        match write.check_safe() {
            Ok(()) => kept.push((None, Step::Write(vec![write.clone()]))),
            Err(_) if register::peek(board.registers(target)?, &write.operand)? == write.value => {}
            Err(refusal) => return Err(refusal),
        }
    }
    state.steps = kept;
    Ok(())
}

/// What switches off each automatic control that can override a write, with the warning if it does.
fn overridable(
    chip: &mut dyn Transport,
    map: &Map,
    sequence: &Sequence,
) -> Result<Vec<(Assignment, String)>> {
    let mut found: Vec<(Assignment, String)> = Vec::new();
    for Assignment { operand, value, .. } in sequence.writes() {
        // What the chip changes itself is no surprise, and shows in the read-back.
        let is_steady = operand.register.steady_bits() != 0;
        let Some(control) = operand.automatic_control().filter(|_| is_steady) else {
            continue;
        };
        let (switch, advice) = (map.operand(&control.switch, None)?, &control.advice);
        // A dump that holds the controls too means them to be so. Only what it changes is news.
        let sets_switch = |write: &Assignment| write.operand.location() == switch.location();
        let is_saved_state = sequence.is_state() && sequence.writes().any(sets_switch);
        let name = operand.register.name();
        let warning = format!("the automatic control overrides {name}; {advice}");
        if !(is_saved_state && register::peek(chip, operand)? == *value)
            && found.iter().all(|(_, known)| *known != warning)
        {
            found.push((Assignment::trusted(switch, control.off), warning));
        }
    }
    Ok(found)
}
