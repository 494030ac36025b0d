//! From the levels of clock, data and chip select to words.

use super::filter::{Anomaly, Word, WordFilter};
use crate::base::error::{Cause, Error, Result};
use crate::import::analyser::waveform::{Levels, Receiver, find};
use crate::import::notes::Place;

/// A receiver in SPI mode 0, selected while chip select is high.
pub struct Bus<'a, 'b> {
    filter: &'a mut WordFilter<'b>,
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

impl<'a, 'b> Bus<'a, 'b> {
    pub fn new(filter: &'a mut WordFilter<'b>) -> Self {
        let (clock, pulse) = (None, None);
        Self {
            filter,
            clock,
            pulse,
        }
    }
}

impl Receiver<3> for Bus<'_, '_> {
    const GATE: Option<usize> = Some(2);

    fn file(&self) -> &str {
        self.filter.name
    }

    fn pick<T: Clone + PartialEq>(&self, signals: &[(String, T)]) -> Result<[T; 3]> {
        let channels = self.filter.channels;
        let clock = find(signals, channels.clk.as_deref(), &["C15", "clk"])?;
        let data = find(signals, channels.data.as_deref(), &["C14", "data"])?;
        let select = find(signals, channels.cs.as_deref(), &["C16", "cs"])?;
        if clock == data || data == select || select == clock {
            let message = "clock, data and chip select must be three different channels";
            return Err(Error::input(message).because(Cause::SameChannel("--clk, --data and --cs")));
        }
        Ok([clock, data, select].map(T::clone))
    }

    fn sample(
        &mut self,
        [clock, data, select]: Levels<3>,
        seconds: Option<f64>,
        place: Place,
    ) -> Result<()> {
        let rising = self.clock == Some(false) && clock == Some(true);
        self.clock = clock;
        if select != Some(true) {
            return self.finish();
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

    fn lacks_time_unit(&mut self, place: Place) {
        self.filter.note(Anomaly::NoTimeUnit, place);
    }

    /// Ends the pulse, as a falling chip select does too.
    fn finish(&mut self) -> Result<()> {
        let filter = &mut *self.filter;
        match self.pulse.take() {
            None => {}
            Some(pulse) if pulse.undefined => filter.note(Anomaly::UnknownLevel, pulse.place),
            Some(pulse) if pulse.clocks != 16 => filter.note(Anomaly::WrongLength, pulse.place),
            Some(pulse) => filter.selected(pulse.word, pulse.place)?,
        }
        Ok(())
    }
}
