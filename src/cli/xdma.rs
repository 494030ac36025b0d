//! `xdma`.

use super::verbs::{self, Decoding, Verb, Writing};
use super::{Action, Context, warn_unused};
use crate::base::error::Result;
use crate::device::Target::Xdma;
use crate::device::xdma;
use crate::register::{Assignment, Origin, Sequence, Verify};

#[derive(clap::Subcommand)]
pub enum Command {
    #[command(flatten)]
    Verb(Verb),
    #[command(flatten)]
    Decoding(Decoding),
    /// Bring the chip out of standby. The PLL is left as it is
    Wake {
        /// Leave the pixel bus undriven, as another camera on the same bus requires
        #[arg(long)]
        no_output: bool,
    },
    /// Release the pixel bus and put the chip to sleep
    Standby,
    /// Have the sequencer take up changed variables, and wait for it
    Refresh,
    /// Show a test pattern in place of the picture
    TestPattern {
        /// off, flat, ramp, bars, vertical-stripes, noise or horizontal-stripes
        pattern: String,
    },
}

impl Command {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        match self {
            Self::Verb(verb) => verb.prepare(Xdma, context),
            Self::Decoding(Decoding::Decode(args)) => args.prepare(Xdma, context),
            Self::Wake { no_output } => {
                context.setup.require(Xdma)?;
                // In a dry run, an earlier line may have left out its `standby`.
                let may_warn = no_output && !context.globals.dry_run;
                Ok(Box::new(move |board, _| {
                    if may_warn && xdma::is_awake(board.registers(Xdma)?)? {
                        warn_unused(
                            "--no-output",
                            "the chip is awake already; `standby` releases the pixel bus",
                        );
                    }
                    board.write(Xdma, |chip| xdma::wake(chip, !no_output))
                }))
            }
            Self::Standby => {
                context.setup.require(Xdma)?;
                verbs::prepare_sequence(Xdma, "standby", context)
            }
            Self::Refresh => verbs::prepare_sequence(Xdma, "refresh", context),
            Self::TestPattern { pattern } => {
                let operand = context
                    .device(Xdma)?
                    .map
                    .operand("MODE_COMMON_MODE_SETTINGS_TEST_MODE", None)?;
                let value = operand.value(&pattern)?;
                let write = Assignment::unchecked(operand, value).checked(false)?;
                let sequence = Sequence::of(Origin::User, Verify::ReadBack, vec![write]);
                Writing {
                    no_verify: false,
                    refresh: true,
                }
                .prepare(Xdma, context, sequence)
            }
        }
    }
}
