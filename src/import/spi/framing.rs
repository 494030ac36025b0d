//! From the values that an analyser decoded to words.
//!
//! Exports do not state their word size, which data line is wired, or whether they show chip
//! select. The head of the file is read once to settle those, and then the whole file.

use super::filter::{self, Anomaly, Channels, WordFilter};
use crate::base::error::{Error, Result};
use crate::base::text::excerpt;
use crate::import::analyser::radix::Digits;
use crate::import::analyser::source::Source;
use crate::import::notes::Place;

/// A transfer with this many values is too long, whatever follows.
pub const TOO_MANY_VALUES: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DataLine {
    Mosi,
    Miso,
}

impl DataLine {
    pub fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "mosi" | "copi" => Some(Self::Mosi),
            "miso" | "cipo" => Some(Self::Miso),
            _ => None,
        }
    }

    /// The one that the user named.
    pub fn chosen(channels: &Channels) -> Option<Self> {
        channels.data.as_deref().and_then(Self::named)
    }
}

#[derive(Clone, Copy)]
pub struct Value {
    /// Meaningless above 16 bits.
    pub number: u16,
    /// The word size is at least this.
    pub bits: usize,
    /// `None` where the file does not say.
    pub data_line: Option<DataLine>,
    pub seconds: Option<f64>,
}

impl From<Digits> for Value {
    fn from(Digits { number, bits }: Digits) -> Self {
        Self {
            number,
            bits,
            data_line: None,
            seconds: None,
        }
    }
}

impl Value {
    pub fn from_digits(digits: &str, digit_bits: usize) -> Option<Self> {
        Digits::parse(digits, digit_bits).map(Self::from)
    }

    /// The event of this value appearing on a data line.
    pub fn seen(mut self, data_line: DataLine, seconds: Option<f64>) -> Event {
        (self.data_line, self.seconds) = (Some(data_line), seconds);
        Event::Value(self)
    }

    /// What a line that is not wired gives.
    fn is_idle(self) -> bool {
        matches!(self.number, 0 | 0xFF | 0xFFFF)
    }
}

#[derive(Clone, Copy)]
pub enum Event {
    Value(Value),
    /// Chip select changed.
    Boundary,
    Anomaly(Anomaly),
}

/// A format, read a line at a time.
pub trait Rows: Clone {
    /// Adds the line's events, and says whether it held data.
    fn read(&mut self, line: &str, events: &mut Vec<Event>) -> Result<bool>;

    /// What is amiss if the file ends here.
    fn at_end(&self) -> Option<Anomaly> {
        None
    }
}

pub fn read(mut rows: impl Rows, source: Source, filter: &mut WordFilter) -> Result<()> {
    let mut events = Vec::new();
    let mut head = Vec::new();
    let mut scout = rows.clone();
    source.scout(|number, line| {
        scout.read(line, &mut events)?;
        head.extend(events.drain(..).map(|event| (number, event)));
        Ok(())
    })?;
    let mut framer = Framer::suited_to(&head, filter)?;
    drop(head);
    let mut last_line = 0;
    source.each(|number, line| {
        last_line = number;
        let read = rows.read(line, &mut events);
        let held_data = read.map_err(|error| filter.locate(number, error))?;
        for event in events.drain(..) {
            framer.take(event, number, filter)?;
        }
        Ok(held_data)
    })?;
    if let Some(anomaly) = rows.at_end() {
        filter.note(anomaly, Place::Line(last_line));
    }
    framer.close(filter)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum WordSize {
    Eight,
    Sixteen,
    Wider,
}

struct Framer {
    data_line: Option<DataLine>,
    /// The user named the data line, so the other one is no surprise.
    chosen: bool,
    size: WordSize,
    shows_select: bool,
    /// The transfer so far, with line numbers.
    open: Vec<(usize, Value)>,
}

impl Framer {
    fn suited_to(head: &[(usize, Event)], filter: &WordFilter) -> Result<Self> {
        let values = head.iter().filter_map(|&(line, event)| match event {
            Event::Value(value) => Some((line, value)),
            _ => None,
        });
        let busy = |data_line: &DataLine| {
            (values.clone())
                .any(|(_, value)| value.data_line == Some(*data_line) && !value.is_idle())
        };
        let chosen = DataLine::chosen(filter.channels);
        let data_line = chosen.or([DataLine::Mosi, DataLine::Miso].into_iter().find(busy));
        let mut framer = Self {
            data_line,
            chosen: chosen.is_some(),
            size: WordSize::Sixteen,
            shows_select: head
                .iter()
                .any(|(_, event)| matches!(event, Event::Boundary)),
            open: Vec::new(),
        };
        let wanted = values.filter(|(_, value)| framer.wants(value));
        let (lines, wanted): (Vec<_>, Vec<_>) = wanted.unzip();
        let wider_than = |bits| wanted.iter().filter(|value| value.bits > bits).count();
        if wider_than(16) * 2 > wanted.len() {
            framer.size = WordSize::Wider;
        } else if wider_than(8) == 0 && !wanted.is_empty() {
            framer.size = WordSize::Eight;
        }
        if framer.size == WordSize::Eight && !framer.shows_select {
            let mut high_bytes = wanted.iter().step_by(2);
            let misfit = high_bytes.position(|byte| !filter::has_register(byte.number << 8));
            if let Some(pair) = misfit.or((wanted.len() == 1).then_some(0)) {
                return Err(filter.locate(lines[pair * 2], bytes_or_words()));
            }
        }
        Ok(framer)
    }

    /// The first data line to be named is the one, unless the head showed better.
    fn wants(&mut self, value: &Value) -> bool {
        (value.data_line).is_none_or(|line| line == *self.data_line.get_or_insert(line))
    }

    fn take(&mut self, event: Event, line: usize, filter: &mut WordFilter) -> Result<()> {
        let value = match event {
            Event::Value(value) => value,
            Event::Boundary => return self.close(filter),
            Event::Anomaly(anomaly) => {
                filter.note(anomaly, Place::Line(line));
                return Ok(());
            }
        };
        if !self.wants(&value) {
            if !self.chosen && !value.is_idle() {
                filter.note(Anomaly::OtherDataLine, Place::Line(line));
            }
            return Ok(());
        }
        if self.open.len() < TOO_MANY_VALUES {
            self.open.push((line, value));
        }
        match self.size {
            _ if self.shows_select => Ok(()),
            WordSize::Eight if value.bits > 8 => Err(filter.locate(line, bytes_or_words())),
            WordSize::Eight if self.open.len() < 2 => Ok(()),
            _ => self.close(filter),
        }
    }

    fn close(&mut self, filter: &mut WordFilter) -> Result<()> {
        let bytes = self.size == WordSize::Eight;
        match self.open[..] {
            [] => {}
            [(line, _), ..] if self.size == WordSize::Wider => {
                filter.note(Anomaly::WrongLength, Place::Line(line));
            }
            [(line, byte)] if bytes && byte.bits <= 8 => {
                filter.note(Anomaly::SpareByte, Place::Line(line))
            }
            [(line, word)] if word.bits <= 16 => {
                filter.reported(word.number, word.seconds, line)?
            }
            [(line, high), (_, low)] if high.bits <= 8 && low.bits <= 8 => {
                if !(bytes && self.shows_select) {
                    filter.note(Anomaly::PairedBytes, Place::Line(line));
                }
                filter.reported(high.number << 8 | low.number, high.seconds, line)?;
            }
            [(line, _), ..] => filter.note(Anomaly::WrongLength, Place::Line(line)),
        }
        self.open.clear();
        Ok(())
    }
}

/// Fails if `name` is not the `first` of its `kind` in the file: two of them may be two chips'.
pub fn check_same(first: &mut Option<String>, name: &str, kind: &str, hint: &str) -> Result<()> {
    let first = first.get_or_insert_with(|| name.to_owned());
    if first.eq_ignore_ascii_case(name) {
        return Ok(());
    }
    let (name, first) = (excerpt(name), excerpt(first));
    let message = format!("ambiguous: `{name}` is a second {kind} after `{first}`");
    Err(Error::input(message).with_hint(hint))
}

fn bytes_or_words() -> Error {
    Error::input("ambiguous: these 8-bit values do not pair into sensor words, and may be other chips' traffic")
        .with_hint(
            "decode with 16-bit words and chip select active high; \
             in sigrok, wordsize=16:cs_polarity=active-high",
        )
}
