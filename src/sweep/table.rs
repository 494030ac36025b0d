//! `results.csv`: one line for each step, added as it is measured.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use csv::{ByteRecord, ReaderBuilder};

use super::plan::Plan;
use crate::error::{Error, Result};
use crate::text;

/// Above the longest header and the longest row.
const LONGEST_LINE: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Step,
    Axis,
    Read,
    Measure,
    File,
    Bit,
    Change,
    Exec,
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub kind: Kind,
}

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

fn field(text: &str) -> Cow<'_, str> {
    if !looks_like_formula(text) && !text.contains([',', '"', ';']) {
        return text.into();
    }
    // Many spreadsheets also split at a semicolon, whatever the quotes say.
    let guard = |part: &str| match looks_like_formula(part.trim_start_matches([' ', '"'])) {
        true => format!("'{part}"),
        false => part.to_owned(),
    };
    let guarded = text.split(';').map(guard).collect::<Vec<_>>().join(";");
    let guarded = match looks_like_formula(text) && !guarded.starts_with('\'') {
        true => format!("'{guarded}"),
        false => guarded,
    };
    match guarded.contains([',', '"', ';']) {
        true => format!("\"{}\"", guarded.replace('"', "\"\"")).into(),
        false => guarded.into(),
    }
}

pub struct Writer {
    path: PathBuf,
    file: File,
    length: u64,
    pub rows: u64,
}

impl Writer {
    /// Keeps what [`read`] found whole, and drops the rest.
    pub fn open(path: &Path, columns: &[Column], whole: Whole) -> Result<Self> {
        let file = File::options().append(true).create(true).open(path);
        let file = file.and_then(|file| {
            if file.metadata()?.len() != whole.length {
                file.set_len(whole.length)?;
            }
            Ok(file)
        });
        let mut writer = Self {
            file: file.map_err(|cause| cannot_write(path, cause))?,
            path: path.to_owned(),
            length: whole.length,
            rows: whole.rows,
        };
        if whole.length == 0 {
            writer.line(columns.iter().map(|column| &column.name))?;
        }
        Ok(writer)
    }

    /// Adds the whole row, or nothing. No cell has a line break.
    pub fn add(&mut self, cells: &[String]) -> Result<()> {
        self.line(cells.iter()).map(|()| self.rows += 1)
    }

    fn line<'a>(&mut self, cells: impl Iterator<Item = &'a String>) -> Result<()> {
        let line = cells.map(|cell| field(cell)).collect::<Vec<_>>().join(",") + "\n";
        if let Err(cause) = self.file.write_all(line.as_bytes()) {
            self.file.set_len(self.length).ok();
            return Err(cannot_write(&self.path, cause));
        }
        self.length += line.len() as u64;
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        let synced = self.file.sync_data();
        synced.map_err(|cause| cannot_write(&self.path, cause))
    }
}

fn cannot_write(path: &Path, cause: io::Error) -> Error {
    Error::io(format_args!("cannot write {}", path.display()), cause)
}

/// The part of a table that ends with a line break.
#[derive(Clone, Copy, Default)]
pub struct Whole {
    length: u64,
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

/// Checks each whole row against the plan, and shows it to `visit`.
pub fn read(path: &Path, plan: &Plan, mut visit: impl FnMut(u64, &[Cow<str>])) -> Result<Whole> {
    let name = path.display().to_string();
    let file = match File::open(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Whole::default()),
        file => file.map_err(|cause| text::unreadable(&name, cause))?,
    };
    let refuse = |place: &str, cause: String| {
        Error::input(cause).at(place).with_hint(
            "save it as UTF-8 with commas, decimal points, and its columns and rows in their \
             first order; or give -o another folder",
        )
    };
    let length = whole_length(&file).map_err(|cause| text::unreadable(&name, cause))?;
    if length == 0 && has_rows(path) {
        return Err(refuse(&name, "its lines do not end in a line feed".into()));
    }
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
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
            None => check_header(plan, &cells),
            Some(step) => check_row(plan, step, &cells).map(|()| visit(step, &cells)),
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

fn check_header(plan: &Plan, cells: &[Cow<str>]) -> std::result::Result<(), String> {
    let names: Vec<_> = plan.columns.iter().map(|c| c.name.as_str()).collect();
    let line = cells.join(",");
    if cells == names {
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

fn check_row(plan: &Plan, step: u64, cells: &[Cow<str>]) -> std::result::Result<(), String> {
    if cells.len() != plan.columns.len() {
        let (found, wanted) = (cells.len(), plan.columns.len());
        return Err(format!("the row has {found} cells, not {wanted}"));
    }
    if step >= plan.steps() {
        return Err("there are more rows than steps".into());
    }
    let mut known = [step as u32].into_iter().chain(plan.values(step));
    for (Column { name, kind }, cell) in plan.columns.iter().zip(cells) {
        let problem = match (kind, known.next()) {
            (_, Some(value)) if number(cell) != Some(value.into()) => {
                format!("not {value}: rows were sorted, removed or edited")
            }
            (_, Some(_)) => continue,
            (Kind::File | Kind::Exec, _) if cell.contains('\n') => "with a line break".into(),
            (Kind::File | Kind::Exec, _) => continue,
            (Kind::Measure | Kind::Change, _) if cell.is_empty() && plan.flips.is_some() => {
                continue;
            }
            _ if number(cell).is_some() => continue,
            _ => "which is no number".into(),
        };
        return Err(format!("{name} is `{}`, {problem}", text::excerpt(cell)));
    }
    Ok(())
}
