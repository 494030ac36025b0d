//! `diff`.

use std::path::PathBuf;

use serde_json::json;

use super::fields;
use crate::base::error::{Error, Result};
use crate::base::text::Text;
use crate::cli::{Action, Context, Out};
use crate::device::Target;
use crate::register::dump::{Difference, Dump};

/// Compare a dump with the device, or with another dump. Exits 3 if they differ
#[derive(clap::Args)]
pub struct Args {
    /// A dump; - reads standard input
    file: PathBuf,
    /// The dump to compare it with [default: the device]
    #[arg(value_name = "FILE")]
    pub other: Option<PathBuf>,
    /// Say which fields differ
    #[arg(long)]
    fields: bool,
}

impl Args {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let device = context.device(target)?;
        let read = |path: &PathBuf| Dump::parse(&Text::read(path)?, &device.map);
        let left = read(&self.file)?;
        let right = self.other.as_ref().map(read).transpose()?;
        for dump in [&left].into_iter().chain(&right) {
            dump.warn_of_uncompared(right.is_none());
        }
        if right.is_none() {
            context.setup.require(target)?;
        }
        Ok(Box::new(move |board, out| {
            let differences = match &right {
                Some(right) => left.against(right, &device.map),
                None => left.against_chip(board.registers(target)?)?,
            };
            let printed = differences
                .iter()
                .try_for_each(|each| print(out, each, self.fields));
            // A reader that has gone must not turn a difference into success.
            match differences.len() {
                0 => printed,
                1 => Err(Error::check("1 value differs")),
                count => Err(Error::check(format!("{count} values differ"))),
            }
        }))
    }
}

fn print(out: &mut Out, difference: &Difference, with_fields: bool) -> Result<()> {
    let &(ref operand, [left, right]) = difference;
    let [old, new] = [left, right].map(|side| side.map_or("absent".into(), |v| operand.show(v)));
    let mut text = format!("{}: {old} -> {new}", operand.name);
    let mut object = json!({"name": operand.name, "left": left, "right": right});
    if with_fields {
        let changes = left
            .zip(right)
            .map(|(old, new)| fields::changes(operand, old, new));
        let (rows, objects) = changes.unwrap_or_default();
        (text, object["fields"]) = (text + &rows, objects.into());
    }
    out.item(text, || object)
}
