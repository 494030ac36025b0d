//! What a reader of waveforms hands its levels to, and finding that bus's channels by name.

use crate::base::error::{Cause, Result};
use crate::base::names::listed;
use crate::base::text::excerpt;
use crate::import::notes::Place;

/// `None` is an undefined level.
pub type Levels<const N: usize> = [Option<bool>; N];

/// Decodes a bus of `N` lines.
pub trait Receiver<const N: usize> {
    /// The level of a line that nothing drives.
    const FLOATING: Option<bool> = None;
    /// The line that, while it is low, makes the others of no account.
    const GATE: Option<usize> = None;

    /// The capture's name.
    fn file(&self) -> &str;

    /// Its lines, among a capture's named signals.
    fn pick<T: Clone + PartialEq>(&self, signals: &[(String, T)]) -> Result<[T; N]>;

    /// Takes the levels once every change of one instant has been applied.
    fn sample(&mut self, levels: Levels<N>, seconds: Option<f64>, place: Place) -> Result<()>;

    /// The capture has times, but nothing gives their unit.
    fn lacks_time_unit(&mut self, place: Place);

    fn finish(&mut self) -> Result<()>;
}

pub const NO_TIME_UNIT: &str =
    "left out the times, as the file gives neither their unit nor a sample rate";

/// The signal that was `given`, or else one with a `usual` name. The last of those is the role's own.
pub fn find<'a, T: PartialEq>(
    signals: &'a [(String, T)],
    given: Option<&str>,
    usual: &[&'static str],
) -> Result<&'a T> {
    let role = usual[usual.len() - 1];
    let names = given.map_or(usual.to_vec(), |name| vec![name]);
    for name in &names {
        let wanted = squeezed(name);
        let answers = |full: &str| {
            let full = squeezed(full);
            // A scope may be left out, and so may the word in `Channel 3`.
            full.strip_suffix(&wanted)
                .is_some_and(|rest| matches!(rest, "" | "channel") || rest.ends_with('.'))
        };
        let mut found = signals.iter().filter(|(full, _)| answers(full));
        let Some((first_name, first)) = found.next() else {
            continue;
        };
        return match found.find(|(_, other)| other != first) {
            None => Ok(first),
            Some((other_name, _)) => Err(input_error!(
                "`{name}` could be the channel `{}` or `{}`",
                excerpt(first_name),
                excerpt(other_name)
            )
            .because(Cause::AmbiguousChannel(role))),
        };
    }
    let present = listed(signals.iter().map(|(name, _)| excerpt(name)));
    let error = input_error!("no channel is called {}", names.join(" or "));
    Err(error.because(Cause::NoSuchChannel(role, present)))
}

fn squeezed(name: &str) -> String {
    name.to_lowercase().split_whitespace().collect()
}
