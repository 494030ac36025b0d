//! Logic-analyser captures, read as SPI words.
//!
//! Waveforms (`session`, `vcd`, raw `saleae` exports) go through `bus`. What an analyser has
//! already decoded (`listing`, `saleae`, `glasgow`) goes through `framing`. Every word then
//! passes the `sieve`, which keeps the sensor's and accounts for the rest.

mod bus;
mod csv;
mod framing;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod glasgow;
mod hex;
mod listing;
mod saleae;
mod session;
mod sieve;
mod source;
#[cfg(test)]
mod tests;
mod vcd;

use std::fs::File;
use std::io::{Read, Seek};

use crate::error::{ErrorKind, Result};
use crate::text;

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
    let mut limited = (&mut file).take(session::MAGIC.len() as u64);
    (limited.read_to_end(&mut start)).map_err(|cause| text::unreadable(sieve.name(), cause))?;
    if start != session::MAGIC {
        return read_text(start.chain(file), channels, sieve);
    }
    if file.rewind().is_err() {
        file = session::spool(start.chain(file), sieve.name())?;
    }
    session::read(file, channels, sieve)
}

/// The first line that only one format can hold decides. Hex has no such line, so it comes last.
fn read_text(reader: impl Read, channels: &Channels, sieve: &mut Sieve) -> Result<&'static str> {
    let mut source = Source::new(sieve.name(), reader)?;
    for index in 0..source.head().len() {
        let (number, line) = &source.head()[index];
        if vcd::begins(line) {
            source.skip(index);
            return vcd::read(source, channels, sieve);
        }
        if listing::is_row(line) {
            return listing::read(source, channels, sieve);
        }
        if let Some(table) = saleae::Table::headed_by(*number, line) {
            source.skip(index + 1);
            return table.read(source, channels, sieve);
        }
    }
    if glasgow::wrote(&source, channels, sieve) {
        glasgow::read(source, channels, sieve)
    } else {
        hex::read(source, sieve)
    }
}
