//! From what a step took to its picture's file and its row.

use std::ffi::OsString;

use super::column::{Column, Kind};
use super::exec;
use super::folder::{self, Folder};
use super::table_writer::Writer;
use crate::base::error::Result;
use crate::picture::Picture;
use crate::picture::measure::{Samples, Tiles};
use crate::store::write_atomically;

/// Is told each row's cells once they are in the table.
pub type OnRow<'a> = &'a mut (dyn FnMut(&[String]) -> Result<()> + Send);

pub struct Taken {
    pub step: u64,
    /// The axes' values, then the reads.
    pub numbers: Vec<i64>,
    pub bit: Option<u8>,
    pub picture: Option<Picture>,
    /// What this and the following pictures are compared with.
    pub baseline: Option<Picture>,
}

pub struct Recorder<'a, 'p> {
    pub folder: &'a mut Folder,
    pub columns: &'a [Column],
    pub command: Option<&'a str>,
    pub table: &'a mut Writer<'p>,
    pub on_row: OnRow<'a>,
    pub baseline: Option<Tiles>,
    /// The last picture's samples and file, whose memory serves for the next.
    pub scratch: (Samples, Vec<u8>),
}

impl Recorder<'_, '_> {
    pub fn record(&mut self, taken: &Taken) -> Result<()> {
        if let Some(picture) = &taken.baseline {
            self.save(picture, &folder::baseline_name(taken.step))?;
            self.baseline = Some(self.scratch.0.tiles());
        }
        let mut cells = vec![taken.step.to_string()];
        cells.extend(taken.numbers.iter().map(i64::to_string));
        if let Some(picture) = &taken.picture {
            let name = folder::picture_name(taken.step);
            self.save(picture, &name)?;
            let measures = self.scratch.0.measures();
            cells.extend([
                format!("{:.3}", measures.mean),
                format!("{:.3}", measures.stddev),
                format!("{:.6}", measures.clipped),
                format!("{:.3}", measures.sharpness),
                name,
            ]);
        } else {
            let of_picture = |column: &&Column| matches!(column.kind, Kind::Measure | Kind::File);
            cells.extend(self.columns.iter().filter(of_picture).map(|_| "".into()));
        }
        cells.extend(taken.bit.map(|bit| bit.to_string()));
        if let Some(baseline) = &self.baseline {
            let change = |_| format!("{:.3}", self.scratch.0.tiles().change_from(baseline));
            cells.push(taken.picture.as_ref().map(change).unwrap_or_default());
        }
        if let Some(command) = self.command {
            cells.push(exec::run(command, self.variables(&cells))?);
        }
        self.folder.keep_in_place()?;
        self.table.add(&cells)?;
        (self.on_row)(&cells)
    }

    /// Leaves the picture in `scratch`.
    fn save(&mut self, picture: &Picture, name: &str) -> Result<()> {
        let Picture { encoding, pixels } = picture;
        encoding.encode(pixels, &Default::default(), &mut self.scratch.1)?;
        self.scratch.0.load(picture);
        self.folder.keep_in_place()?;
        write_atomically(&self.folder.path.join(name), &self.scratch.1)
    }

    fn variables(&self, cells: &[String]) -> Vec<(String, OsString)> {
        let variable = |(Column { name, kind }, cell): (&Column, &String)| {
            let prefix = if *kind == Kind::Read { "READ_" } else { "" };
            let value = match kind {
                Kind::File if !cell.is_empty() => {
                    let path = self.folder.path.join(cell);
                    std::path::absolute(&path).unwrap_or(path).into()
                }
                _ => cell.into(),
            };
            (format!("SENSORCTL_{prefix}{}", exec::variable(name)), value)
        };
        self.columns.iter().zip(cells).map(variable).collect()
    }
}
