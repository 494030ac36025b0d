//! What `i2cdump` prints, in bytes or in words.

use std::rc::Rc;

use crate::base::error::{Error, Result};
use crate::base::text::{Text, refusal};
use crate::import::analyser::source::is_hex;
use crate::import::notes::{Notes, Place};
use crate::import::row::{Action, Row, Widths};

/// Each header as it is printed, with the digits of a cell and the cells of a row.
const HEADERS: [(&str, usize, usize); 2] = [
    ("0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f", 2, 16),
    ("0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f", 4, 8),
];

fn header(line: &str) -> Option<(&'static str, usize, usize)> {
    let squeezed = |text: &str| {
        text.split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .to_ascii_lowercase()
    };
    HEADERS
        .into_iter()
        .find(|(header, ..)| squeezed(line).contains(&squeezed(header)))
}

pub fn is_header(line: &str) -> bool {
    line.len() < 200 && header(line).is_some()
}

pub fn read(text: &Text) -> Result<(Vec<Row>, Widths)> {
    let (file, mut notes, mut rows) = (Rc::<str>::from(text.name()), Notes::default(), Vec::new());
    let (mut shape, mut next) = (None, 0);
    text.try_each(|number, line| {
        let place = Place::Line(number);
        if let Some((exact, digits, count)) = header(line) {
            if shape
                .replace((line.to_ascii_lowercase().contains(exact), digits, count))
                .is_some()
            {
                return Err(
                    Error::input("a second dump begins here").with_hint("keep one in each file")
                );
            }
            return Ok(());
        }
        let row = line
            .split_once(':')
            .filter(|(index, _)| index.len() == 2 && is_hex(index));
        let (Some((is_spaced, digits, count)), Some((first, rest))) = (shape, row) else {
            if shape.is_some() && !line.is_empty() && !line.starts_with('#') {
                notes.add("skipped a line that is no row of the dump", &file, place);
            }
            return Ok(());
        };
        let first = usize::from_str_radix(first, 16).unwrap_or(0);
        let cells =
            cells(rest, digits, count, is_spaced).filter(|_| first >= next && first % count == 0);
        next = first + count;
        for (index, cell) in (first as u32..)
            .zip(cells.ok_or_else(|| refusal(line, "is not a row as i2cdump prints it"))?)
        {
            match u16::from_str_radix(cell, 16) {
                // SMBus takes a word's first byte for its low one.
                Ok(value) => {
                    let action = Action::Burst(index, value.to_le_bytes()[..digits / 2].to_vec());
                    rows.push(Row {
                        file: Rc::clone(&file),
                        place,
                        chip: None,
                        action,
                    });
                }
                Err(_) if cell.is_empty() => {}
                Err(_) => notes.add(
                    "skipped a register that i2cdump could not read",
                    &file,
                    place,
                ),
            }
        }
        Ok(())
    })?;
    notes.warn();
    match shape {
        Some((_, digits, _)) if !rows.is_empty() => Ok((rows, Widths::new(8, digits as u8 * 4))),
        _ => refuse!("{file} holds no register that i2cdump could read"),
    }
}

/// A range leaves cells blank, so they go by their columns. Where the spacing has been changed,
/// only a full row can be read.
fn cells(row: &str, digits: usize, count: usize, is_spaced: bool) -> Option<Vec<&str>> {
    let is_cell = |cell: &&str| {
        cell.len() == digits && (is_hex(cell) || cell.chars().all(|c| c.eq_ignore_ascii_case(&'x')))
    };
    let column = |at: usize| {
        let text =
            row.get((at * (digits + 1)).min(row.len())..((at + 1) * (digits + 1)).min(row.len()))?;
        Some(text.trim_start()).filter(|cell| {
            is_spaced && (cell.is_empty() || is_cell(cell) && cell.len() < text.len())
        })
    };
    let words = || {
        Some(
            row.split_whitespace()
                .take(count)
                .filter(is_cell)
                .collect::<Vec<_>>(),
        )
    };
    let columns: Option<Vec<&str>> = (0..count).map(column).collect();
    columns.or_else(|| words().filter(|all| all.len() == count))
}
