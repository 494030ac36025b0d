//! `load`.

use std::path::PathBuf;
use std::rc::Rc;

use super::poke::Writing;
use crate::base::error::Result;
use crate::base::text::Text;
use crate::cli::{Action, Context, unused};
use crate::device::Target;
use crate::import::devware;
use crate::import::preset::Preset;
use crate::register::Order;
use crate::register::dump::{self, Dump};

/// Apply a dump, or for xdma and mt9v032 a DevWare .ini preset
#[derive(clap::Args)]
pub struct Args {
    /// The dump or preset; - reads standard input
    file: PathBuf,
    /// The preset to apply, where the .ini holds several
    #[arg(long, value_name = "NAME")]
    section: Option<String>,
    #[command(flatten)]
    writing: Writing,
}

impl Args {
    pub fn prepare(self, target: Target, context: Rc<Context>) -> Result<Action> {
        let (map, text) = (context.map(target)?, Text::read(&self.file)?);
        let (writing, force) = (self.writing, context.setup.force);
        if self.section.is_some() || devware::looks_like_preset(&text) {
            let preset = Preset::parse(&text, self.section.as_deref(), target, &map, force)?;
            if writing.no_verify {
                unused::warn("--no-verify", "a preset is never read back");
            }
            writing.check(target, &context)?;
            return Ok(Box::new(move |board| {
                writing.apply(target, &context, board, &preset)
            }));
        }
        let dump = Dump::parse(&text, &map)?;
        let mut writes = dump.writes(force)?;
        writing.check(target, &context)?;
        dump.warn_of_unwritten();
        Ok(Box::new(move |board| {
            if target == Target::Block && !force {
                writes = dump::spare_hazards(board.registers(target)?, writes)?;
            }
            writing.write(target, &context, board, &writes, Order::Safe)?;
            if !context.globals.dry_run {
                dump.warn_of_unreached(board.registers(target)?);
            }
            Ok(())
        }))
    }
}
