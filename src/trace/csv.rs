//! Rows of a table, as analysers write them and as spreadsheets save them again.

use crate::error::{Error, Result};
use crate::text::excerpt;

pub const DELIMITERS: [char; 3] = [',', ';', '\t'];

/// The header row.
#[derive(Clone)]
pub struct Columns {
    pub names: Vec<String>,
    delimiter: char,
}

impl Columns {
    pub fn new(line: &str, delimiter: char) -> Self {
        let names = split(line, delimiter).map(str::to_owned).collect();
        Self { names, delimiter }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.names
            .iter()
            .position(|each| each.eq_ignore_ascii_case(name))
    }

    /// One cell for each column. `None` for an empty row, a comment, or the header once more.
    pub fn cells<'a>(&self, line: &'a str) -> Result<Option<Vec<&'a str>>> {
        let mut cells: Vec<_> = split(line, self.delimiter).collect();
        // A whole row that starts with `#VALUE!` is damaged data, not a comment.
        let is_comment = line.starts_with("# ") || (line.starts_with('#') && cells.len() == 1);
        if is_comment || cells.iter().all(|cell| cell.is_empty()) || cells == self.names {
            return Ok(None);
        }
        let (found, expected) = (cells.len(), self.names.len());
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
    .map(|cell| cell.trim().trim_matches('"').trim())
}

/// A whole number without the `.0` that data-frame libraries add.
pub fn whole(cell: &str) -> &str {
    cell.strip_suffix(".0").unwrap_or(cell)
}

/// A time in seconds, with a decimal point or comma. `None` for a date and time of day.
pub fn seconds(cell: &str) -> Result<Option<f64>> {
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
        _ => Err(Error::input(format!(
            "`{}` is not a time in seconds",
            excerpt(cell)
        ))),
    }
}
