//! From the levels of SCL and SDA to starts, bytes and acknowledges.
//!
//! Only edges count, so a stretched clock needs nothing of its own. Where both lines change within
//! one sample, SDA is taken to have changed while SCL was low.

use super::assembler::{Assembler, Event};
use crate::base::error::{Cause, Error, Result};
use crate::import::analyser::waveform::{self, Levels, Receiver, find};
use crate::import::notes::Place;

/// The names of a waveform's channels.
#[derive(Clone, Default)]
pub struct Channels {
    pub scl: Option<String>,
    pub sda: Option<String>,
}

pub struct Wire<'a> {
    messages: &'a mut Assembler,
    channels: &'a Channels,
    last: Levels<2>,
    /// `None` while no START has been seen.
    byte: Option<Byte>,
    /// The last START.
    start: Option<Place>,
    stray_clocks: u32,
}

#[derive(Default)]
struct Byte {
    bits: u8,
    count: u8,
    is_address: bool,
}

impl<'a> Wire<'a> {
    pub fn new(messages: &'a mut Assembler, channels: &'a Channels) -> Self {
        let (last, byte, start, stray_clocks) = Default::default();
        Self {
            messages,
            channels,
            last,
            byte,
            start,
            stray_clocks,
        }
    }

    fn bit(&mut self, is_high: bool, seconds: Option<f64>, place: Place) -> Result<()> {
        let Some(byte) = &mut self.byte else {
            self.stray_clocks += 1;
            // One alone is a line that comes up.
            if self.stray_clocks == 2 {
                let what = "skipped clocks that follow no START, as where a capture begins within a message";
                self.messages.note(what, place);
            }
            return Ok(());
        };
        if byte.count < 8 {
            (byte.bits, byte.count) = (byte.bits << 1 | u8::from(is_high), byte.count + 1);
            return Ok(());
        }
        // A byte counts only with its ninth clock, which tells whether it was taken.
        let event = match std::mem::take(byte) {
            Byte {
                bits,
                is_address: true,
                ..
            } => Event::Address(bits >> 1, bits & 1 == 1),
            Byte { bits, .. } => Event::Data(bits),
        };
        self.messages.take(event, seconds, place)?;
        self.messages
            .take(Event::Acknowledge(!is_high), seconds, place)
    }

    fn condition(&mut self, event: Event, seconds: Option<f64>, place: Place) -> Result<()> {
        // A STOP or a repeated START has one rising clock of its own.
        if self.byte.take().is_some_and(|byte| byte.count > 1) {
            self.messages
                .break_off("skipped a byte that a START or a STOP broke off", place)?;
        }
        if event == Event::Start {
            let is_address = true;
            (self.byte, self.start) = (
                Some(Byte {
                    is_address,
                    ..Byte::default()
                }),
                Some(place),
            );
        }
        self.stray_clocks = 0;
        self.messages.take(event, seconds, place)
    }
}

impl Receiver<2> for Wire<'_> {
    /// The bus has pull-ups.
    const FLOATING: Option<bool> = Some(true);

    fn file(&self) -> &str {
        self.messages.file()
    }

    fn pick<T: Clone + PartialEq>(&self, signals: &[(String, T)]) -> Result<[T; 2]> {
        let clock = find(signals, self.channels.scl.as_deref(), &["scl"])?;
        let data = find(signals, self.channels.sda.as_deref(), &["sda"])?;
        if clock == data {
            let error = Error::input("SCL and SDA must be two different channels");
            return Err(error.because(Cause::SameChannel("--scl and --sda")));
        }
        Ok([clock, data].map(T::clone))
    }

    fn sample(&mut self, levels: Levels<2>, seconds: Option<f64>, place: Place) -> Result<()> {
        let (low, high) = (Some(false), Some(true));
        match (std::mem::replace(&mut self.last, levels), levels) {
            // SDA means nothing while SCL is low.
            (_, [clock, _]) if clock == low => Ok(()),
            (_, [None, _] | [_, None]) if self.byte.take().is_some() => self.messages.break_off(
                "skipped the rest of a message in which a line was undefined",
                place,
            ),
            ([before, data], [clock, Some(false)])
                if clock == high && data == high && (before == high || self.byte.is_none()) =>
            {
                self.condition(Event::Start, seconds, place)
            }
            ([before, _], [clock, Some(data)]) if before == low && clock == high => {
                self.bit(data, seconds, place)
            }
            ([before, data], [clock, Some(true)])
                if before == high && clock == high && data == low =>
            {
                self.condition(Event::Stop, seconds, place)
            }
            _ => Ok(()),
        }
    }

    fn lacks_time_unit(&mut self, place: Place) {
        self.messages.note(waveform::NO_TIME_UNIT, place);
    }

    fn finish(&mut self) -> Result<()> {
        self.start
            .map_or(Ok(()), |start| self.messages.end_at(start))
    }
}
