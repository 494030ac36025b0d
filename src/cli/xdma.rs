//! `xdma`.

use std::rc::Rc;

use super::output::{print_raw_writes, print_writes};
use super::verbs::Verb;
use super::verbs::poke::Writing;
use super::{Action, Context, unused};
use crate::base::error::Result;
use crate::board::Board;
use crate::device::Target::Xdma;
use crate::device::xdma::REFRESH_COMMANDS;
use crate::register::{Assignment, Order};

#[derive(clap::Subcommand)]
pub enum Command {
    #[command(flatten)]
    Verb(Verb),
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
    pub fn prepare(self, context: &Rc<Context>) -> Result<Action> {
        let context = Rc::clone(context);
        let is_dry = context.globals.dry_run;
        Ok(match self {
            Self::Verb(verb) => verb.prepare(Xdma, &context)?,
            Self::Wake { no_output } => {
                context.setup.require(Xdma)?;
                Box::new(move |board| {
                    // In a dry run, an earlier line may have left out its `standby`.
                    if no_output && !is_dry && board.xdma()?.is_awake()? {
                        unused::warn(
                            "--no-output",
                            "the chip is awake already; `standby` releases the pixel bus",
                        );
                    }
                    if is_dry {
                        board.withheld.xdma_wake_up = true;
                        print_raw_writes(&context, Xdma, board.xdma()?.wake_writes(!no_output)?)
                    } else {
                        board.without_interruption(Xdma, |board| board.xdma()?.wake_up(!no_output))
                    }
                })
            }
            Self::Standby => {
                context.setup.require(Xdma)?;
                Box::new(move |board| match is_dry {
                    true => print_raw_writes(&context, Xdma, board.xdma()?.standby_writes()?),
                    false => board.without_interruption(Xdma, |board| board.xdma()?.standby()),
                })
            }
            Self::Refresh => {
                context.require_for_writing(Xdma)?;
                Box::new(move |board| match is_dry {
                    true => refresh(&context, board),
                    false => board.without_interruption(Xdma, |board| refresh(&context, board)),
                })
            }
            Self::TestPattern { pattern } => {
                let operand = context
                    .map(Xdma)?
                    .operand("MODE_COMMON_MODE_SETTINGS_TEST_MODE", None)?;
                let value = operand.value(&pattern)?;
                let writes = [Assignment::new(operand, value, false)?];
                let writing = Writing::with_refresh();
                writing.check(Xdma, &context)?;
                Box::new(move |board| writing.write(Xdma, &context, board, &writes, Order::AsGiven))
            }
        })
    }
}

pub fn refresh(context: &Context, board: &mut Board) -> Result<()> {
    if !context.globals.dry_run {
        return board.xdma()?.refresh();
    }
    let operand = context.map(Xdma)?.operand("SEQ_CMD", None)?;
    let write = |command: u16| Assignment::unchecked(operand.clone(), command.into());
    print_writes(context, Xdma, &REFRESH_COMMANDS.map(write))
}
