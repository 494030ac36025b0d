//! DSView's protocol export: `Id,Time[ns]`, then a column for each chosen row of its decoder.

use super::filter::{self, WordFilter};
use super::framing::{self, DataLine, Event, Rows, Value};
use crate::base::error::{Error, Result};
use crate::base::text::refusal;
use crate::import::analyser::csv::{Columns, Timeline};
use crate::import::analyser::source::{Source, is_decimal, is_hex};

const HINT: &str = "set the decoder's format to hex in DSView, and export again";

#[derive(Clone)]
pub struct Table {
    columns: Columns,
    timeline: Timeline,
    data_lines: Vec<(usize, DataLine)>,
    /// Each cell is all that one pulse of chip select carried.
    has_transfers: bool,
    digit_bits: usize,
}

impl Table {
    pub fn new(columns: Columns) -> Option<Self> {
        let timeline = Timeline::new(columns.time()?);
        // A heading is like `1:SPI: MOSI data`.
        let titled = |wanted: &str| -> Vec<_> {
            let data_line = |name: &String| {
                let (line, row) = name.rsplit_once(':')?.1.trim().split_once([' ', '\t'])?;
                DataLine::named(line).filter(|_| row.to_ascii_lowercase().starts_with(wanted))
            };
            let lines = columns.names.iter().map(data_line).enumerate();
            lines
                .filter_map(|(column, line)| Some((column, line?)))
                .collect()
        };
        let transfers = titled("transfer");
        let has_transfers = !transfers.is_empty();
        let data_lines = if has_transfers {
            transfers
        } else {
            titled("data")
        };
        (!data_lines.is_empty()).then_some(Self {
            columns,
            timeline,
            data_lines,
            has_transfers,
            digit_bits: 4,
        })
    }

    pub fn read(mut self, source: Source, filter: &mut WordFilter) -> Result<&'static str> {
        let mut values = Vec::new();
        for (number, line) in source.head() {
            let cells = self.columns.cells(line);
            if let Some(cells) = cells.map_err(|error| filter.locate(*number, error))? {
                let own = self.data_lines.iter().map(|&(column, _)| cells[column]);
                values.extend(own.flat_map(str::split_whitespace));
            }
        }
        self.digit_bits = digit_bits(&values).ok_or_else(|| {
            let error = Error::input("ambiguous: nothing shows that these values are hexadecimal");
            error.at(filter.name).with_hint(HINT)
        })?;
        framing::read(self, source, filter)?;
        Ok("DSView CSV")
    }
}

/// The bits in a digit, where the values show it: DSView writes no prefix in any radix.
fn digit_bits(values: &[&str]) -> Option<usize> {
    let is_binary = |value: &&str| value.len() >= 8 && value.trim_matches(['0', '1']).is_empty();
    // Decimal has no letters and no leading zeros, and octal pads to 3 or 6 digits.
    let is_surely_hex = |value: &&str| {
        let is_padded = value.starts_with('0') && matches!(value.len(), 2 | 4);
        value.len() > 1 && is_hex(value) && (is_padded || !is_decimal(value))
    };
    let is_camera_word =
        |value: &&str| u16::from_str_radix(value, 16).is_ok_and(filter::is_like_camera);
    if !values.is_empty() && values.iter().all(is_binary) {
        Some(1)
    } else {
        (values.iter().any(is_surely_hex) || values.iter().all(is_camera_word)).then_some(4)
    }
}

impl Rows for Table {
    fn read(&mut self, line: &str, events: &mut Vec<Event>) -> Result<bool> {
        let Some(cells) = self.columns.cells(line)? else {
            return Ok(false);
        };
        let seconds = self.timeline.seconds(&cells)?;
        for &(column, data_line) in &self.data_lines {
            for digits in cells[column].split_whitespace() {
                let value = Value::from_digits(digits, self.digit_bits).ok_or_else(|| {
                    refusal(digits, "is not in the radix of the other values").with_hint(HINT)
                })?;
                events.push(value.seen(data_line, seconds));
            }
        }
        if self.has_transfers {
            events.push(Event::Boundary);
        }
        Ok(true)
    }
}
