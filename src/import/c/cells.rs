//! From the cells of an array's row, or the arguments of a call, to writes and waits.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use super::expression::{Integer, unsettled};
use super::macros::Span;
use super::markers::{Markers, Rule, Verdict, names_of};
use super::names::{self, Marker, Role};
use super::program::Program;
use super::token::spelled;
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::import::notes::Place;
use crate::import::row::{self, Action, Row, Widths, Write};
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
}

impl<'a> Collector<'a> {
    pub fn new(program: &'a Program, reading: &'a Reading) -> Self {
        let (rows, widths, doubts, unmarked, chip) = Default::default();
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

    /// Fails if these tokens are cut off, or depend on a condition that could go either way.
    pub fn check_whole(&self, extent: Range<usize>, open: usize) -> Result<()> {
        if let Some(at) = self.program.doubt_in(extent) {
            return Err(self.locate(at, unsettled(&self.program.tokens()[at])));
        }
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
        match verdict {
            Verdict::Marker(Marker::End) => return Ok(true),
            Verdict::Marker(Marker::Wait(unit)) => {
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
                self.wait(at, self.number(cell)?, unit)?;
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

    /// Gives the row's index and value.
    fn write(
        &mut self,
        at: usize,
        cells: &[Cell],
        indexes: &[&Cell],
        values: &[&Cell],
        origin: Origin,
    ) -> Result<(u32, u64)> {
        let (index, tagged) = match indexes {
            [only] => self.index(only, origin)?,
            [high, low] => (
                self.bytes(&[high, low])?
                    .iter()
                    .fold(0, |high, &low| high << 8 | u32::from(low)),
                None,
            ),
            _ => {
                return Err(Error::input("a row needs one index, or its two bytes")
                    .because(Cause::UnknownColumns));
            }
        };
        let mask = cells
            .iter()
            .find(|(column, _)| column.role == Some(Role::Mask));
        let (&[cell], _) = (values, mask) else {
            if values.is_empty() || mask.is_some() {
                return Err(Error::input("a row needs one value, or its bytes")
                    .because(Cause::UnknownColumns));
            }
            let bytes = self.bytes(values)?;
            let value = bytes
                .iter()
                .fold(0, |high, &low| high << 8 | u64::from(low));
            return self
                .push(at, Action::Burst(index, bytes))
                .map(|()| (index, value));
        };
        let (width, order) = match tagged {
            Some((width, order)) => (Some(width), order),
            None => (self.stated_width(cells)?, None),
        };
        if width.is_none() && cell.0.kind.is_some_and(|kind| kind.bits == 8) {
            self.widths.data = Some(8);
        }
        let bits = width.or(self.reading.widths.data).unwrap_or(32);
        let fitted = |cell @ (column, range): &Cell| {
            // Unless its type has cut it already, a `~` has ones above the register's bits.
            let number = self.number(cell)?;
            let whole = || {
                self.program
                    .evaluate(range.clone())
                    .ok()?
                    .within(bits)
                    .filter(|_| column.kind.is_none_or(|kind| kind.bits >= 32))
            };
            Integer::new(64, false)
                .of(number.into())
                .within(bits)
                .or_else(whole)
                .ok_or_else(|| {
                    input_error!(
                        "`{}` does not fit in {bits} bits",
                        self.shown(range.clone())
                    )
                    .because(Cause::OtherWidths)
                })
        };
        let (value, all) = (fitted(cell)?, u64::MAX >> (64 - bits));
        let mask = match mask.map(fitted).transpose()? {
            Some(mask) if mask != 0 && value != 0 && value & mask == 0 => {
                return Err(input_error!("the value {value:#04X} lies outside the mask {mask:#04X}, which may be of the bits to keep")
                    .because(Cause::UnknownColumns));
            }
            // Zero is how tables say that a row has no mask.
            mask => mask.filter(|&mask| mask != 0 && mask != all),
        };
        let is_wide = self.reading.widths.data.is_some_and(|unit| bits > unit);
        let order = order.or(self.reading.order.filter(|_| is_wide));
        if order.is_none() && is_wide && !self.reading.is_described {
            return Err(
                input_error!("nothing tells the byte order of this {bits}-bit value")
                    .because(Cause::UnknownByteOrder),
            );
        }
        let in_order = |number: u64| {
            let mut bytes = number.to_be_bytes()[8 - usize::from(bits / 8)..].to_vec();
            if order == Some(ByteOrder::Little) {
                bytes.reverse();
            }
            bytes
        };
        match (order, mask) {
            (Some(_), None) => self.push(at, Action::Burst(index, in_order(value)))?,
            (Some(_), Some(mask)) if is_wide && self.reading.widths.data == Some(8) => {
                let bytes = (index..).zip(in_order(value)).zip(in_order(mask));
                for ((index, value), mask) in bytes.filter(|(_, mask)| *mask != 0) {
                    let (value, mask) = ((value & mask).into(), Some(mask.into()));
                    self.push(
                        at,
                        Action::Write(Write {
                            index,
                            value,
                            width: None,
                            mask,
                        }),
                    )?;
                }
            }
            _ if bits > 32 || order == Some(ByteOrder::Little) => {
                refuse!("a write of {bits} bits cannot be made in this way")
            }
            _ => {
                let (value, mask) = (
                    (value & mask.unwrap_or(all)) as u32,
                    mask.map(|mask| mask as u32),
                );
                self.push(
                    at,
                    Action::Write(Write {
                        index,
                        value,
                        width,
                        mask,
                    }),
                )?;
            }
        }
        Ok((index, value))
    }

    fn bytes(&self, cells: &[&Cell]) -> Result<Vec<u8>> {
        let byte = |cell: &&Cell| {
            let wide = |_| {
                input_error!("`{}` is no byte", self.shown(cell.1.clone()))
                    .because(Cause::UnknownColumns)
            };
            u8::try_from(self.number(cell)?).map_err(wide)
        };
        cells.iter().map(byte).collect()
    }

    /// With the width and the byte order that a macro such as `CCI_REG16` has put above it.
    fn index(
        &mut self,
        cell @ (column, range): &Cell,
        origin: Origin,
    ) -> Result<(u32, Option<Tag>)> {
        let (number, names) = (
            self.number(cell)?,
            names_of(self.program, range.clone(), Span::Cell),
        );
        let named = names
            .iter()
            .find_map(|name| Some((*name, names::width(name)?)));
        let index = number as u32 & 0xFFFF;
        if column.kind.is_some_and(|kind| kind.bits == 8) {
            self.widths.index = Some(8);
        }
        let cci_order = |is_little| {
            Some(if is_little {
                ByteOrder::Little
            } else {
                ByteOrder::Big
            })
        };
        Ok(match (named, number >> 16 & 0xF) {
            (Some((name, bits)), _) if number > 0xFFFF => {
                let order = match name.rsplit('_').next() {
                    Some("LE") => Some(ByteOrder::Little),
                    Some("BE") => Some(ByteOrder::Big),
                    _ => cci_order(number >> 20 & 1 == 1)
                        .filter(|_| name.starts_with("CCI_") || origin == Origin::Cci),
                };
                (index, Some((bits, order)))
            }
            (_, bytes @ (1..=4 | 8)) if origin == Origin::Cci => (
                index,
                Some((bytes as u8 * 8, cci_order(number >> 20 & 1 == 1))),
            ),
            _ if origin == Origin::Cci => refuse!(
                "`{}` has no width, which CCI needs",
                self.shown(range.clone())
            ),
            _ if number > 0xFFFF || number >= 0xFF00 && self.reading.widths.index == Some(8) => {
                let key = names
                    .last()
                    .map_or(format!("{number:#X}"), |name| name.to_string());
                return Err(input_error!("{number:#X} is too large for an index")
                    .because(Cause::MaybeMarker(key)));
            }
            // It may have put the width in bits that an index could have too.
            (Some((name, _)), _)
                if self.program.source.macros.has_parameters(name)
                    && self.program.tokens()[range.clone()]
                        .iter()
                        .any(|t| t.is_any(&["|", "+"])) =>
            {
                return Err(
                    input_error!("nothing tells which bits of {name}(...) are the index")
                        .because(Cause::UnknownName(format!("'{name}(i)'"))),
                );
            }
            _ => (index, None),
        })
    }

    /// From a column of sizes or of types.
    fn stated_width(&self, cells: &[Cell]) -> Result<Option<u8>> {
        let mut width = None;
        for cell @ (column, range) in cells {
            let Some(role @ (Role::Size | Role::Type)) = column.role else {
                continue;
            };
            let names = names_of(self.program, range.clone(), Span::Cell);
            if let Some(name) = names.iter().find(|name| names::is_plain_write(name)) {
                width = width.or(names::width(name));
                continue;
            }
            width = match (role, self.number(cell)?) {
                (Role::Size, bytes @ 1..=4) => Some(bytes as u8 * 8),
                (Role::Size, bits @ (8 | 16 | 24 | 32)) => Some(bits as u8),
                (Role::Type, 0) if names.is_empty() => width,
                _ => {
                    let shown = names
                        .last()
                        .map_or(self.shown(range.clone()), |name| name.to_string());
                    return Err(input_error!(
                        "nothing tells what `{shown}` in the column `{}` does",
                        column.name
                    )
                    .because(Cause::UnknownColumns));
                }
            };
        }
        Ok(width)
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

/// A value's bits, and their order if that is known.
type Tag = (u8, Option<ByteOrder>);
