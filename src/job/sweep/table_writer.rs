//! Adding rows to `results.csv`, which an editor may save meanwhile.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::column::Column;
use super::table::{self, Whole};
use crate::base::error::{Cause, Error, ErrorKind, Result};
use crate::store::{is_still_at, open_log};

pub struct Writer<'a> {
    columns: &'a [Column],
    pub path: PathBuf,
    file: File,
    length: u64,
    pub rows: u64,
}

impl<'a> Writer<'a> {
    /// Keeps what [`table::read`] found whole, and drops the rest.
    pub fn open(path: &Path, columns: &'a [Column], whole: Whole) -> Result<Self> {
        let file = open_log(path).and_then(|file| {
            if file.metadata()?.len() != whole.length {
                file.set_len(whole.length)?;
            }
            Ok(file)
        });
        let mut writer = Self {
            columns,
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
        self.keep_in_place()?;
        self.line(cells.iter()).map(|()| self.rows += 1)
    }

    /// Fails unless every row is on disk, under the table's name.
    pub fn finish(&mut self) -> Result<()> {
        let synced = self.keep_in_place().map(|()| self.file.sync_data())?;
        synced.map_err(|cause| cannot_write(&self.path, cause))
    }

    fn line<'c>(&mut self, cells: impl Iterator<Item = &'c String>) -> Result<()> {
        let fields = cells.map(|cell| table::field(cell));
        let line = fields.collect::<Vec<_>>().join(",") + "\n";
        if let Err(cause) = self.file.write_all(line.as_bytes()) {
            self.file.set_len(self.length).ok();
            return Err(cannot_write(&self.path, cause));
        }
        self.length += line.len() as u64;
        Ok(())
    }

    fn keep_in_place(&mut self) -> Result<()> {
        let has_its_length = self
            .file
            .metadata()
            .is_ok_and(|now| now.len() == self.length);
        if has_its_length && is_still_at(&self.file, &self.path) {
            return Ok(());
        }
        let change = |error: Error| error.at("the table was changed during the sweep");
        // Exit 2 would promise that nothing was written.
        self.reopen()
            .map_err(|error| change(error).with_kind(ErrorKind::Device))
    }

    /// Goes on in the file that now has the name. The rows that it lacks come from the open file,
    /// which still has them unless it was rewritten where it stands.
    fn reopen(&mut self) -> Result<()> {
        let (path, columns) = (&self.path, self.columns);
        let form = (columns, None);
        let found = table::read(path, form, |_, _| ())?;
        let mut lacking: Vec<Vec<String>> = Vec::new();
        if found.rows < self.rows {
            table::read_open(&self.file, path, form, |step, cells| {
                if step >= found.rows {
                    lacking.push(cells.iter().map(|cell| cell.to_string()).collect());
                }
            })?;
        }
        let (name, rows) = (path.display(), self.rows);
        if found.rows + lacking.len() as u64 != rows {
            let message = format!("{name} has {} rows, not {rows}", found.rows);
            return Err(Error::device(message).because(Cause::RowsLost));
        }
        tracing::warn!(
            "{name} was changed, moved or removed: it has all {rows} rows again, and the sweep goes on"
        );
        let mut writer = Self::open(path, columns, found)?;
        for cells in &lacking {
            writer.line(cells.iter())?;
        }
        *self = Self { rows, ..writer };
        Ok(())
    }
}

fn cannot_write(path: &Path, cause: io::Error) -> Error {
    Error::io(format_args!("cannot write {}", path.display()), cause)
}
