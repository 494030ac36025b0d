//! A poll as a file gives it, which can be written out again.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::Operand;
use crate::base::error::{Error, Result};
use crate::base::number;

/// Each comparison, and the orderings that satisfy it. The longer signs are tried first.
const COMPARISONS: [(&str, &[Ordering]); 6] = [
    ("==", &[Equal]),
    ("!=", &[Less, Greater]),
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("<", &[Less]),
    (">", &[Greater]),
];

/// A comparison with a number, such as `!=0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition {
    sign: &'static str,
    orderings: &'static [Ordering],
    operand: u32,
}

impl Condition {
    pub fn holds(self, value: u32) -> bool {
        self.orderings.contains(&value.cmp(&self.operand))
    }
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        for (sign, orderings) in COMPARISONS {
            if let Some(operand) = text.strip_prefix(sign) {
                return Ok(Self {
                    sign,
                    orderings,
                    operand: number::parse(operand)?,
                });
            }
        }
        Err(input_error!("`{text}` is not a condition")
            .with_hint("write <, <=, ==, !=, > or >=, then a number"))
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:#X}", self.sign, self.operand)
    }
}

/// Reads up to `polls` times, which is at least once, `delay` apart.
#[derive(Clone)]
pub struct PollWhile {
    /// A whole register.
    pub operand: Operand,
    /// Never zero. Values count from its lowest bit.
    pub mask: u32,
    pub repeat_while: Condition,
    pub delay: Duration,
    pub polls: u32,
    /// As the file gives it.
    name: String,
}

impl PollWhile {
    /// `mask` is of the operand's bits.
    pub fn new(
        operand: Operand,
        mask: u32,
        repeat_while: Condition,
        delay: Duration,
        polls: u32,
    ) -> Result<Self> {
        operand.check_readable()?;
        if operand.fit(mask)? == 0 {
            refuse!("the mask selects no bits");
        }
        let mask = mask << operand.bits.low;
        Ok(Self {
            operand: operand.whole(),
            mask,
            repeat_while,
            delay,
            polls,
            name: operand.name,
        })
    }

    pub(super) fn accept(&self, found: u32) -> Result<()> {
        let Self {
            mask,
            repeat_while,
            polls,
            name,
            ..
        } = self;
        match (found & mask) >> mask.trailing_zeros() {
            value if repeat_while.holds(value) => Err(device_error!(
                "after {polls} polls, {name} is {value} and so still {repeat_while}"
            )),
            _ => Ok(()),
        }
    }
}
