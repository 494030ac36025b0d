//! `poke`, and the writing that `load` shares with it.

use std::rc::Rc;

use super::{Width, cautions};
use crate::base::error::{Error, ErrorKind, Result};
use crate::board::Board;
use crate::cli::output::print_writes;
use crate::cli::{Action, Context, cmos, unused, xdma};
use crate::device::Target;
use crate::import::preset::Preset;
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
    pub no_verify: bool,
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
        let force = context.setup.force;
        let resolve = |text: &String| {
            let (operand, value) = map.equation(text, self.width.width)?;
            operand.warn_of_overrun();
            Assignment::unchecked(operand, value)
                .forceable(force, None)
                .checked(force)
        };
        let writes: Vec<Assignment> = equations.iter().map(resolve).collect::<Result<_>>()?;
        self.width
            .warn_if_unused(writes.iter().map(|write| &write.operand));
        self.writing.check(target, &context)?;
        Ok(Box::new(move |board| {
            self.writing
                .write(target, &context, board, &writes, Order::AsGiven)
        }))
    }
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
        if self.no_verify && target == Target::Cmos {
            unused::warn("--no-verify", "cmos cannot be read back");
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
        let write = |board: &mut Board| self.write_or_print(target, context, board, writes, order);
        let work = |board: &mut Board| {
            cautions::around(target, context, board, (writes, order), write)?;
            self.finish(context, board)
        };
        if context.globals.dry_run {
            work(board)
        } else {
            board.without_interruption(target, work)
        }
    }

    /// As [`write`](Self::write), for a preset, which has delays and polls between its writes.
    pub fn apply(
        &self,
        target: Target,
        context: &Context,
        board: &mut Board,
        preset: &Preset,
    ) -> Result<()> {
        let writes = preset.writes();
        if context.globals.dry_run {
            return self.write(target, context, board, &writes, Order::AsGiven);
        }
        let apply = |board: &mut Board| preset.apply(board.registers(target)?);
        board.without_interruption(target, |board| {
            cautions::around(target, context, board, (&writes, Order::AsGiven), apply)?;
            self.finish(context, board)
        })
    }

    fn write_or_print(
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
        Ok(())
    }

    fn finish(&self, context: &Context, board: &mut Board) -> Result<()> {
        if self.refresh {
            xdma::refresh(context, board)
        } else {
            Ok(())
        }
    }
}
