//! `peek`.

use std::rc::Rc;

use super::fields;
use super::readings::Readings;
use crate::base::error::Result;
use crate::cli::output::Out;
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
    pub fn prepare(self, target: Target, context: &Rc<Context>) -> Result<Action> {
        let operands = self.readings.resolve(target, &context)?;
        let context = Rc::clone(context);
        Ok(Box::new(move |board| {
            let values = operands.read(board.registers(target)?)?;
            let mut out = Out::new(&context);
            for &(ref operand, value) in &values {
                let text = if self.fields {
                    fields::lines(operand, value).join("\n")
                } else {
                    operand.show(value)
                };
                out.item(text, || fields::json(operand, value, self.fields))?;
            }
            out.flush()
        }))
    }
}
