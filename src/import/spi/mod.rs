//! Logic-analyser captures, read as SPI words.
//!
//! `detect` picks the reader. Waveforms go through `bus`. What an
//! analyser has already decoded (`listing`, `saleae`, `dsview`, `glasgow`) goes through `framing`.
//! Every word then passes the `filter`, which keeps the sensor's and accounts for the rest.

mod bus;
mod detect;
mod dsview;
mod filter;
mod framing;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod glasgow;
mod hex;
mod listing;
mod saleae;
#[cfg(test)]
mod tests;

use std::fs::File;

use crate::base::error::{ErrorKind, Result};

use filter::WordFilter;
pub use filter::{Channels, Word};
#[cfg(any(test, fuzzing))]
pub use fuzzing::{fuzz, packed};

/// Hands each sensor word in what `text::open` opened to `emit` as it is read.
/// Whatever was skipped or doubtful is logged at the end, one warning for each kind.
/// Gives the name of the format, and the count of words.
pub fn decode(
    (name, file): (String, File),
    channels: &Channels,
    emit: &mut dyn FnMut(Word) -> Result<()>,
) -> Result<(&'static str, u64)> {
    let mut filter = WordFilter::new(&name, channels, emit);
    let outcome = detect::read_file(file, &mut filter);
    let closed_pipe = matches!(&outcome, Err(error) if error.kind() == ErrorKind::ClosedPipe);
    if !closed_pipe {
        for warning in filter.warnings(outcome.is_ok()) {
            tracing::warn!("{warning}");
        }
    }
    Ok((outcome?, filter.words))
}
