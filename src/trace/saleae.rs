//! The three tables that Saleae's Logic exports.

use super::Channels;
use super::bus::{self, Bus, Levels};
use super::csv::{self, Columns};
use super::framing::{self, DataLine, Event, Rows, Value};
use super::sieve::{Oddity, Place, Sieve};
use super::source::{Source, is_decimal};
use crate::error::{Error, Result};
use crate::number;
use crate::text::excerpt;

#[derive(Clone, Copy)]
enum Kind {
    /// The levels of the channels, a row for each change.
    Raw,
    /// The SPI analyser's own export, with the column of its packet ids.
    Export { packet: Option<usize> },
    /// Logic 2's data table, with the columns of the analyser's name and the row's type.
    Data { name: Option<usize>, kind: usize },
}

#[derive(Clone)]
pub struct Table {
    header_line: usize,
    columns: Columns,
    kind: Kind,
    time: usize,
    data_lines: Vec<(usize, DataLine)>,
    /// The last packet id of an export, or the analyser's name in a data table.
    label: Option<String>,
    last_seconds: Option<f64>,
}

impl Table {
    pub fn headed_by(number: usize, line: &str) -> Option<Self> {
        let tried = |delimiter| Self::new(number, Columns::new(line, delimiter));
        csv::DELIMITERS.into_iter().find_map(tried)
    }

    fn new(header_line: usize, columns: Columns) -> Option<Self> {
        let time = columns.names.iter().position(|name| {
            let name = name.to_ascii_lowercase().replace([' ', '_'], "");
            matches!(&*name, "time" | "time[s]" | "time(s)" | "starttime")
        })?;
        let data_lines: Vec<_> = (columns.names.iter().enumerate())
            .filter_map(|(index, name)| Some((index, DataLine::named(name)?)))
            .collect();
        let others = columns.names.len() - 1 - data_lines.len();
        let (decoded, packet) = (!data_lines.is_empty(), columns.find("packet id"));
        let kind = match columns.find("type") {
            Some(kind) if decoded => Kind::Data {
                name: columns.find("name"),
                kind,
            },
            None if decoded && (packet.is_some() || others == 0) => Kind::Export { packet },
            _ if columns.names.len() > 1 => Kind::Raw,
            _ => return None,
        };
        Some(Self {
            header_line,
            columns,
            kind,
            time,
            data_lines,
            label: None,
            last_seconds: None,
        })
    }

    pub fn read(
        self,
        source: Source,
        channels: &Channels,
        sieve: &mut Sieve,
    ) -> Result<&'static str> {
        match self.kind {
            Kind::Raw => self
                .read_levels(source, channels, sieve)
                .map(|()| "Saleae raw CSV"),
            Kind::Export { .. } => {
                framing::read(self, source, channels, sieve).map(|()| "Saleae SPI CSV")
            }
            Kind::Data { .. } => {
                framing::read(self, source, channels, sieve).map(|()| "Saleae data table")
            }
        }
    }

    fn read_levels(mut self, source: Source, channels: &Channels, sieve: &mut Sieve) -> Result<()> {
        let mut signals: Vec<_> = self.columns.names.iter().cloned().zip(0..).collect();
        signals.remove(self.time);
        let picked = bus::pick(channels, &signals);
        let picked = picked.map_err(|error| sieve.locate(self.header_line, error))?;
        let mut bus = Bus::default();
        source.each(|number, line| {
            match self
                .levels(line, picked)
                .map_err(|error| sieve.locate(number, error))?
            {
                Some((levels, seconds)) => bus
                    .sample(levels, seconds, Place::Line(number), sieve)
                    .map(|()| true),
                None => Ok(false),
            }
        })?;
        bus.deselect(sieve)
    }

    fn levels(&mut self, line: &str, picked: [usize; 3]) -> Result<Option<(Levels, Option<f64>)>> {
        let Some(cells) = self.columns.cells(line)? else {
            return Ok(None);
        };
        let [clock, data, select] = picked.map(|column| match csv::whole(cells[column]) {
            level @ ("0" | "1") => Ok(Some(level == "1")),
            other => Err(Error::input(format!(
                "`{}` is not a level, 0 or 1",
                excerpt(other)
            ))),
        });
        Ok(Some(([clock?, data?, select?], self.seconds(&cells)?)))
    }

    fn seconds(&mut self, cells: &[&str]) -> Result<Option<f64>> {
        let seconds = csv::seconds(cells[self.time])?;
        if seconds.is_some() && seconds < self.last_seconds {
            return Err(Error::input("this row is earlier than the one above it")
                .with_hint("sort the rows by time, and decode each capture by itself"));
        }
        self.last_seconds = seconds;
        Ok(seconds)
    }

    fn check_analyser(&mut self, name: &str) -> Result<()> {
        let first = self.label.get_or_insert_with(|| name.to_owned());
        if first.eq_ignore_ascii_case(name) {
            return Ok(());
        }
        Err(Error::input(format!(
            "ambiguous: `{}` is a second SPI analyser after `{}`",
            excerpt(name),
            excerpt(first)
        ))
        .with_hint("export only the one whose chip select is the sensor's"))
    }
}

impl Rows for Table {
    fn read(&mut self, line: &str, events: &mut Vec<Event>) -> Result<bool> {
        let Some(cells) = self.columns.cells(line)? else {
            return Ok(false);
        };
        let has_values = (self.data_lines.iter()).any(|&(column, _)| !cells[column].is_empty());
        match self.kind {
            Kind::Export {
                packet: Some(packet),
            } => {
                let last = self.label.replace(cells[packet].to_owned());
                if last.is_some_and(|last| last != cells[packet]) {
                    events.push(Event::Boundary);
                }
            }
            Kind::Data { name, kind } => {
                match &*cells[kind].to_ascii_lowercase() {
                    "enable" | "disable" => events.push(Event::Boundary),
                    "error" => events.push(Event::Odd(Oddity::AnalyserError)),
                    _ if has_values => {}
                    // A row of another protocol's analyser.
                    _ => return Ok(true),
                }
                self.check_analyser(name.map_or("", |name| cells[name]))?;
            }
            _ => {}
        }
        let seconds = self.seconds(&cells)?;
        for &(column, data_line) in &self.data_lines {
            if !cells[column].is_empty() {
                let data_line = Some(data_line);
                events.push(Event::Value(Value {
                    data_line,
                    seconds,
                    ..value(cells[column])?
                }));
            }
        }
        Ok(true)
    }
}

/// Reads `0x0207`, `0b 0000 0010`, `519`, `'519'` or `B (0x42)`, as the display radix has it.
fn value(cell: &str) -> Result<Value> {
    let bracketed = cell
        .strip_suffix(')')
        .and_then(|rest| rest.rsplit_once('('));
    let plain = bracketed
        .map_or(csv::whole(cell), |(_, inner)| inner)
        .trim_matches('\'')
        .to_ascii_lowercase();
    let value = if let Some(digits) = plain.strip_prefix("0x") {
        Value::from_digits(digits, 4)
    } else if let Some(digits) = plain.strip_prefix("0b").filter(|digits| digits.len() >= 8) {
        Value::from_digits(&digits.replace(' ', ""), 1)
    } else if is_decimal(&plain) {
        let decimal = number::parse(&plain).ok();
        decimal.and_then(|number| Value::from_digits(&format!("{number:x}"), 4))
    } else {
        None
    };
    value.ok_or_else(|| {
        Error::input(format!(
            "`{}` is not a number whose radix is clear",
            excerpt(cell)
        ))
        .with_hint("export with the display radix set to hexadecimal")
    })
}
