//! `peek`.

use super::fields;
use super::readings::{self, Readings};
use crate::base::error::Result;
use crate::cli::{Action, Context};
use crate::device::Target;

/// Print values, one a line
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    readings: Readings,
    /// Show each value's fields and their meanings
    #[arg(long)]
    fields: bool,
}

impl Args {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let operands = self.readings.resolve(target, context)?;
        Ok(Box::new(move |board, out| {
            let values = readings::read(&operands, board.registers(target)?)?;
            for &(ref operand, value) in &values {
                let text = if self.fields {
                    fields::lines(operand, value).join("\n")
                } else {
                    operand.show(value)
                };
                out.item(text, || fields::json(operand, value, self.fields))?;
            }
            Ok(())
        }))
    }
}
