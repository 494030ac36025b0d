//! `peek`.

use std::rc::Rc;

use super::{Readings, fields};
use crate::base::error::Result;
use crate::cli::output::Out;
use crate::cli::{Action, Context};
use crate::device::Target;
use crate::register;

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
    pub fn prepare(self, target: Target, context: Rc<Context>) -> Result<Action> {
        let operands = self.readings.resolve(target, &context)?;
        Ok(Box::new(move |board| {
            let values = register::peek_all(board.registers(target)?, &operands)?;
            let mut out = Out::new(&context);
            for (operand, value) in operands.iter().zip(values) {
                let text = match self.fields {
                    true => fields::lines(operand, value).join("\n"),
                    false => operand.show(value),
                };
                out.item(text, || fields::json(operand, value, self.fields))?;
            }
            out.flush()
        }))
    }
}
