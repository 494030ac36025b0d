//! The lines of Glasgow's `spi-analyzer` applet: `[select,]COPI,CIPO` for each pulse.

use super::filter::{self, Anomaly, WordFilter};
use super::framing::{self, DataLine, Event, Rows, Value};
use crate::base::error::{Cause, Error, Result};
use crate::base::text::refusal;
use crate::import::analyser::csv::DELIMITERS;
use crate::import::analyser::source::{COMMENT_HINT, Source, is_decimal, is_hex, uncommented};
use crate::import::notes::Place;

/// Whether the head is the applet's. `0207,1E6A` could as well be two words of plain hex.
pub fn wrote(source: &Source, filter: &mut WordFilter) -> bool {
    let lines = source.head().iter();
    let data = lines.map(|(number, line)| (*number, uncommented(line)));
    let data: Vec<_> = data.filter(|(_, line)| !line.is_empty()).collect();
    let pulses: Vec<_> = data
        .iter()
        .filter_map(|(_, line)| Pulse::parse(line))
        .collect();
    if pulses.len() * 2 <= data.len() {
        return false;
    }
    let unwired = |cell: &str| cell == "0000" || cell.eq_ignore_ascii_case("ffff");
    let could_be_words = pulses
        .iter()
        .all(|pulse| pulse.select.is_none() && !unwired(pulse.copi) && !unwired(pulse.cipo));
    if !could_be_words || DataLine::chosen(filter.channels).is_some() {
        return true;
    }
    // The applet writes no blanks.
    if data.iter().all(|(_, line)| line.contains([' ', '\t'])) {
        return false;
    }
    let are_words = pulses.iter().all(|pulse| {
        pulse.copi != pulse.cipo
            && u16::from_str_radix(pulse.cipo, 16).is_ok_and(filter::is_like_camera)
    });
    if are_words {
        filter.note(Anomaly::WordPairs, Place::Line(data[0].0));
    }
    !are_words
}

pub fn read(source: Source, filter: &mut WordFilter) -> Result<&'static str> {
    let applet = Applet {
        chosen: filter.channels.cs.clone(),
        first: None,
    };
    framing::read(applet, source, filter)?;
    Ok("Glasgow spi-analyzer")
}

struct Pulse<'a> {
    select: Option<&'a str>,
    copi: &'a str,
    cipo: &'a str,
}

impl<'a> Pulse<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let line = line
            .strip_suffix(DELIMITERS)
            .filter(|rest| rest.contains(DELIMITERS) && !rest.ends_with(DELIMITERS))
            .unwrap_or(line);
        let mut cells = line
            .rsplitn(3, DELIMITERS)
            .map(|cell| cell.trim().trim_matches('"'));
        let (cipo, copi, select) = (cells.next()?, cells.next()?, cells.next());
        let bytes = |cell: &str| cell.is_empty() || (is_hex(cell) && cell.len().is_multiple_of(2));
        let indexed = select.is_none_or(|index| index.len() == 1 && is_decimal(index));
        (indexed && bytes(copi) && bytes(cipo) && copi.len() == cipo.len()).then_some(Self {
            select,
            copi,
            cipo,
        })
    }
}

#[derive(Clone)]
struct Applet {
    /// The chip select that the user named.
    chosen: Option<String>,
    /// The first chip select to carry 16 bits.
    first: Option<String>,
}

impl Rows for Applet {
    fn read(&mut self, line: &str, events: &mut Vec<Event>) -> Result<bool> {
        let line = uncommented(line);
        if line.is_empty() {
            return Ok(false);
        }
        let first = line
            .split(DELIMITERS)
            .next()
            .unwrap_or(line)
            .trim_matches('"');
        if !is_hex(first) && first.starts_with(char::is_alphabetic) {
            events.push(Event::Anomaly(Anomaly::Prose));
            return Ok(false);
        }
        let pulse = Pulse::parse(line).ok_or_else(|| {
            refusal(line, "is not COPI,CIPO like the other lines").with_hint(COMMENT_HINT)
        })?;
        let other_select =
            (pulse.select.zip(self.chosen.as_deref())).is_some_and(|(own, chosen)| own != chosen);
        if other_select || pulse.copi.is_empty() {
            return Ok(true);
        }
        if pulse.copi.len() != 4 {
            events.push(Event::Anomaly(Anomaly::WrongLength));
            return Ok(true);
        }
        if let Some(select) = pulse.select {
            let first = self.first.get_or_insert_with(|| select.to_owned());
            if first != select {
                let message =
                    format!("ambiguous: chip selects {first} and {select} both carry 16-bit words");
                return Err(Error::input(message).because(Cause::SeveralSelects));
            }
        }
        for (digits, data_line) in [(pulse.copi, DataLine::Mosi), (pulse.cipo, DataLine::Miso)] {
            events.extend(Value::from_digits(digits, 4).map(|value| value.seen(data_line, None)));
        }
        Ok(true)
    }
}
