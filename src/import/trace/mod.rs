//! Logic-analyser captures, read as SPI words.
//!
//! Waveforms (`session`, `vcd`, `levels`) go through `bus`. What an analyser has already decoded
//! (`listing`, `saleae`, `dsview`, `glasgow`) goes through `framing`. Every word then passes the
//! `sieve`, which keeps the sensor's and accounts for the rest.

mod bus;
mod csv;
mod dsview;
mod foreign;
mod framing;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod glasgow;
mod hex;
mod levels;
mod listing;
mod radix;
mod saleae;
mod session;
mod sieve;
mod source;
#[cfg(test)]
mod tests;
mod vcd;

use std::fs::File;
use std::io::{Read, Seek};

use crate::base::error::{ErrorKind, Result};
use crate::base::{stop, text};

use foreign::Foreign;
use framing::DataLine;
#[cfg(any(test, fuzzing))]
pub use fuzzing::fuzz;
use sieve::Sieve;
use source::Source;

/// The names of a waveform's channels. Where a decoded capture has several data lines or chip
/// selects, `data` and `cs` choose among them.
#[derive(Clone, Debug, Default)]
pub struct Channels {
    pub clk: Option<String>,
    pub data: Option<String>,
    pub cs: Option<String>,
}

impl Channels {
    /// The flags that mean nothing to a decoded capture, which may name its data lines or selects.
    fn unused(&self, has_data_lines: bool, has_selects: bool) -> Vec<&'static str> {
        let picks_line = |name: &String| has_data_lines && DataLine::named(name).is_some();
        let flags = [
            ("--clk", self.clk.is_some()),
            (
                "--data",
                self.data.as_ref().is_some_and(|name| !picks_line(name)),
            ),
            ("--cs", self.cs.is_some() && !has_selects),
        ];
        let unused = flags.into_iter().filter(|&(_, is_unused)| is_unused);
        unused.map(|(flag, _)| flag).collect()
    }
}

/// A write to one of the sensor's registers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Word {
    pub value: u16,
    /// When its first bit was clocked, if the capture says.
    pub seconds: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    pub format: &'static str,
    pub words: u64,
}

/// Hands each sensor word in what [`text::open`] opened to `emit` as it is read.
/// Whatever was skipped or doubtful is logged at the end, one warning for each kind.
pub fn decode(
    (name, file): (String, File),
    channels: &Channels,
    emit: &mut dyn FnMut(Word) -> Result<()>,
) -> Result<Summary> {
    let mut sieve = Sieve::new(&name, emit);
    let outcome = read_file(file, channels, &mut sieve);
    let closed_pipe = matches!(&outcome, Err(error) if error.kind() == ErrorKind::ClosedPipe);
    if !closed_pipe {
        for warning in sieve.warnings(outcome.is_ok()) {
            tracing::warn!("{warning}");
        }
    }
    Ok(Summary {
        format: outcome?,
        words: sieve.words(),
    })
}

fn read_file(mut file: File, channels: &Channels, sieve: &mut Sieve) -> Result<&'static str> {
    let mut start = Vec::new();
    let mut limited = stop::Input(&mut file).take(foreign::START_SIZE);
    (limited.read_to_end(&mut start)).map_err(|cause| text::unreadable(sieve.name(), cause))?;
    let outcome = if start.starts_with(session::MAGIC) {
        if file.rewind().is_err() {
            file = session::spool(start.chain(stop::Input(file)), sieve.name())?;
        }
        session::read(file, channels, sieve)
    } else {
        // A terminal would wait for a second end of file.
        let rest = if limited.limit() == 0 { u64::MAX } else { 0 };
        read_text(start.chain(stop::Input(file).take(rest)), channels, sieve)
    };
    let is_unread =
        sieve.words() == 0 && matches!(&outcome, Err(error) if error.kind() == ErrorKind::Input);
    match Foreign::by_start(&start).or(Foreign::by_extension(sieve.name())) {
        Some(foreign) if is_unread => Err(foreign.refusal(sieve.name())),
        _ => outcome,
    }
}

/// The first line that only one format can hold decides. Hex has no such line, so it comes last.
fn read_text(reader: impl Read, channels: &Channels, sieve: &mut Sieve) -> Result<&'static str> {
    let mut source = Source::new(sieve.name(), reader)?;
    // The exports of other decoders would pass for bytes of hex, or for a table without words.
    let foreign = Foreign::by_lines(source.head()).map(|foreign| foreign.refusal(sieve.name()));
    for index in 0..source.head().len() {
        let (_, line) = &source.head()[index];
        if vcd::begins(line) {
            source.skip(index);
            return vcd::read(source, channels, sieve);
        }
        sieve.unused_flags = channels.unused(true, false);
        if listing::is_row(line) {
            return listing::read(source, channels, sieve);
        }
        let outcome = if let Some(table) = saleae::Table::headed_by(line) {
            source.skip(index + 1);
            table.read(source, channels, sieve)
        } else if let Some(table) = dsview::Table::headed_by(line) {
            source.skip(index + 1);
            table.read(source, channels, sieve)
        } else {
            sieve.unused_flags.clear();
            let Some(table) = levels::Table::starting_at(source.head(), index) else {
                continue;
            };
            source.skip(index + usize::from(table.has_header));
            table.read(source, channels, sieve)
        };
        return foreign.filter(|_| sieve.words() == 0).map_or(outcome, Err);
    }
    if glasgow::wrote(&source, channels, sieve) {
        sieve.unused_flags = channels.unused(true, true);
        return glasgow::read(source, channels, sieve);
    }
    sieve.unused_flags = channels.unused(false, false);
    match foreign {
        Some(refusal) if !hex::has_only_words(&source) => Err(refusal),
        _ => hex::read(source, sieve),
    }
}
