//! Telling a capture's format, and handing it to that format's reader.

use std::fs::File;
use std::io::Read;

use super::bus::Bus;
use super::filter::{Channels, WordFilter};
use super::framing::DataLine;
use super::{dsview, glasgow, hex, listing, saleae};
use crate::base::error::{ErrorKind, Result};
use crate::import::analyser::csv::Columns;
use crate::import::analyser::foreign::{self, Foreign};
use crate::import::analyser::source::{Peeked, Source};
use crate::import::analyser::{levels, session, vcd};

pub fn read_file(file: File, filter: &mut WordFilter) -> Result<&'static str> {
    let peeked = Peeked::new(filter.name, file, foreign::START_SIZE)?;
    let foreign = Foreign::by_file(&peeked.start, filter.name);
    let outcome = if peeked.start.starts_with(session::MAGIC) {
        let file = session::rewound(&peeked.start, peeked.file, filter.name)?;
        session::read(file, &mut Bus::new(filter))
    } else {
        read_text(peeked.whole(), filter)
    };
    let is_unread =
        filter.words == 0 && matches!(&outcome, Err(error) if error.kind() == ErrorKind::Input);
    match foreign {
        Some(foreign) if is_unread => Err(foreign.refusal(filter.name)),
        _ => outcome,
    }
}

/// The first line that only one format can hold decides. Hex has no such line, so it comes last.
pub fn read_text(reader: impl Read, filter: &mut WordFilter) -> Result<&'static str> {
    let mut source = Source::new(filter.name, reader)?;
    // The exports of other decoders would pass for bytes of hex, or for a table without words.
    let foreign = Foreign::by_lines(source.head()).map(|foreign| foreign.refusal(filter.name));
    for index in 0..source.head().len() {
        let (_, line) = &source.head()[index];
        if vcd::begins(line) {
            source.skip(index);
            return vcd::read(source, &mut Bus::new(filter));
        }
        filter.unused_flags = unused(filter.channels, true, false);
        if listing::is_row(line) {
            return listing::read(source, filter);
        }

        let outcome = if let Some(table) = Columns::heading(line, saleae::Table::new) {
            source.skip(index + 1);
            table.read(source, filter)
        } else if let Some(table) = Columns::heading(line, dsview::Table::new) {
            source.skip(index + 1);
            table.read(source, filter)
        } else {
            filter.unused_flags.clear();
            let Some(table) = levels::Table::starting_at(source.head(), index) else {
                continue;
            };
            source.skip(index + usize::from(table.has_header));
            table.read(source, &mut Bus::new(filter))
        };
        return foreign.filter(|_| filter.words == 0).map_or(outcome, Err);
    }
    if glasgow::wrote(&source, filter) {
        filter.unused_flags = unused(filter.channels, true, true);
        return glasgow::read(source, filter);
    }
    filter.unused_flags = unused(filter.channels, false, false);
    match foreign {
        Some(refusal) if !hex::has_only_words(&source) => Err(refusal),
        _ => hex::read(source, filter),
    }
}

/// The flags that mean nothing to a decoded capture, which may name its data lines or selects.
fn unused(given: &Channels, has_data_lines: bool, has_selects: bool) -> Vec<&'static str> {
    let picks_line = has_data_lines && DataLine::chosen(given).is_some();
    let flags = [
        ("--clk", given.clk.is_some()),
        ("--data", given.data.is_some() && !picks_line),
        ("--cs", given.cs.is_some() && !has_selects),
    ];
    let unused = flags.into_iter().filter(|&(_, is_unused)| is_unused);
    unused.map(|(flag, _)| flag).collect()
}
