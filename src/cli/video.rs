//! `video`.

use super::controls::{CommonFlags, prepare_set, print_settings};
use super::verbs::Verb;
use super::{Action, Context};
use crate::base::error::Result;
use crate::device::Target::Video;

#[derive(clap::Subcommand)]
#[command(defer = true)]
#[allow(clippy::large_enum_variant, reason = "a command line makes only one")]
pub enum Command {
    /// Change settings, through the controls that stand for them
    Set(CommonFlags),
    /// Print the settings
    Show,
    #[command(flatten)]
    Verb(Verb),
}

impl Command {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        match self {
            Self::Verb(verb) => verb.prepare(Video, context),
            Self::Set(flags) => prepare_set(Video, flags.wishes(), context),
            Self::Show => {
                context.setup.require(Video)?;
                Ok(Box::new(|board, out| {
                    print_settings(out, board.setup().video_state()?.describe())
                }))
            }
        }
    }
}
