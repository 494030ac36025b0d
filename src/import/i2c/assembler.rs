//! From starts, bytes and acknowledges to messages.

use super::traffic::{Ending, Message, Notation, Traffic};
use crate::base::error::{Error, Result};
use crate::import::notes::{self, Notes, Place};
use crate::import::row::Chip;

const LONGEST_MESSAGE: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    Start,
    /// For a format that may show it, and not the STOP.
    RepeatedStart,
    /// As the capture writes it, and whether a read follows.
    Address(u8, bool),
    Data(u8),
    Acknowledge(bool),
    Stop,
}

pub struct Assembler {
    traffic: Traffic,
    notes: Notes<&'static str>,
    /// Where a format shows several.
    pub bus: Option<u32>,
    open: Option<Message>,
    /// The place and time of a START whose address is to come, and whether it is a repeated one.
    start: Option<(Place, Option<f64>, bool)>,
    /// A START has had no STOP.
    is_busy: bool,
    has_stops: bool,
}

impl Assembler {
    pub fn new(name: &str) -> Self {
        let (notes, bus, open, start, is_busy, has_stops) = Default::default();
        Self {
            traffic: Traffic::new(name),
            notes,
            bus,
            open,
            start,
            is_busy,
            has_stops,
        }
    }

    pub fn file(&self) -> &str {
        &self.traffic.name
    }

    pub fn locate(&self, line: usize, error: Error) -> Error {
        notes::locate(self.file(), line, error)
    }

    pub fn note(&mut self, what: &'static str, place: Place) {
        self.notes.add(what, &self.traffic.name, place);
    }

    pub fn push(&mut self, message: &Message) -> Result<()> {
        self.traffic.push(message)
    }

    pub fn take(&mut self, event: Event, seconds: Option<f64>, place: Place) -> Result<()> {
        if let Some(open) = self
            .open
            .as_mut()
            .filter(|_| !matches!(event, Event::Start | Event::Address(..)))
        {
            open.ends = seconds;
        }
        match (event, &mut self.open) {
            (Event::Start | Event::RepeatedStart, _) => {
                let is_repeated = event == Event::RepeatedStart || self.is_busy;
                self.close()?;
                (self.start, self.is_busy) = (Some((place, seconds, is_repeated)), true);
            }
            (Event::Stop, _) => {
                self.close()?;
                (self.start, self.is_busy, self.has_stops) = (None, false, true);
            }
            (Event::Address(address, is_read), _) => {
                self.close()?;
                let (place, seconds, is_repeated) =
                    self.start.take().unwrap_or((place, seconds, false));
                let message = Message::new(
                    place,
                    seconds,
                    Chip {
                        address,
                        bus: self.bus,
                    },
                    is_read,
                );
                self.open = Some(Message {
                    is_repeated,
                    ..message
                });
            }
            (Event::Data(_), Some(open)) if open.bytes.len() == LONGEST_MESSAGE => {
                let error =
                    input_error!("a message is longer than the limit of {LONGEST_MESSAGE} bytes");
                return Err(error.at(place.within(self.file())));
            }
            (Event::Data(byte), Some(open)) => open.bytes.push(byte),
            (Event::Data(_), None) => self.note(
                "skipped a byte whose address the capture does not show",
                place,
            ),
            (Event::Acknowledge(false), Some(open)) => {
                _ = open.nack.get_or_insert(open.bytes.len() as u32)
            }
            (Event::Acknowledge(_), _) => {}
        }
        Ok(())
    }

    /// Ends a message that was not completed. `what` says why.
    pub fn break_off(&mut self, what: &'static str, place: Place) -> Result<()> {
        if let Some(open) = &mut self.open {
            open.ending = Ending::Cut;
        }
        self.note(what, place);
        self.close()
    }

    /// For the end of a waveform, which always shows its STOPs.
    pub fn end_at(&mut self, place: Place) -> Result<()> {
        if self.open.is_none() {
            return Ok(());
        }
        self.break_off(
            "the capture ends within this message, whose whole values are kept",
            place,
        )
    }

    fn close(&mut self) -> Result<()> {
        self.open
            .take()
            .map_or(Ok(()), |message| self.traffic.push(&message))
    }

    pub fn finish(mut self, format: &'static str, notation: Notation) -> Result<Traffic> {
        match &self.open {
            Some(open) if self.has_stops => self.end_at(open.place)?,
            _ => self.close()?,
        }
        self.notes.warn();
        (self.traffic.format, self.traffic.notation) = (format, notation);
        Ok(self.traffic)
    }
}
