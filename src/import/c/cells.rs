//! From the cells of an array's row, or the arguments of a call, to writes and waits.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use super::expression::{Integer, unsettled};
use super::macros::Span;
use super::markers::{Markers, Rule, Verdict, names_of, plain_wait};
use super::names::{Marker, Role};
use super::program::Program;
use super::token::spelled;
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::import::notes::Place;
use crate::import::row::{self, Action, Row, Widths};
use crate::register::ByteOrder;

/// What the user and the chip's description add to the source.
#[derive(Clone, Default)]
pub struct Reading {
    pub columns: Vec<Role>,
    pub markers: Vec<Rule>,
    /// Of wide values for which the source gives none.
    pub order: Option<ByteOrder>,
    pub widths: Widths,
    /// The description gives the byte orders.
    pub is_described: bool,
    /// The register that selects a page.
    pub pager: Option<u32>,
}

#[derive(Clone)]
pub struct Column {
    pub name: Rc<str>,
    /// `None` if its name does not tell.
    pub role: Option<Role>,
    pub kind: Option<Integer>,
}

impl Column {
    pub fn of(role: Role, kind: Option<Integer>) -> Self {
        let (name, role) = (role.name().into(), Some(role));
        Self { name, role, kind }
    }
}

pub type Cell<'a> = (&'a Column, Range<usize>);

/// What sort of row some cells are.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Array,
    Call,
    /// A row or a call of Linux's CCI, whose index holds the width.
    Cci,
}

/// The rows of the chosen tables.
pub struct Collector<'a> {
    pub program: &'a Program,
    pub reading: &'a Reading,
    markers: Markers<'a>,
    pub rows: Vec<Row>,
    /// Those that the source's types prove.
    pub widths: Widths,
    /// About rows that were taken for writes, and may be none.
    pub doubts: Vec<Error>,
    /// The index, value and token of each row of the present array that nothing marks.
    unmarked: Vec<(u32, u64, usize)>,
    chip: Option<i128>,
    /// Where code assigns to a part of a variable with this name.
    pub patched: HashMap<&'a str, usize>,
    /// Of the members that code passes to a wait.
    units: HashMap<&'a str, Duration>,
}

impl<'a> Collector<'a> {
    pub fn new(program: &'a Program, reading: &'a Reading) -> Self {
        let (rows, widths, doubts, unmarked, chip) = Default::default();
        let waits = (0..program.tokens().len()).filter_map(|call| plain_wait(program, call));
        let markers = Markers::new(program, &reading.markers);
        Self {
            program,
            reading,
            markers,
            rows,
            widths,
            doubts,
            unmarked,
            chip,
            patched: program.patched(),
            units: waits.map(|(unit, member)| (member, unit)).collect(),
        }
    }

    pub fn locate(&self, place: usize, error: Error) -> Error {
        let tokens = self.program.tokens();
        self.program
            .source
            .locate(&tokens[place.min(tokens.len() - 1)], error)
    }

    pub fn shown(&self, range: Range<usize>) -> String {
        spelled(&self.program.tokens()[range])
    }

    pub fn check_certain(&self, range: Range<usize>) -> Result<()> {
        let doubt = self.program.doubt_in(range);
        doubt.map_or(Ok(()), |at| {
            Err(self.locate(at, unsettled(&self.program.tokens()[at])))
        })
    }

    /// Fails if these tokens are cut off, or depend on a condition that could go either way.
    pub fn check_whole(&self, extent: Range<usize>, open: usize) -> Result<()> {
        self.check_certain(extent)?;
        if self.program.inside(open).end == self.program.tokens().len() {
            return Err(self.locate(
                open,
                Error::input("this brace is never closed: is the file cut off?"),
            ));
        }
        Ok(())
    }

    pub fn push(&mut self, at: usize, action: Action) -> Result<()> {
        stop::check()?;
        row::check_count(self.rows.len() + 1)?;
        let token = &self.program.tokens()[at];
        self.rows.push(Row {
            file: Rc::clone(&self.program.source.files[usize::from(token.file)]),
            place: Place::Line(token.line as usize),
            chip: None,
            action,
        });
        Ok(())
    }

    pub fn wait(&mut self, at: usize, count: u64, unit: Duration) -> Result<()> {
        let count =
            u32::try_from(count).map_err(|_| input_error!("a wait of {count} is too long"))?;
        if count == 0 {
            Ok(())
        } else {
            self.push(at, Action::Wait(unit * count))
        }
    }

    /// A cell's number, as its column's type holds it.
    pub fn number(&self, (column, cell): &Cell) -> Result<u64> {
        if cell.is_empty() {
            return Ok(0);
        }
        let (number, bits) = (
            self.program.evaluate(cell.clone())?,
            column.kind.map_or(64, |kind| kind.bits),
        );
        let shown = || self.shown(cell.clone());
        number.within(bits).ok_or_else(|| {
            input_error!(
                "`{}` does not fit in the {bits} bits of `{}`",
                shown(),
                column.name
            )
        })
    }

    /// Takes a row that begins at this token. True if it ends the table.
    pub fn take(&mut self, at: usize, cells: &[Cell], origin: Origin) -> Result<bool> {
        self.read(at, cells, origin)
            .map_err(|error| self.locate(at, error))
    }

    fn read(&mut self, at: usize, cells: &[Cell], origin: Origin) -> Result<bool> {
        let with = |role| {
            cells
                .iter()
                .filter(move |(column, _)| column.role == Some(role))
        };
        let (indexes, values): (Vec<_>, Vec<_>) =
            (with(Role::Index).collect(), with(Role::Value).collect());
        let (program, mut verdict) = (self.program, Verdict::Unmarked);
        let first_value = || Some(program.evaluate(values.first()?.1.clone()).ok()?.value);
        let mut is_typed = false;
        for (column, cell) in with(Role::Type)
            .chain(with(Role::Size))
            .chain(indexes.first().copied())
        {
            if let Verdict::Unmarked = verdict {
                is_typed = column.role != Some(Role::Index);
                let role = if is_typed { Role::Type } else { Role::Index };
                verdict = self.markers.judge(cell.clone(), role, &first_value)?;
            }
        }
        if let Verdict::Marker(_, Some(doubt)) = &verdict {
            self.doubts.push(self.locate(at, doubt.clone()));
        }
        match verdict {
            Verdict::Marker(Marker::End, _) => return Ok(true),
            Verdict::Marker(Marker::Wait(unit), _) => {
                let mut times = values
                    .iter()
                    .chain(indexes.iter().filter(|_| is_typed))
                    .map(|cell| self.number(cell));
                let times: Vec<u64> = times
                    .by_ref()
                    .filter(|time| !matches!(time, Ok(0)))
                    .collect::<Result<_>>()?;
                if times.len() > 1 {
                    return Err(Error::input(
                        "more than one cell of this wait could hold its time",
                    )
                    .because(Cause::UnknownColumns));
                }
                self.wait(at, times.iter().sum(), unit)?;
            }
            _ => {
                self.check_others(cells)?;
                let (index, value) = self.write(at, cells, &indexes, &values, origin)?;
                if origin == Origin::Array
                    && matches!(verdict, Verdict::Unmarked)
                    && self
                        .reading
                        .pager
                        .is_none_or(|pager| pager != index || value == 0xFF)
                {
                    self.unmarked.push((index, value, at));
                }
            }
        }
        for (role, unit) in [
            (Role::Milliseconds, Duration::from_millis(1)),
            (Role::Microseconds, Duration::from_micros(1)),
        ] {
            for cell in with(role) {
                let own = self
                    .units
                    .get(&*cell.0.name)
                    .filter(|_| self.reading.columns.is_empty());
                self.wait(at, self.number(cell)?, own.copied().unwrap_or(unit))?;
            }
        }
        Ok(false)
    }

    /// A column of unknown meaning must hold nothing, and one of chips must hold one chip.
    fn check_others(&mut self, cells: &[Cell]) -> Result<()> {
        for cell @ (column, range) in cells {
            let is_named = || !names_of(self.program, range.clone(), Span::Cell).is_empty();
            match column.role {
                None if is_named() || self.number(cell)? != 0 => {
                    return Err(input_error!(
                        "nothing tells what `{}` in the column `{}` does",
                        self.shown(range.clone()),
                        column.name
                    )
                    .because(Cause::UnknownColumns));
                }
                Some(Role::Chip) => {
                    let chip = self.number(cell)?.into();
                    if self.chip.replace(chip).is_some_and(|old| old != chip) {
                        return Err(input_error!("this write goes to {chip:#04x}, which is another chip than those before it")
                            .with_hint("make a table of each chip's writes"));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Ends an array. `last` is the token at which its last row begins.
    pub fn close(&mut self, last: Option<usize>, has_end: bool) {
        for (index, value, at) in std::mem::take(&mut self.unmarked) {
            let doubt = self.markers.doubt(index, value, Some(at) == last, has_end);
            self.doubts
                .extend(doubt.map(|error| self.locate(at, error)));
        }
    }
}
