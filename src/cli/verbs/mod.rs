//! The verbs that all register targets take.

mod diff;
mod dump;
pub mod fields;
mod list;
mod load;
mod peek;
mod poke;
mod readings;
mod watch;
mod writing;

pub use readings::Width;
pub use writing::{Writing, prepare_sequence};

use super::{Action, Context};
use crate::base::error::Result;
use crate::base::names::counted;
use crate::device::Target;

#[derive(clap::Subcommand)]
pub enum Verb {
    Peek(peek::Args),
    Poke(poke::Args),
    List(list::Args),
    Dump(dump::Args),
    Load(load::Args),
    Diff(diff::Args),
    Watch(watch::Args),
}

impl Verb {
    pub fn reaches_chip(&self) -> bool {
        match self {
            Self::List(_) => false,
            Self::Diff(args) => args.other.is_none(),
            _ => true,
        }
    }

    pub fn writes(&self) -> bool {
        matches!(self, Self::Poke(_) | Self::Load(_))
    }

    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        match self {
            Self::Peek(args) => args.prepare(target, context),
            Self::Poke(args) => args.prepare(target, context),
            Self::List(args) => args.prepare(target, context),
            Self::Dump(args) => args.prepare(target, context),
            Self::Load(args) => args.prepare(target, context),
            Self::Diff(args) => args.prepare(target, context),
            Self::Watch(args) => args.prepare(target, context),
        }
    }
}

/// The verbs of a chip whose description tells how it starts.
#[derive(clap::Subcommand)]
pub enum WithReset {
    #[command(flatten)]
    Verb(Verb),
    /// Bring back the power-on values, as far as they are known
    Reset,
}

impl WithReset {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        if let Self::Verb(verb) = self {
            return verb.prepare(target, context);
        }
        let device = context.device(target)?;
        if device.reset_by_writes(None).is_none() {
            let hint = "a description needs `@sequence reset`, or registers with default=";
            (device.require_sequence("reset")).map_err(|error| error.with_hint(hint))?;
        }
        context.setup.require(target)?;
        Ok(Box::new(move |board, _| {
            let model = board.registers(target)?.model();
            let Some(mut state) = device.reset_by_writes(model.as_deref()) else {
                return board.write(target, |chip| device.sequence_for("reset", chip)?.run(chip));
            };
            if !target.is_built_in() {
                let known = counted(state.steps.len() as u64, "register");
                tracing::info!(
                    "the description has no `reset`, so only the {known} with a default go back"
                );
            }
            writing::spare_hazards(&mut state, target, board)?;
            board.run(target, &state)
        }))
    }
}
