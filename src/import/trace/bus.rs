//! From the levels of clock, data and chip select to words.

use super::filter::{Anomaly, Channels, Place, Word, WordFilter};
use crate::base::error::{Cause, Error, Result};
use crate::base::names::listed;
use crate::base::text::excerpt;

/// Clock, data and chip select. `None` is an undefined level.
pub type Levels = [Option<bool>; 3];

/// A receiver in SPI mode 0, selected while chip select is high.
#[derive(Default)]
pub struct Bus {
    clock: Option<bool>,
    pulse: Option<Pulse>,
}

/// What has been clocked in since chip select rose.
struct Pulse {
    word: Word,
    clocks: u64,
    undefined: bool,
    place: Place,
}

impl Bus {
    /// Takes the levels once every change of one instant has been applied.
    pub fn sample(
        &mut self,
        [clock, data, select]: Levels,
        seconds: Option<f64>,
        place: Place,
        filter: &mut WordFilter,
    ) -> Result<()> {
        let rising = self.clock == Some(false) && clock == Some(true);
        self.clock = clock;
        if select != Some(true) {
            return self.deselect(filter);
        }
        if rising {
            let pulse = self.pulse.get_or_insert(Pulse {
                word: Word { value: 0, seconds },
                clocks: 0,
                undefined: false,
                place,
            });
            pulse.word.value = pulse.word.value << 1 | u16::from(data == Some(true));
            pulse.clocks += 1;
        }
        if let Some(pulse) = &mut self.pulse {
            pulse.undefined |= clock.is_none() || (rising && data.is_none());
        }
        Ok(())
    }

    /// Ends the pulse, as the end of the capture does too.
    pub fn deselect(&mut self, filter: &mut WordFilter) -> Result<()> {
        match self.pulse.take() {
            None => {}
            Some(pulse) if pulse.undefined => filter.note(Anomaly::UnknownLevel, pulse.place),
            Some(pulse) if pulse.clocks != 16 => filter.note(Anomaly::WrongLength, pulse.place),
            Some(pulse) => filter.selected(pulse.word, pulse.place)?,
        }
        Ok(())
    }
}

/// Picks clock, data and chip select from a capture's named signals.
pub fn pick<T: Clone + PartialEq>(channels: &Channels, signals: &[(String, T)]) -> Result<[T; 3]> {
    let clock = find(signals, channels.clk.as_deref(), "C15", "clk")?;
    let data = find(signals, channels.data.as_deref(), "C14", "data")?;
    let select = find(signals, channels.cs.as_deref(), "C16", "cs")?;
    if clock == data || data == select || select == clock {
        let message = "clock, data and chip select must be three different channels";
        return Err(Error::input(message).because(Cause::SameChannel));
    }
    Ok([clock, data, select].map(T::clone))
}

fn find<'a, T: PartialEq>(
    signals: &'a [(String, T)],
    given: Option<&str>,
    pin: &str,
    role: &'static str,
) -> Result<&'a T> {
    let names = given.map_or(vec![pin, role], |name| vec![name]);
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
