//! The verbs that all register targets take.

mod decode;
mod diff;
mod dump;
pub mod fields;
mod list;
mod load;
mod peek;
mod poke;
mod readings;
mod tables;
mod watch;
mod writing;

pub use readings::Width;
pub use writing::{Writing, prepare_sequence};

use super::{Action, Context, Uses};
use crate::base::error::Result;
use crate::base::names::counted;
use crate::device::{Bus, Target};

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "a command line makes only one")]
pub enum Verb {
    Peek(peek::Args),
    Poke(poke::Args),
    List(list::Args),
    Dump(dump::Args),
    #[command(flatten)]
    File(FileVerb),
    Watch(watch::Args),
}

// These have many flags, which every other command would pay for at its start.
#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum FileVerb {
    /// Apply a dump, or for an I2C chip any table or capture that `decode` reads
    Load(load::Args),
    /// Compare what a dump, a table or a capture leaves with the device, or with another. Exits 3 if they differ
    Diff(diff::Args),
}

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Decoding {
    /// Say what a register table or an I2C capture does. Needs no hardware
    ///
    /// It reads C source, ArduCAM .cfg files, DevWare presets, OmniVision settings, scripts of i2cset and
    /// i2ctransfer, i2cdump's output, the kernel's i2c and smbus trace events, sigrok sessions, VCD and CSV
    /// waveforms, and the I2C exports of sigrok-cli, PulseView and Saleae Logic. The content tells which.
    Decode(decode::Args),
}

impl Verb {
    pub fn reaches_chip(&self) -> bool {
        match self {
            Self::List(_) => false,
            Self::File(FileVerb::Diff(args)) => args.other.is_none(),
            _ => true,
        }
    }

    pub fn writes(&self) -> bool {
        matches!(self, Self::Poke(_) | Self::File(FileVerb::Load(_)))
    }

    pub fn uses(&self, target: Target) -> Uses {
        match (self, Uses::of_target(target)) {
            // An address and a bus still pick a chip in a file.
            (Self::File(FileVerb::Diff(_)), uses) if !self.reaches_chip() => {
                uses & (Uses::MAPS | Uses::SENSOR | Uses::I2C)
            }
            (_, uses) if !self.reaches_chip() => uses & (Uses::MAPS | Uses::SENSOR),
            // The block has no id to get wrong, and no driver to take it from.
            (_, uses) if target.bus() == Bus::Uio && !self.writes() => uses - Uses::FORCE,
            (_, uses) => uses,
        }
    }

    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        match self {
            Self::Peek(args) => args.prepare(target, context),
            Self::Poke(args) => args.prepare(target, context),
            Self::List(args) => args.prepare(target, context),
            Self::Dump(args) => args.prepare(target, context),
            Self::File(FileVerb::Load(args)) => args.prepare(target, context),
            Self::File(FileVerb::Diff(args)) => args.prepare(target, context),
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
    #[command(flatten)]
    Decoding(Decoding),
}

impl WithReset {
    pub fn uses(&self, target: Target) -> Uses {
        match self {
            Self::Verb(verb) => verb.uses(target),
            Self::Reset => Uses::of_target(target),
            Self::Decoding(Decoding::Decode(args)) => args.uses(target),
        }
    }

    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        match self {
            Self::Verb(verb) => verb.prepare(target, context),
            Self::Reset => Self::prepare_reset(target, context),
            Self::Decoding(Decoding::Decode(args)) => args.prepare(target, context),
        }
    }

    fn prepare_reset(target: Target, context: &Context) -> Result<Action> {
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
