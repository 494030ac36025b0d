//! The form of `results.csv`, which has one line for each step, and reading it back.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;
use std::path::Path;

use csv::{ByteRecord, ReaderBuilder, Trim};

use super::column::{Column, Kind};
use super::plan::SweepPlan;
use crate::base::error::{Cause, Error, Result};
use crate::base::text;

/// Above the longest header and the longest row.
const LONGEST_LINE: u64 = 1 << 20;

/// A cell as a finite number.
pub fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|value: &f64| value.is_finite())
}

fn looks_like_formula(text: &str) -> bool {
    text.starts_with(['=', '+', '-', '@']) && number(text).is_none()
}

/// The text of a cell, without the apostrophe that keeps a spreadsheet from running it.
pub fn unguarded(cell: &str) -> &str {
    let inner = cell.strip_prefix('\'');
    inner.filter(|t| looks_like_formula(t)).unwrap_or(cell)
}

/// A cell as it is written.
pub fn field(text: &str) -> Cow<'_, str> {
    if !looks_like_formula(text) && !text.contains([',', '"', ';']) {
        return text.into();
    }
    // Many spreadsheets also split at a semicolon, whatever the quotes say.
    let guard = |part: &str| {
        let is_formula = looks_like_formula(part.trim_start_matches([' ', '"']));
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    let mut guarded = text.split(';').map(guard).collect::<Vec<_>>().join(";");
    if looks_like_formula(text) && !guarded.starts_with('\'') {
        guarded.insert(0, '\'');
    }
    if guarded.contains([',', '"', ';']) {
        guarded = format!("\"{}\"", guarded.replace('"', "\"\""));
    }
    guarded.into()
}

/// The part of a table that ends with a line break.
#[derive(Clone, Copy, Default)]
pub struct Whole {
    pub length: u64,
    pub rows: u64,
}

/// Whether the file has anything after its header.
pub fn has_rows(path: &Path) -> bool {
    let mut head = Vec::new();
    match File::open(path).and_then(|file| file.take(LONGEST_LINE).read_to_end(&mut head)) {
        Ok(_) => head.trim_ascii_end().iter().any(|b| b"\r\n".contains(b)),
        Err(cause) => cause.kind() != io::ErrorKind::NotFound,
    }
}

/// The row that follows the last line break, if one does. It may have been cut short.
pub fn loose_end(path: &Path, whole: Whole) -> Option<String> {
    let (mut file, mut end) = (File::open(path).ok()?, Vec::new());
    file.seek(io::SeekFrom::Start(whole.length)).ok()?;
    file.take(LONGEST_LINE).read_to_end(&mut end).ok()?;
    let is_row = whole.length > 0 && end.iter().any(u8::is_ascii_digit);
    is_row.then(|| text::excerpt(String::from_utf8_lossy(&end).trim()))
}

/// What a table is checked against. With no plan, which only the main thread can have, the axes'
/// values are not checked.
pub type Form<'a> = (&'a [Column], Option<&'a SweepPlan>);

/// Checks each whole row against the form, and shows it to `visit`.
pub fn read(path: &Path, form: Form<'_>, visit: impl FnMut(u64, &[Cow<str>])) -> Result<Whole> {
    match File::open(path) {
        Ok(file) => read_open(&file, path, form, visit),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(Whole::default()),
        Err(cause) => Err(text::unreadable(path.display(), cause)),
    }
}

/// As [`read`], for a file that is or was at `path`.
pub fn read_open(
    mut file: &File,
    path: &Path,
    form: Form<'_>,
    mut visit: impl FnMut(u64, &[Cow<str>]),
) -> Result<Whole> {
    let name = path.display().to_string();
    let refuse = |place: &str, cause| Error::input(cause).at(place).because(Cause::UnusableTable);
    let length = file.rewind().and_then(|()| whole_length(file));
    let length = length.map_err(|cause| text::unreadable(&name, cause))?;
    if length == 0 && has_rows(path) {
        return Err(refuse(
            &name,
            "its lines do not end in a line feed".to_owned(),
        ));
    }
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(file.take(length));
    let (mut record, mut rows) = (ByteRecord::new(), None);
    while reader
        .read_byte_record(&mut record)
        .map_err(|cause| text::unreadable(&name, cause))?
    {
        if record.as_slice().is_empty() {
            continue;
        }
        let cells: Vec<_> = record.iter().map(String::from_utf8_lossy).collect();
        let checked = match rows {
            None => check_header(form.0, &cells),
            Some(step) => check_row(form, step, &cells).map(|()| visit(step, &cells)),
        };
        rows = Some(rows.map_or(0, |rows| rows + 1));
        checked.map_err(|cause| refuse(&format!("{name}:{}", rows.unwrap_or(0) + 1), cause))?;
    }
    Ok(rows.map_or_else(Whole::default, |rows| Whole { length, rows }))
}

fn whole_length(file: &File) -> io::Result<u64> {
    let (mut end, mut block) = (file.metadata()?.len(), [0; 4096]);
    while end > 0 {
        let start = end.saturating_sub(block.len() as u64);
        let block = &mut block[..(end - start) as usize];
        file.read_exact_at(block, start)?;
        if let Some(place) = memchr::memrchr(b'\n', block) {
            return Ok(start + place as u64 + 1);
        }
        end = start;
    }
    Ok(0)
}

fn check_header(columns: &[Column], cells: &[Cow<str>]) -> std::result::Result<(), String> {
    let names: Vec<_> = columns.iter().map(|c| c.name.as_str()).collect();
    let line = cells.join(",");
    if cells.len() == names.len() && line.eq_ignore_ascii_case(&names.join(",")) {
        Ok(())
    } else if line.contains('\0') {
        Err("it was saved as UTF-16, or is no text".into())
    } else if line.contains([';', '\t']) {
        Err("its columns are separated by semicolons or tabs, not commas".into())
    } else {
        let (line, names) = (text::excerpt(&line), names.join(","));
        Err(format!("its columns are `{line}`, not `{names}`"))
    }
}

fn check_row(form: Form<'_>, step: u64, cells: &[Cow<str>]) -> std::result::Result<(), String> {
    let (columns, plan) = form;
    if cells.len() != columns.len() {
        let (found, wanted) = (cells.len(), columns.len());
        return Err(format!("the row has {found} cells, not {wanted}"));
    }
    if plan.is_some_and(|plan| step >= plan.steps()) {
        return Err("there are more rows than steps".into());
    }
    let values = plan.into_iter().flat_map(|plan| plan.numbers(step));
    let mut known = [step as i64].into_iter().chain(values);
    let flips_bits = columns.iter().any(|column| column.kind == Kind::Bit);
    for (Column { name, kind }, cell) in columns.iter().zip(cells) {
        let problem = match (kind, known.next()) {
            (_, Some(value)) if number(cell) != Some(value as f64) => {
                format!("not {value}: rows were sorted, removed or edited")
            }
            (_, Some(_)) => continue,
            (Kind::File | Kind::Exec, _) if cell.contains('\n') => "with a line break".into(),
            (Kind::File | Kind::Exec, _) => continue,
            (Kind::Measure | Kind::Change, _) if cell.is_empty() && flips_bits => {
                continue;
            }
            _ if number(cell).is_some() => continue,
            _ => "which is no number".into(),
        };
        return Err(format!("{name} is `{}`, {problem}", text::excerpt(cell)));
    }
    Ok(())
}
