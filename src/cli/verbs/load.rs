//! `load`.

use std::path::PathBuf;

use super::Writing;
use super::tables::{Aim, Fitted, TableFlags};
use crate::base::error::Result;
use crate::cli::{Action, Context, warn_unused, with_setup};
use crate::device::Target;
use crate::import::Image;
use crate::register::dump::Dump;

#[derive(clap::Args)]
pub struct Args {
    /// The dump, table or capture; - reads standard input
    file: PathBuf,
    /// Write OPERAND=VALUE and sleep lines in order, with their repeats and commands
    #[arg(long)]
    sequence: bool,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let input = self.table.open(&self.file)?;
        self.table.warn_of_unused(&[&input]);
        if let Some(text) = input
            .own_lines()
            .filter(|_| !self.sequence && self.table.section.is_empty())
        {
            let dump = Dump::parse(text, &context.device(target)?.map)?;
            return self.prepare_dump(dump, target, context);
        }
        let Fitted {
            mut steps, context, ..
        } = self.table.fit(input, target, context, Aim::Write)?;
        let action = if steps.is_state && !self.sequence {
            let entries = Image::after(&mut steps)?.entries()?;
            self.prepare_dump(Dump::of_state(&steps.name, entries, true), target, &context)?
        } else {
            let sequence = steps.sequence(context.setup.force)?;
            if self.writing.no_verify {
                warn_unused(
                    "--no-verify",
                    "a preset or other sequence is never read back",
                );
            }
            self.writing.prepare(target, &context, sequence)?
        };
        Ok(with_setup(context.setup, action))
    }

    fn prepare_dump(self, dump: Dump, target: Target, context: &Context) -> Result<Action> {
        let (writing, force) = (self.writing, context.setup.force);
        let write = writing.prepare(target, context, dump.sequence(force)?)?;
        dump.warn_of_unwritten();
        Ok(Box::new(move |board, out| {
            write(board, out)?;
            if !board.setup().dry_run {
                dump.warn_of_unreached(board.registers(target)?);
            }
            Ok(())
        }))
    }
}
