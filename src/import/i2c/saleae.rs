//! The three tables in which Saleae's Logic exports what its I2C analyser decoded.

use super::assembler::{Assembler, Event};
use super::traffic::Notation;
use crate::base::error::{Error, Result};
use crate::base::names::strip_prefix;
use crate::base::text::{excerpt, refusal};
use crate::import::analyser::csv::{self, Columns, Timeline};
use crate::import::analyser::radix::{self, Radix};
use crate::import::analyser::source::Source;
use crate::import::notes::Place;

/// Between two messages there is an address, so their bytes are two apart at least.
const LEAST_GAP_BETWEEN_MESSAGES: f64 = 1.8;

/// With the places of its columns.
#[derive(Clone, Copy)]
enum Kind {
    /// The analyser's own export: a row for each byte of data.
    Export {
        packet: usize,
        address: usize,
        data: usize,
        direction: usize,
        ack: Option<usize>,
    },
    /// Logic 2's data table.
    Data {
        kind: usize,
        address: usize,
        read: usize,
        data: Option<usize>,
        ack: Option<usize>,
    },
    /// Logic 1's search results.
    Search { result: usize },
}

pub struct Table {
    columns: Columns,
    kind: Kind,
    timeline: Timeline,
    radix: Radix,
    /// The column of the analyser's name, and the first name in it.
    analyser: (Option<usize>, Option<String>),
    packet: Packet,
}

/// The message that an export's last row was of.
#[derive(Default)]
struct Packet {
    /// Its id, address and direction.
    key: Option<(String, u8, bool)>,
    last_byte: Option<f64>,
    /// The shortest and the longest time between its bytes.
    gaps: Option<(f64, f64)>,
    has_own_ids: bool,
    /// The first line that may begin a message which no id shows, and whether its id is blank.
    suspect: Option<(usize, bool)>,
}

/// A row's address or byte, as text.
struct Cells {
    /// With whether it is a read's.
    address: Option<(String, bool)>,
    data: Option<String>,
    is_acknowledged: bool,
}

impl Table {
    pub fn new(columns: Columns) -> Option<Self> {
        let (timeline, find) = (Timeline::new(columns.time()?), |name| columns.find(name));
        let kind = if let Some(direction) = find("read/write") {
            let (packet, address, data, ack) = (
                find("packet id")?,
                find("address")?,
                find("data")?,
                find("ack/nak"),
            );
            Kind::Export {
                packet,
                address,
                data,
                direction,
                ack,
            }
        } else if let Some(kind) = find("type") {
            Kind::Data {
                kind,
                address: find("address")?,
                read: find("read")?,
                data: find("data"),
                ack: find("ack"),
            }
        } else {
            Kind::Search {
                result: find("decoded protocol result")?,
            }
        };
        Some(Self {
            kind,
            timeline,
            radix: Radix::new(matches!(kind, Kind::Data { .. })),
            analyser: (find("name").or(find("analyzer name")), None),
            packet: Packet::default(),
            columns,
        })
    }

    pub fn read(
        mut self,
        source: Source,
        messages: &mut Assembler,
    ) -> Result<(&'static str, Notation)> {
        for (_, line) in source.head() {
            // A bad row is reported when its turn comes.
            if let Ok(Some(row)) = self.columns.written(line)
                && let Ok(Some(Cells { address, data, .. })) = self.cells(&row)
            {
                let texts = address.map(|(text, _)| text).into_iter().chain(data);
                texts.for_each(|text| self.radix.learn(&text));
            }
        }
        source.each(|number, line| {
            let events = self.events(line, number, messages);
            let (events, seconds) = events.map_err(|error| messages.locate(number, error))?;
            events
                .iter()
                .try_for_each(|&event| messages.take(event, seconds, Place::Line(number)))?;
            Ok(!events.is_empty())
        })?;
        if let Some((line, _)) = self
            .packet
            .suspect
            .filter(|&(_, is_blank)| is_blank || !self.packet.has_own_ids)
        {
            let error = Error::input(
                "a new message may begin here, but the packet ids do not show where messages end",
            );
            return Err(messages.locate(
                line,
                error.with_hint("export Logic 2's data table, or the raw data"),
            ));
        }
        Ok(match self.kind {
            Kind::Export { .. } => ("Saleae I2C CSV", Notation::Either),
            Kind::Data { .. } => ("Saleae data table", Notation::UsuallySeven),
            Kind::Search { .. } => ("Saleae search results", Notation::Either),
        })
    }

    /// `None` for a row that has no address and no byte of I2C.
    fn cells(&self, row: &[&str]) -> Result<Option<Cells>> {
        let value = |column: usize| {
            let text = csv::unquoted(row[column]);
            // A blank may be a character, unless it pads one.
            Some(
                if text.trim().is_empty() {
                    &text
                } else {
                    text.trim()
                }
                .to_owned(),
            )
            .filter(|text| !text.is_empty())
        };
        let says = |column: usize, yes: &str, no: &[&str]| match csv::plain(row[column]) {
            word if word.eq_ignore_ascii_case(yes) => Ok(true),
            word if no.iter().any(|no| word.eq_ignore_ascii_case(no)) => Ok(false),
            word => Err(refusal(word, &format!("is not {yes} or {}", no[0]))),
        };
        let lost = || {
            Error::input("this row has no value")
                .with_hint("export with the display radix set to hexadecimal")
        };
        Ok(Some(match self.kind {
            Kind::Export {
                address,
                data,
                direction,
                ack,
                ..
            } => {
                let Some(text) = value(address) else {
                    return Ok(None);
                };
                Cells {
                    address: Some((text, says(direction, "Read", &["Write"])?)),
                    data: value(data).filter(|text| !text.trim().is_empty()),
                    is_acknowledged: ack.map_or(Ok(true), |ack| {
                        says(ack, "ACK", &["NAK", "NACK", "Missing ACK/NAK"])
                    })?,
                }
            }
            Kind::Data {
                kind,
                address,
                read,
                data,
                ack,
            } => {
                let (address, data) = match &*csv::plain(row[kind]).to_ascii_lowercase() {
                    "address" => (
                        Some((
                            value(address).ok_or_else(lost)?,
                            says(read, "true", &["false"])?,
                        )),
                        None,
                    ),
                    // A serial analyser's rows have this type too, and no acknowledge.
                    "data" if self.is_own(row) => {
                        (None, Some(data.and_then(value).ok_or_else(lost)?))
                    }
                    _ => return Ok(None),
                };
                let is_acknowledged =
                    ack.map_or(Ok(true), |ack| says(ack, "true", &["false", ""]))?;
                Cells {
                    address,
                    data,
                    is_acknowledged,
                }
            }
            Kind::Search { result } => {
                let text = csv::unquoted(row[result]);
                let Some((part, ack)) = text
                    .rsplit_once('+')
                    .map(|(part, ack)| (part.trim(), ack.trim().to_ascii_uppercase()))
                else {
                    return Ok(None);
                };
                if !matches!(&*ack, "ACK" | "NAK" | "MISSING ACK/NAK") {
                    return Ok(None);
                }
                let setup = part
                    .strip_suffix(']')
                    .and_then(|part| part.split_once('['))
                    .filter(|(words, _)| strip_prefix(words, "Setup").is_some());
                let address = setup.map(|(words, address)| {
                    (
                        address.to_owned(),
                        words.to_ascii_lowercase().contains("read"),
                    )
                });
                Cells {
                    data: address.is_none().then(|| part.to_owned()),
                    address,
                    is_acknowledged: ack == "ACK",
                }
            }
        }))
    }

    fn is_own(&self, row: &[&str]) -> bool {
        match &self.analyser {
            (Some(column), Some(first)) => csv::plain(row[*column]).eq_ignore_ascii_case(first),
            (column, _) => column.is_none(),
        }
    }

    fn events(
        &mut self,
        line: &str,
        number: usize,
        messages: &mut Assembler,
    ) -> Result<(Vec<Event>, Option<f64>)> {
        let place = Place::Line(number);
        let has_time = line
            .trim_start_matches(['"', '-'])
            .starts_with(|first: char| first.is_ascii_digit());
        let row = match self.columns.written(line) {
            // What does not begin with a time was never one of its rows.
            Err(_) if self.timeline.column == 0 && !has_time => {
                messages.note("skipped a line that is no row of the table", place);
                None
            }
            row => row?,
        };
        let Some(row) = row else {
            return Ok(Default::default());
        };
        let seconds = self.timeline.seconds(&row)?;
        let Some(Cells {
            address,
            data,
            is_acknowledged,
        }) = self.cells(&row)?
        else {
            let kind = match self.kind {
                Kind::Data { kind, .. } => csv::plain(row[kind]).to_ascii_lowercase(),
                _ => String::new(),
            };
            let events = match &*kind {
                "start" => vec![Event::Start],
                "stop" => vec![Event::Stop],
                _ if self.analyser.0.is_some() && self.is_own(&row) => {
                    refuse!("`{}` is no row that the I2C analyser writes", excerpt(line))
                }
                _ => {
                    messages.note(
                        "skipped a row of another analyser, or one with no address",
                        place,
                    );
                    Vec::new()
                }
            };
            return Ok((events, seconds));
        };
        if let (Some(column), first) = &mut self.analyser {
            let name = csv::plain(row[*column]);
            if !first
                .get_or_insert_with(|| name.to_owned())
                .eq_ignore_ascii_case(name)
            {
                return Err(input_error!("`{}` is a second I2C analyser", excerpt(name))
                    .with_hint("export only the one of the sensor's bus"));
            }
        }
        let mut byte = |text: &str| {
            let digits = self
                .radix
                .read(text, || messages.note(radix::GUESSED, place))?;
            let byte = digits
                .filter(|digits| digits.bits <= 16)
                .and_then(|digits| u8::try_from(digits.number).ok());
            byte.ok_or_else(|| refusal(text, "is no byte"))
        };
        let address = address
            .map(|(text, is_read)| Ok::<_, Error>((byte(&text)?, is_read)))
            .transpose()?;
        let (data, mut events) = (data.as_deref().map(byte).transpose()?, Vec::new());
        if let Some((address, is_read)) = address {
            let goes_on = match self.kind {
                Kind::Export { packet, .. } => {
                    let key = data.map(|_| (csv::plain(row[packet]).to_owned(), address, is_read));
                    self.packet.take(key, seconds, number)
                }
                _ => false,
            };
            events.extend(Some(Event::Address(address, is_read)).filter(|_| !goes_on));
        }
        events.extend(data.map(Event::Data));
        events.push(Event::Acknowledge(is_acknowledged));
        Ok((events, seconds))
    }
}

impl Packet {
    /// Whether a row is more of the same message. One with no data has no key.
    fn take(&mut self, key: Option<(String, u8, bool)>, seconds: Option<f64>, line: usize) -> bool {
        let before = std::mem::replace(&mut self.key, key);
        let gap = seconds
            .zip(std::mem::replace(&mut self.last_byte, seconds))
            .map(|(now, then)| now - then);
        let Some((id, _, is_read)) = self.key.as_ref().filter(|_| before == self.key) else {
            let ids = before
                .as_ref()
                .zip(self.key.as_ref())
                .map(|(old, new)| [&old.0, &new.0]);
            self.has_own_ids |=
                ids.is_some_and(|[old, new]| old != new && !old.is_empty() && !new.is_empty());
            self.gaps = None;
            return false;
        };
        if let Some(gap) = gap.filter(|_| !is_read) {
            let (shortest, longest) = self.gaps.get_or_insert((gap, gap));
            (*shortest, *longest) = (shortest.min(gap), longest.max(gap));
            let is_new = self
                .suspect
                .is_none_or(|(_, was_blank)| !was_blank && id.is_empty());
            if *longest > *shortest * LEAST_GAP_BETWEEN_MESSAGES && is_new {
                self.suspect = Some((line, id.is_empty()));
            }
        }
        true
    }
}
