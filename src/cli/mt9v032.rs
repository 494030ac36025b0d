//! `mt9v032`.

use super::controls::{ControlFlags, prepare_set, print_settings};
use super::verbs::{self, WithReset};
use super::{Action, Context};
use crate::base::error::Result;
use crate::device::Target::Mt9v032;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Change settings, and wait until the frames show them
    Set(ControlFlags),
    /// Print the settings
    Show,
    /// Start the LVDS output, which the serial board needs after each power-up
    Lvds,
    #[command(flatten)]
    Verb(WithReset),
}

impl Command {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        Ok(match self {
            Self::Verb(verb) => verb.prepare(Mt9v032, context)?,
            Self::Set(flags) => prepare_set(Mt9v032, flags.wishes(), context)?,
            Self::Show => {
                context.setup.require(Mt9v032)?;
                Box::new(move |board, out| {
                    let sensor = board.mt9v032_state()?;
                    if let Err(cause) = sensor.check_sending(board.setup().config.capture.input) {
                        tracing::warn!("{}", cause.in_full());
                    }
                    print_settings(out, sensor.describe_all())
                })
            }
            Self::Lvds => verbs::prepare_sequence(Mt9v032, "lvds", context)?,
        })
    }
}
