//! `poke`, and the writing that `load` shares with it.

use std::rc::Rc;

use super::Width;
use crate::board::Board;
use crate::chip::Target;
use crate::chip::mt9v032;
use crate::cli::output::print_writes;
use crate::cli::{Action, Context, cmos, xdma};
use crate::error::{Error, ErrorKind, Result};
use crate::register::{self, Assignment, Order, Verify};

/// Write values, and read them back
#[derive(clap::Args)]
pub struct Args {
    /// OPERAND=VALUE, or one OPERAND and its VALUE. A value is a number or one of its names
    #[arg(required = true, value_name = "OPERAND=VALUE")]
    operands: Vec<String>,
    #[command(flatten)]
    width: Width,
    #[command(flatten)]
    writing: Writing,
}

#[derive(clap::Args)]
pub struct Writing {
    /// Do not read the values back
    #[arg(long)]
    no_verify: bool,
    /// For xdma: have the sequencer take up the new values, and wait for it
    #[arg(long)]
    refresh: bool,
}

impl Args {
    pub fn prepare(self, target: Target, context: Rc<Context>) -> Result<Action> {
        let map = context.map(target)?;
        let equations = match &self.operands[..] {
            [operand, value] if !operand.contains('=') && !value.contains('=') => {
                vec![format!("{operand}={value}")]
            }
            _ => self.operands,
        };
        let resolve = |text: &String| {
            let (operand, value) = map.equation(text, self.width.width)?;
            operand.warn_of_overrun();
            Assignment::new(operand, value, context.setup.force)
        };
        let writes: Vec<Assignment> = equations.iter().map(resolve).collect::<Result<_>>()?;
        self.writing.check(target, &context)?;
        Ok(Box::new(move |board| {
            self.writing
                .write(target, &context, board, &writes, Order::AsGiven)?;
            if target == Target::Cmos && writes.iter().any(splits_zoom_window) {
                tracing::warn!(
                    "both ends of the window in CMOS1 must move together: `cmos preset zoom --y` does that"
                );
            }
            if target == Target::Mt9v032 && !context.globals.dry_run {
                warn_of_automatics(board, &writes)?;
            }
            Ok(())
        }))
    }
}

fn splits_zoom_window(write: &Assignment) -> bool {
    write.operand.location().address == 1 && !write.operand.is_whole()
}

fn warn_of_automatics(board: &mut Board, writes: &[Assignment]) -> Result<()> {
    for write in writes {
        if let Some(bit) = mt9v032::overriding_control(write.operand.location())
            && board
                .sensor()?
                .read_register(mt9v032::reg::AEC_AGC_ENABLE)?
                & bit
                != 0
        {
            let name = write.operand.register.name();
            tracing::warn!("the automatic control overrides {name}; `mt9v032 set` switches it off");
        }
    }
    Ok(())
}

impl Writing {
    pub fn with_refresh() -> Self {
        Self {
            no_verify: false,
            refresh: true,
        }
    }

    pub fn check(&self, target: Target, context: &Context) -> Result<()> {
        if self.refresh && target != Target::Xdma {
            return Err(Error::input("only xdma has a sequencer to refresh"));
        }
        context.require_for_writing(target)
    }

    pub fn write(
        &self,
        target: Target,
        context: &Context,
        board: &mut Board,
        writes: &[Assignment],
        order: Order,
    ) -> Result<()> {
        if !context.globals.dry_run {
            let verify = match order {
                _ if self.no_verify => Verify::Skip,
                Order::AsGiven => Verify::ReadBack,
                Order::Safe => Verify::Steady,
            };
            register::write_all(board.registers(target)?, writes, verify, order)?;
        } else if target == Target::Cmos {
            cmos::print_as_words(context, board, writes)?;
        } else {
            if context.setup.names(target) {
                // A chip that an earlier line would have woken may be asleep still.
                let may_be_asleep = target == Target::Xdma && board.withheld.xdma_wake_up;
                match register::check(board.registers(target)?, writes) {
                    Err(error) if may_be_asleep && error.kind() == ErrorKind::Device => {}
                    checked => checked?,
                }
            }
            let wakes = |write: &Assignment| write.operand.register.name() == "STANDBY_CONTROL";
            board.withheld.xdma_wake_up |= writes.iter().any(wakes);
            print_writes(context, target, writes)?;
        }
        self.finish(context, board)
    }

    pub fn finish(&self, context: &Context, board: &mut Board) -> Result<()> {
        if self.refresh {
            xdma::refresh(context, board)
        } else {
            Ok(())
        }
    }
}
