//! `dump`.

use std::rc::Rc;

use super::fields;
use crate::base::error::Result;
use crate::cli::output::Out;
use crate::cli::{Action, Context};
use crate::device::Target;
use crate::register::dump::{self, Entry};

/// Print NAME=0xVALUE lines that `load` and `diff` take
#[derive(clap::Args)]
pub struct Args {
    /// Only the names that match, such as 'AE_*'
    glob: Option<String>,
    /// Add each value's fields and their meanings, as comments
    #[arg(long)]
    fields: bool,
}

impl Args {
    pub fn prepare(self, target: Target, context: Rc<Context>) -> Result<Action> {
        let map = context.map(target)?;
        let registers = map.matching(self.glob.as_deref())?;
        context.setup.require(target)?;
        Ok(Box::new(move |board| {
            let entries = dump::take(board.registers(target)?, &map, &registers)?;
            let mut out = Out::new(&context);
            for Entry { operand, value } in entries {
                let mut text = format!("{}={}", operand.name, operand.show(value));
                if self.fields {
                    let about = fields::explain(&operand.register.meaning, Some(value));
                    text.extend((!about.is_empty()).then(|| format!("  # {about}")));
                    let rows = fields::lines(&operand, value).into_iter().skip(1);
                    text.extend(rows.map(|row| format!("\n#{row}")));
                }
                out.item(text, || fields::json(&operand, value, self.fields))?;
            }
            out.flush()
        }))
    }
}
