//! `load`.

use std::path::PathBuf;

use super::Writing;
use crate::base::error::Result;
use crate::base::text::Text;
use crate::cli::{Action, Context, warn_unused};
use crate::device::Target;
use crate::import::{devware, preset};
use crate::register::dump::Dump;

/// Apply a dump, or for an I2C chip a DevWare .ini preset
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
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let (device, text) = (context.device(target)?, Text::read(&self.file)?);
        let (writing, force) = (self.writing, context.setup.force);
        if self.section.is_some() || devware::looks_like_preset(&text) {
            let preset = preset::sequence(&text, self.section.as_deref(), &device, force)?;
            if writing.no_verify {
                warn_unused("--no-verify", "a preset is never read back");
            }
            return writing.prepare(target, context, preset);
        }
        let dump = Dump::parse(&text, &device.map)?;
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
