//! The operands of the verbs that read.

use crate::base::error::Result;
use crate::cli::{Context, flag, warn_unused};
use crate::device::{Target, parse_width};
use crate::register::{self, Operand, Selection, Transport};

#[derive(clap::Args, Clone, Copy)]
pub struct Width {
    /// The bits at an address: for xdma 8 or 16 [default: 16]; for sensor also 24 or 32 [default: its data width]
    #[arg(long, value_name = "BITS", value_parser = flag(parse_width))]
    pub width: Option<u8>,
}

impl Width {
    pub fn warn_if_unused<'a>(&self, operands: impl IntoIterator<Item = &'a Operand>) {
        // An operand of another width has had a warning of its own.
        let is_settled_alike = |operand: &Operand| {
            !operand.has_open_width && Some(operand.location().width) == self.width
        };
        if self.width.is_some() && operands.into_iter().all(is_settled_alike) {
            warn_unused("--width", "the width of each operand is known");
        }
    }
}

#[derive(clap::Args)]
pub struct Readings {
    /// NAME, NAME.FIELD or an address, each with an optional [7:4] or [3]; a glob such as 'AE_*'; or FIRST..LAST
    #[arg(required = true, value_name = "OPERAND")]
    operands: Vec<String>,
    #[command(flatten)]
    width: Width,
}

impl Readings {
    pub fn resolve(&self, target: Target, context: &Context) -> Result<Vec<Selection>> {
        let map = &context.device(target)?.map;
        let resolve = |text: &String| match map.select(text, self.width.width)? {
            Selection::One(operand) => operand.check_readable().map(|()| Selection::One(operand)),
            many => Ok(many),
        };
        let selections: Vec<_> = self.operands.iter().map(resolve).collect::<Result<_>>()?;
        self.width
            .warn_if_unused(selections.iter().flat_map(Selection::operands));
        context.setup.require(target)?;
        Ok(selections)
    }
}

/// Reads with no other process in between. All or nothing.
pub fn read(selections: &[Selection], chip: &mut dyn Transport) -> Result<Vec<(Operand, u32)>> {
    let (_held, mut values) = (chip.hold()?, Vec::new());
    for selection in selections {
        match selection {
            Selection::One(one) => values.push((one.clone(), register::peek(chip, one)?)),
            Selection::Many(many) => values.extend(register::read_available(chip, many)?),
        }
    }
    Ok(values)
}
