//! The three tables in which Saleae's Logic exports what its SPI analyser decoded.

use super::filter::{Anomaly, WordFilter};
use super::framing::{self, DataLine, Event, Rows, Value};
use crate::base::error::Result;
use crate::base::names;
use crate::import::analyser::csv::{self, Columns, Timeline};
use crate::import::analyser::radix::Radix;
use crate::import::analyser::source::Source;

#[derive(Clone, Copy)]
enum Kind {
    /// The SPI analyser's own export, with the column of its packet ids.
    Export { packet: Option<usize> },
    /// Logic 2's data table, with the columns of the analyser's name and the row's type.
    Data { name: Option<usize>, kind: usize },
    /// Logic 1's search results, with the columns of the analyser's name and its text.
    Search { name: Option<usize>, result: usize },
}

#[derive(Clone)]
pub struct Table {
    columns: Columns,
    kind: Kind,
    timeline: Timeline,
    data_lines: Vec<(usize, DataLine)>,
    radix: Radix,
    /// The last column is in use, so a data line there has a value in each result.
    ends_in_data: bool,
    /// The last packet id of an export, or else the analyser's name.
    label: Option<String>,
}

impl Table {
    pub fn new(columns: Columns) -> Option<Self> {
        let timeline = Timeline::new(columns.time()?);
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
            _ => Kind::Search {
                name: columns.find("analyzer name"),
                result: columns.find("decoded protocol result")?,
            },
        };
        Some(Self {
            columns,
            kind,
            timeline,
            data_lines,
            radix: Radix::new(matches!(kind, Kind::Data { .. })),
            ends_in_data: false,
            label: None,
        })
    }

    pub fn read(mut self, source: Source, filter: &mut WordFilter) -> Result<&'static str> {
        let (last, mut is_last_filled) = (self.columns.names.len() - 1, false);
        for (_, line) in source.head() {
            // A bad row is reported when its turn comes.
            if let Ok(Some(cells)) = self.columns.written(line) {
                is_last_filled |= !cells[last].is_empty();
                for (_, value) in self.values(&cells) {
                    self.radix.learn(&value);
                }
            }
        }
        self.ends_in_data = is_last_filled;
        let format = match self.kind {
            Kind::Export { .. } => "Saleae SPI CSV",
            Kind::Data { .. } => "Saleae data table",
            Kind::Search { .. } => "Saleae search results",
        };
        framing::read(self, source, filter)?;
        Ok(format)
    }

    /// The text of each of the row's values.
    fn values(&self, cells: &[&str]) -> Vec<(DataLine, String)> {
        if let Kind::Search { result, .. } = self.kind {
            return search_result(csv::unquoted(cells[result]).trim()).unwrap_or_default();
        }
        // A blank may be a character, unless the cells are padded with them.
        let is_padded = cells
            .iter()
            .skip(1)
            .all(|cell| cell.starts_with(' ') || cell.is_empty());
        let is_result = matches!(self.kind, Kind::Data { kind, .. }
            if csv::plain(cells[kind]).eq_ignore_ascii_case("result"));
        let texts = self.data_lines.iter().map(|&(column, data_line)| {
            let cell = if is_padded {
                cells[column].trim()
            } else {
                cells[column]
            };
            let text = csv::unquoted(cell);
            if is_result && self.ends_in_data && column + 1 == cells.len() {
                return (data_line, self.radix.with_lost_blanks(&text));
            }
            (data_line, text.into_owned())
        });
        texts.filter(|(_, text)| !text.is_empty()).collect()
    }

    fn check_analyser(&mut self, name: Option<&str>) -> Result<()> {
        let name = name.map_or("", csv::plain);
        let hint = "export only the one whose chip select is the sensor's";
        framing::check_same(&mut self.label, name, "SPI analyser", hint)
    }
}

impl Rows for Table {
    fn read(&mut self, line: &str, events: &mut Vec<Event>) -> Result<bool> {
        let Some(cells) = self.columns.written(line)? else {
            return Ok(false);
        };
        let values = self.values(&cells);
        match self.kind {
            Kind::Export { packet: None } => {}
            Kind::Export {
                packet: Some(packet),
            } => {
                let packet = csv::plain(cells[packet]);
                let last = self.label.replace(packet.to_owned());
                if last.is_some_and(|last| last != packet) {
                    events.push(Event::Boundary);
                }
            }
            Kind::Data { name, kind } => {
                match &*csv::plain(cells[kind]).to_ascii_lowercase() {
                    "enable" | "disable" => events.push(Event::Boundary),
                    "error" => events.push(Event::Anomaly(Anomaly::AnalyserError)),
                    _ if values.iter().any(|(_, text)| text != " ") => {}
                    "result" if !values.is_empty() => {}
                    // A row of another protocol's analyser.
                    _ => return Ok(true),
                }
                self.check_analyser(name.map(|name| cells[name]))?;
            }
            Kind::Search { name, result } => {
                if names::strip_prefix(csv::plain(cells[result]), "The initial (idle) state")
                    .is_some()
                {
                    events.push(Event::Anomaly(Anomaly::AnalyserError));
                } else if values.is_empty() {
                    events.push(Event::Anomaly(Anomaly::OtherAnalyser));
                    return Ok(true);
                }
                self.check_analyser(name.map(|name| cells[name]))?;
            }
        }
        let seconds = self.timeline.seconds(&cells)?;
        for (data_line, text) in values {
            let guessed = || events.push(Event::Anomaly(Anomaly::DigitsAsDecimal));
            if let Some(digits) = self.radix.read(&text, guessed)? {
                events.push(Value::from(digits).seen(data_line, seconds));
            }
        }
        Ok(true)
    }
}

/// Reads `MOSI: 0x020B;  MISO: 0x0000`, or either half. In ASCII a value may itself be `;`.
fn search_result(text: &str) -> Option<Vec<(DataLine, String)>> {
    let (label, rest) = text.split_once(':')?;
    let first = DataLine::named(label.trim())?;
    let Some(second) = rest.to_ascii_uppercase().find("MISO:") else {
        return Some(vec![(first, rest.trim().to_owned())]);
    };
    let (own, miso) = (rest[..second].trim(), rest[second + "MISO:".len()..].trim());
    let own = own.strip_suffix(';').unwrap_or(own);
    Some(vec![
        (first, own.to_owned()),
        (DataLine::Miso, miso.to_owned()),
    ])
}
