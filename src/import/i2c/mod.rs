//! Captures of an I2C bus, read as messages.
//!
//! Waveforms go through `wire`. That, and what an analyser has decoded (`listing`, `saleae`), go
//! through `assembler`. The kernel's trace has whole messages. All end in a `Traffic`, since the
//! chips on the bus, and whether addresses have 7 bits or 8, are known only at the end.

mod assembler;
mod kernel;
mod listing;
mod saleae;
mod traffic;
mod wire;

use std::io::{Read, Seek};

use super::analyser::csv::Columns;
use super::analyser::source::Source;
use super::analyser::{levels, session, vcd};
use crate::base::error::Result;
use assembler::Assembler;
use traffic::Notation;
pub use traffic::{Ending, Message, Traffic};
pub use wire::Channels;
use wire::Wire;

/// A capture in text, as its head shows it.
pub struct Capture {
    /// The lines of the head that come before its rows.
    skip: usize,
    format: Format,
}

enum Format {
    Vcd,
    Levels(levels::Table<2>),
    Listing,
    Saleae(saleae::Table),
    Kernel,
}

impl Capture {
    /// The one that `head[index]` begins, if only a capture can have that line.
    pub fn starting_at(head: &[(usize, String)], index: usize) -> Option<Self> {
        let (_, line) = &head[index];
        let (skip, format) = if vcd::begins(line) {
            (index, Format::Vcd)
        } else if kernel::is_event(line) {
            (0, Format::Kernel)
        } else if listing::is_row(line) {
            (0, Format::Listing)
        } else if let Some(table) = Columns::heading(line, saleae::Table::new) {
            (index + 1, Format::Saleae(table))
        } else {
            let table = levels::Table::starting_at(head, index)?;
            (index + usize::from(table.has_header), Format::Levels(table))
        };
        Some(Self { skip, format })
    }

    pub fn is_waveform(&self) -> bool {
        matches!(self.format, Format::Vcd | Format::Levels(_))
    }

    pub fn read(self, name: &str, reader: impl Read, channels: &Channels) -> Result<Traffic> {
        let (mut source, mut messages) = (Source::new(name, reader)?, Assembler::new(name));
        source.skip(self.skip);
        let (format, notation) = match self.format {
            Format::Vcd => (
                vcd::read(source, &mut Wire::new(&mut messages, channels))?,
                Notation::Seven,
            ),
            Format::Levels(table) => (
                table.read(source, &mut Wire::new(&mut messages, channels))?,
                Notation::Seven,
            ),
            Format::Listing => (
                listing::read(source, &mut messages)?,
                Notation::UsuallySeven,
            ),
            Format::Saleae(table) => table.read(source, &mut messages)?,
            Format::Kernel => (kernel::read(source, &mut messages)?, Notation::Seven),
        };
        messages.finish(format, notation)
    }
}

pub fn read_session(name: &str, file: impl Read + Seek, channels: &Channels) -> Result<Traffic> {
    let mut messages = Assembler::new(name);
    let format = session::read(file, &mut Wire::new(&mut messages, channels))?;
    messages.finish(format, Notation::Seven)
}
