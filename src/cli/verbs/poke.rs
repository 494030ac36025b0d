//! `poke`.

use super::{Width, Writing};
use crate::base::error::Result;
use crate::cli::{Action, Context};
use crate::device::Target;
use crate::register::{Assignment, Origin, Sequence, Verify};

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

impl Args {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let map = &context.device(target)?.map;
        let equations = match &self.operands[..] {
            [operand, value] if !operand.contains('=') && !value.contains('=') => {
                vec![format!("{operand}={value}")]
            }
            _ => self.operands,
        };
        let force = context.setup.force;
        let resolve = |text: &String| {
            let write = map.equation(text, self.width.width)?;
            write.operand.warn_of_overrun();
            write.forceable(force, || None).checked(force)
        };
        let writes: Vec<Assignment> = equations.iter().map(resolve).collect::<Result<_>>()?;
        self.width
            .warn_if_unused(writes.iter().map(|write| &write.operand));
        for Assignment { operand, .. } in &writes {
            let next = map.space.after(operand.location());
            if let Some(advice) = operand.advice_on_width()
                && self.width.width.is_none()
                && writes.iter().all(|w| w.operand.location().address != next)
            {
                tracing::warn!("{advice}");
            }
        }
        let sequence = Sequence::of(Origin::User, Verify::ReadBack, writes);
        self.writing.prepare(target, context, sequence)
    }
}
