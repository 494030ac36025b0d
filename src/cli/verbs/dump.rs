//! `dump`.

use super::fields;
use crate::base::error::{Error, Result};
use crate::cli::{Action, Context};
use crate::device::Target;
use crate::register;

/// Print NAME=0xVALUE lines that `load` and `diff` take
#[derive(clap::Args)]
pub struct Args {
    /// Only these: names, globs such as 'AE_*', or ranges such as 0x00..0xFF
    #[arg(value_name = "GLOB|RANGE")]
    glob: Vec<String>,
    /// Add each value's fields and their meanings, as comments
    #[arg(long)]
    fields: bool,
}

impl Args {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let map = &context.device(target)?.map;
        let mut operands = Vec::new();
        if self.glob.is_empty() {
            operands = map.everything();
        }
        for text in &self.glob {
            operands.extend_from_slice(map.select(text, None)?.operands());
        }
        if operands.is_empty() {
            return Err(Error::input("the description names no register")
                .with_hint("give a range, such as 0x00..0xFF"));
        }
        context.setup.require(target)?;
        Ok(Box::new(move |board, out| {
            let entries = register::read_available(board.registers(target)?, &operands)?;
            for (operand, value) in entries {
                let mut text = format!("{}={}", operand.name, operand.show(value));
                if self.fields {
                    let about = fields::explain(&operand.register.meaning, Some(value));
                    text.extend((!about.is_empty()).then(|| format!("  # {about}")));
                    let rows = fields::lines(&operand, value).into_iter().skip(1);
                    text.extend(rows.map(|row| format!("\n#{row}")));
                }
                out.item(text, || fields::json(&operand, value, self.fields))?;
            }
            Ok(())
        }))
    }
}
