//! What a table or a capture asks of a chip, before any chip's map has been consulted.

use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use super::notes::Place;
use crate::base::error::Result;

/// Of a file that is read whole, and of a sequence that is loaded.
pub const MOST_ROWS: usize = 100_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub file: Rc<str>,
    pub place: Place,
    /// `None` where the file does not say, and for a wait.
    pub chip: Option<Chip>,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Write(Write),
    /// Bytes in the wire's order, from an index on.
    Burst(u32, Vec<u8>),
    /// All that follows the chip's address on the wire: an index, and then any data.
    /// The pause before it counts only if it writes a register.
    Send {
        bytes: Vec<u8>,
        sequel: Sequel,
        pause: Duration,
    },
    Wait(Duration),
}

/// What followed a message's bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sequel {
    None,
    /// A read, with no STOP before it.
    Read,
    /// More was to come.
    Cut,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Write {
    pub index: u32,
    pub value: u32,
    /// `None` is one unit of the chip's data.
    pub width: Option<u8>,
    /// The bits that change, if not all do.
    pub mask: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Chip {
    /// Of 7 bits.
    pub address: u8,
    pub bus: Option<u32>,
}

impl fmt::Display for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#04x}", self.address)?;
        self.bus.map_or(Ok(()), |bus| write!(f, " on bus {bus}"))
    }
}

/// The bits of an index and of a unit of data, as far as they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Widths {
    pub index: Option<u8>,
    pub data: Option<u8>,
}

impl Widths {
    pub fn new(index: u8, data: u8) -> Self {
        let [index, data] = [index, data].map(Some);
        Self { index, data }
    }
}

impl fmt::Display for Widths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.index, self.data) {
            (Some(index), Some(data)) => write!(f, "the widths {index}/{data}"),
            (Some(index), None) => write!(f, "an index of {index} bits"),
            (None, Some(data)) => write!(f, "values of {data} bits"),
            (None, None) => f.write_str("no widths"),
        }
    }
}

pub fn check_count(rows: usize) -> Result<()> {
    if rows > MOST_ROWS {
        refuse!("more than the limit of {MOST_ROWS} writes and waits");
    }
    Ok(())
}
