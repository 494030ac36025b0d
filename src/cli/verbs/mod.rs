//! The verbs that all four register targets take.

mod cautions;
mod diff;
mod dump;
pub mod fields;
mod list;
mod load;
mod peek;
pub mod poke;
mod watch;

use std::rc::Rc;

use super::{Action, Context, flag, unused};
use crate::base::error::Result;
use crate::base::names;
use crate::device::Target;
use crate::register::Operand;

#[derive(clap::Subcommand)]
pub enum Verb {
    Peek(peek::Args),
    Poke(poke::Args),
    List(list::Args),
    Dump(dump::Args),
    Load(load::Args),
    Diff(diff::Args),
    Watch(watch::Args),
}

impl Verb {
    pub fn reaches_chip(&self) -> bool {
        match self {
            Self::List(_) => false,
            Self::Diff(args) => args.other.is_none(),
            _ => true,
        }
    }

    pub fn writes(&self) -> bool {
        matches!(self, Self::Poke(_) | Self::Load(_))
    }

    pub fn prepare(self, target: Target, context: &Rc<Context>) -> Result<Action> {
        let context = Rc::clone(context);
        match self {
            Self::Peek(args) => args.prepare(target, context),
            Self::Poke(args) => args.prepare(target, context),
            Self::List(args) => args.prepare(target, context),
            Self::Dump(args) => args.prepare(target, context),
            Self::Load(args) => args.prepare(target, context),
            Self::Diff(args) => args.prepare(target, context),
            Self::Watch(args) => args.prepare(target, context),
        }
    }
}

#[derive(clap::Args, Clone, Copy)]
pub struct Width {
    /// For xdma: the bits in a variable that the map does not name [default: 16]
    #[arg(long, value_name = "8|16", value_parser = flag(parse_width))]
    pub width: Option<u8>,
}

impl Width {
    pub fn warn_if_unused<'a>(&self, operands: impl IntoIterator<Item = &'a Operand>) {
        // An operand of another width has had a warning of its own.
        let is_settled_alike = |operand: &Operand| {
            !operand.has_open_width && Some(operand.location().width) == self.width
        };
        if self.width.is_some() && operands.into_iter().all(is_settled_alike) {
            unused::warn("--width", "the width of each operand is known");
        }
    }
}

fn parse_width(text: &str) -> Result<u8> {
    names::choose("width", text, &[("8", 8), ("16", 16)])
}

#[derive(clap::Args)]
struct Readings {
    /// NAME, NAME.FIELD or an address, each with an optional [7:4] or [3]
    #[arg(required = true, value_name = "OPERAND")]
    operands: Vec<String>,
    #[command(flatten)]
    width: Width,
}

impl Readings {
    fn resolve(&self, target: Target, context: &Context) -> Result<Vec<Operand>> {
        let map = context.map(target)?;
        let resolve = |text: &String| {
            let operand = map.operand(text, self.width.width)?;
            operand.check_readable().map(|()| operand)
        };
        let operands: Vec<_> = self.operands.iter().map(resolve).collect::<Result<_>>()?;
        self.width.warn_if_unused(&operands);
        context.setup.require(target)?;
        Ok(operands)
    }
}
