//! Rows of a table, as analysers write them and as spreadsheets save them again.

use std::borrow::Cow;

use crate::base::error::{Error, Result};
use crate::base::text::refusal;

pub const DELIMITERS: [char; 3] = [',', ';', '\t'];

/// The header row.
#[derive(Clone)]
pub struct Columns {
    pub names: Vec<String>,
    delimiter: char,
}

impl Columns {
    pub fn new(line: &str, delimiter: char) -> Self {
        let names = split(line, delimiter)
            .map(|cell| plain(cell).to_owned())
            .collect();
        Self { names, delimiter }
    }

    /// The `table` that has this line for its header, with the first delimiter that gives one.
    pub fn heading<T>(line: &str, table: fn(Self) -> Option<T>) -> Option<T> {
        let headed = |delimiter| table(Self::new(line, delimiter));
        DELIMITERS.into_iter().find_map(headed)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.names
            .iter()
            .position(|each| each.eq_ignore_ascii_case(name))
    }

    /// The column of times, and what it counts.
    pub fn time(&self) -> Option<(usize, TimeUnit)> {
        let units = self.names.iter().map(|name| TimeUnit::named(name));
        // A title such as `Sample, 3` is no header: a waveform has three channels too.
        let is_likely = |unit: &TimeUnit| *unit != TimeUnit::Samples || self.names.len() > 3;
        (0..)
            .zip(units)
            .filter_map(|(column, unit)| Some((column, unit.filter(is_likely)?)))
            .min_by_key(|&(_, unit)| unit == TimeUnit::Samples)
    }

    /// As [`written`](Self::written), without the blanks and quotes around each cell.
    pub fn cells<'a>(&self, line: &'a str) -> Result<Option<Vec<&'a str>>> {
        let cells = self.written(line)?;
        Ok(cells.map(|cells| cells.into_iter().map(plain).collect()))
    }

    /// One cell for each column. `None` for an empty row, a comment, or the header once more.
    pub fn written<'a>(&self, line: &'a str) -> Result<Option<Vec<&'a str>>> {
        let mut cells: Vec<_> = split(line, self.delimiter).collect();
        let expected = self.names.len();
        if cells.len() != expected {
            // Saleae writes a quote that is data as it is.
            let unguarded: Vec<_> = line.split(self.delimiter).collect();
            if unguarded.len() == expected && !unguarded.iter().any(|cell| is_half_quoted(cell)) {
                cells = unguarded;
            }
        }
        // A whole row that starts with `#VALUE!` is damaged data, not a comment.
        let is_comment = line.starts_with("# ") || (line.starts_with('#') && cells.len() == 1);
        let is_remark =
            line.starts_with("; ") && (self.delimiter != ';' || cells.len() != expected);
        let texts = cells.iter().map(|cell| plain(cell));
        if is_comment || is_remark || texts.clone().all(str::is_empty) || texts.eq(&self.names) {
            return Ok(None);
        }
        let found = cells.len();
        // Tabs at the end of a line were trimmed with the other blanks.
        if found == expected || (found < expected && self.delimiter == '\t') {
            cells.resize(expected, "");
            return Ok(Some(cells));
        }
        let hint = if found > expected {
            "if numbers have decimal commas, save the table with semicolons or quotes"
        } else {
            "remove the line if it is a note or cut off"
        };
        let message = format!("the header has {expected} cells, but this row has {found}");
        Err(Error::input(message).with_hint(hint))
    }
}

fn split(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    line.split(move |letter| {
        quoted ^= letter == '"';
        letter == delimiter && !quoted
    })
}

/// Whether this is a piece of a quoted cell that had a delimiter in it.
fn is_half_quoted(piece: &str) -> bool {
    let piece = piece.trim();
    piece.starts_with('"') && !piece.ends_with('"') && piece != "\" (0x22)"
}

pub fn plain(cell: &str) -> &str {
    cell.trim().trim_matches('"').trim()
}

/// A cell whose own blanks and quotes matter, without the quotes that guard it.
pub fn unquoted(cell: &str) -> Cow<'_, str> {
    match cell
        .trim()
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
    {
        Some(inner) => inner.replace("\"\"", "\"").into(),
        None => cell.into(),
    }
}

/// A whole number without the `.0` that data-frame libraries add.
pub fn whole(cell: &str) -> &str {
    cell.strip_suffix(".0").unwrap_or(cell)
}

/// A time with a decimal point or comma. `None` for a date and time of day.
pub fn time(cell: &str) -> Result<Option<f64>> {
    let plain = || {
        cell.replace(',', ".")
            .replace('\u{2212}', "-")
            .parse::<f64>()
    };
    match cell.parse().or_else(|_| plain()) {
        Ok(seconds) if seconds.is_finite() => Ok(Some(seconds)),
        _ if cell.contains(':') && cell.starts_with(|first: char| first.is_ascii_digit()) => {
            Ok(None)
        }
        _ => Err(refusal(cell, "is not a time")),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum TimeUnit {
    /// This many make a second.
    Fraction(f64),
    Samples,
    /// The heading is just `Time`.
    Unstated,
}

impl TimeUnit {
    fn named(heading: &str) -> Option<Self> {
        let name = heading.to_ascii_lowercase().replace([' ', '_'], "");
        let name = name.replace('(', "[").replace(')', "]");
        Some(match &*name {
            "time" => Self::Unstated,
            "sample" | "samples" => Self::Samples,
            "time[s]" | "starttime" => Self::Fraction(1.0),
            "time[ms]" | "milliseconds" => Self::Fraction(1e3),
            "time[us]" | "time[µs]" | "microseconds" => Self::Fraction(1e6),
            "time[ns]" | "nanoseconds" => Self::Fraction(1e9),
            "time[ps]" | "picoseconds" => Self::Fraction(1e12),
            _ => return None,
        })
    }
}

/// Reads a column of times, which must not go back.
#[derive(Clone)]
pub struct Timeline {
    pub column: usize,
    /// What the column says at zero seconds.
    pub origin: f64,
    /// At least 1. `None` if the file does not tell.
    pub per_second: Option<f64>,
    last: Option<f64>,
}

impl Timeline {
    pub fn new((column, unit): (usize, TimeUnit)) -> Self {
        let per_second = match unit {
            TimeUnit::Fraction(count) => Some(count),
            TimeUnit::Unstated => Some(1.0),
            TimeUnit::Samples => None,
        };
        Self {
            column,
            origin: 0.0,
            per_second,
            last: None,
        }
    }

    pub fn seconds(&mut self, cells: &[&str]) -> Result<Option<f64>> {
        let time = time(plain(cells[self.column]))?;
        if time.is_some() && time < self.last {
            return Err(Error::input("this row is earlier than the one above it")
                .with_hint("sort the rows by time, and decode each capture by itself"));
        }
        self.last = time;
        Ok(time
            .zip(self.per_second)
            .map(|(time, count)| (time - self.origin) / count))
    }
}
