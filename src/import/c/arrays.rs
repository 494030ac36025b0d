//! Arrays of registers: telling their columns, and reading their rows.

use std::rc::Rc;

use super::cells::{Cell, Collector, Column, Origin};
use super::expression::{Integer, unsettled};
use super::initialiser::{Array, Entry, entries};
use super::macros::Span;
use super::markers::names_of;
use super::names::{self, Certainty, Marker, Role};
use super::program::{Member, Program, Type};
use crate::base::error::{Cause, Error, Result};
use crate::base::names::counted;

fn columns_of(members: &[Member]) -> Vec<Column> {
    let column = |member: &Member| Column {
        name: Rc::clone(&member.name),
        role: names::role(&member.name).filter(|_| {
            member.dimensions == 0 && matches!(member.kind, Type::Integer(_) | Type::Unknown(_))
        }),
        kind: match member.kind {
            Type::Integer(kind) => Some(kind),
            _ => None,
        },
    };
    let mut columns: Vec<Column> = members.iter().map(column).collect();
    // A pair with names too short to tell anything, such as `a` and `v`.
    if let [index, value] = &mut columns[..] {
        let suits = |column: &Column, role| {
            column
                .role
                .map_or(column.name.len() <= 2 && column.kind.is_some(), |own| {
                    own == role
                })
        };
        if suits(index, Role::Index)
            && suits(value, Role::Value)
            && !matches!(&*index.name, "x" | "w" | "v")
        {
            (index.role, value.role) = (Some(Role::Index), Some(Role::Value));
        }
    }
    columns
}

fn has_pair(columns: &[Column]) -> bool {
    [Role::Index, Role::Value]
        .iter()
        .all(|&role| columns.iter().any(|column| column.role == Some(role)))
}

impl Array<'_> {
    fn first_row(&self, program: &Program) -> Option<usize> {
        self.entries.iter().find_map(|entry| entry.open(program))
    }

    /// Whether its type and shape, or else its name, say that it is a register table.
    pub fn is_table(&self, program: &Program) -> bool {
        let row = self.first_row(program);
        let cells = row.map_or(self.entries.len(), |open| entries(program, open).len());
        let mut tokens = self
            .entries
            .iter()
            .flat_map(|entry| &program.tokens()[entry.value.clone()]);
        let is_other = tokens.any(|token| {
            token.text.starts_with('"')
                || token.text.starts_with("MEDIA_BUS_")
                || token.text.starts_with("V4L2_")
        });
        match (&self.kind, row) {
            _ if is_other || self.entries.is_empty() => false,
            (Type::Struct(members), _) => members.len() <= 6 && has_pair(&columns_of(members)),
            (Type::Unsettled(_), _) => true,
            (Type::Unknown(name), Some(_)) => {
                (1..=5).contains(&cells) && !names::is_foreign_type(name)
            }
            (Type::Unknown(name), None) => {
                names::suits_table(name) && !names::is_foreign_type(name)
            }
            (Type::Integer(_), Some(_)) => {
                cells == 2 || (3..=4).contains(&cells) && names::suits_table(&self.name)
            }
            (Type::Integer(kind), None) => {
                kind.bits <= 32
                    && cells >= 2
                    && (names::suits_table(&self.name) || self.is_in_pairs(program))
            }
            (Type::Other, _) => false,
        }
    }

    pub fn is_flat(&self, program: &Program) -> bool {
        self.holds_numbers() && self.first_row(program).is_none()
    }

    /// Whether a flat array has several lines, of two numbers each.
    fn is_in_pairs(&self, program: &Program) -> bool {
        let line = |entry: &Entry| {
            program
                .tokens()
                .get(entry.value.start)
                .map(|token| token.line)
        };
        let mut lines = self.entries.chunk_by(|one, next| line(one) == line(next));
        self.entries.len() > 2 && lines.all(|cells| cells.len() == 2)
    }

    pub fn holds_numbers(&self) -> bool {
        matches!(self.kind, Type::Integer(_)) && self.entries.len() > 1
    }

    pub fn read(&self, rows: &mut Collector) -> Result<()> {
        let program = rows.program;
        rows.check_whole(self.variable.extent.clone(), self.variable.open)?;
        if let Some(&at) = rows
            .patched
            .get(&*self.variable.declared.name)
            .filter(|_| !self.variable.is_const)
        {
            let error = input_error!("this changes {} at run time", self.name);
            return Err(rows.locate(at, error.because(Cause::NotConstant)));
        }
        let listed = self.rows(rows)?;
        let columns = self
            .columns(rows, &listed)
            .map_err(|error| rows.locate(self.start, error))?;
        let is_cci = self
            .variable
            .extent
            .clone()
            .take_while(|&at| at < self.variable.open)
            .any(|at| program.is(at, "cci_reg_sequence"));
        let origin = if is_cci { Origin::Cci } else { Origin::Array };
        let listed = match self.first_row(program) {
            Some(_) => listed,
            None => in_rows(listed, columns.len(), rows)?,
        };
        let (mut end, mut doubts) = (None, 0);
        for (number, (at, entries)) in listed.iter().enumerate() {
            // `{ }` holds no number to mistake.
            let is_end = entries.is_empty() && number + 1 == listed.len();
            let cells = cells(program, &columns, entries).map_err(|error| rows.locate(*at, error));
            doubts = rows.doubts.len();
            if is_end || rows.take(*at, &cells?, origin)? {
                end = Some(number);
                break;
            }
        }
        if let Some(rest @ [(at, _), ..]) = end.map(|end| &listed[end + 1..]) {
            if let Some(doubt) = rows.doubts.get(doubts) {
                return Err(doubt.clone());
            }
            let count = counted(rest.len() as u64, "row");
            tracing::warn!(
                "{}",
                rows.locate(
                    *at,
                    input_error!("skipped {count} after the end of the table")
                )
            );
        }
        rows.close(listed.last().map(|(at, _)| *at), end.is_some());
        Ok(())
    }

    /// Each with the token at which it begins. In a flat array each cell is one.
    fn rows(&self, rows: &Collector) -> Result<Vec<(usize, Vec<Entry>)>> {
        let (program, is_flat) = (rows.program, self.first_row(rows.program).is_none());
        let row = |(position, entry): (usize, &Entry)| {
            let (value, at) = (entry.value.clone(), entry.value.start);
            let error = match entry.open(program) {
                _ if !entry.is_at(program, position) => {
                    Error::input("this row has no certain place in the order")
                }
                Some(open) if program.after(open) == value.end => {
                    return Ok((at, entries(program, open)));
                }
                None if is_flat && !value.is_empty() => {
                    return Ok((at, vec![Entry { label: None, value }]));
                }
                _ => {
                    let unknown = program
                        .evaluate(value.clone())
                        .err()
                        .filter(|error| !error.is(Cause::NotConstant));
                    unknown.unwrap_or_else(|| input_error!("`{}` is not a row", rows.shown(value)))
                }
            };
            Err(rows.locate(at, error))
        };
        self.entries.iter().enumerate().map(row).collect()
    }

    fn columns(&self, rows: &Collector, listed: &[(usize, Vec<Entry>)]) -> Result<Vec<Column>> {
        let (program, given) = (rows.program, &rows.reading.columns);
        let unclear = |what: String| Err(Error::input(what).because(Cause::UnknownColumns));
        let element = match &self.kind {
            Type::Unsettled(at) => return Err(unsettled(&program.tokens()[*at])),
            Type::Struct(members) => {
                let mut columns = columns_of(members);
                if !given.is_empty() && given.len() != columns.len() {
                    return unclear(format!(
                        "{} has {} columns, not {}",
                        self.name,
                        columns.len(),
                        given.len()
                    ));
                }
                columns
                    .iter_mut()
                    .zip(given)
                    .for_each(|(column, role)| column.role = Some(*role));
                let names: Vec<&str> = members.iter().map(|member| &*member.name).collect();
                if !has_pair(&columns)
                    || given.is_empty()
                        && columns
                            .iter()
                            .filter(|c| c.role == Some(Role::Index))
                            .count()
                            > 1
                {
                    return unclear(format!(
                        "nothing tells which of `{}` are the index and the value",
                        names.join(", ")
                    ));
                }
                return Ok(columns);
            }
            Type::Integer(kind) => Some(*kind),
            Type::Unknown(_) => None,
            Type::Other => refuse!("{} is no array of numbers", self.name),
        };
        let of = |roles: &[Role], kind: Option<Integer>| {
            Ok(roles.iter().map(|&role| Column::of(role, kind)).collect())
        };
        let count = listed
            .iter()
            .map(|(_, cells)| cells.len())
            .max()
            .unwrap_or(0);
        let (first, is_flat) = (
            listed.first().map_or(&[][..], |(_, cells)| cells),
            self.first_row(program).is_none(),
        );
        let widths = rows.reading.widths;
        let [index, data] =
            [widths.index, widths.data].map(|bits| usize::from(bits.unwrap_or(8) / 8));
        let is_type = |entry: &Entry| {
            names_of(program, entry.value.clone(), Span::Cell)
                .into_iter()
                .any(names::is_plain_write)
        };
        match first {
            _ if !given.is_empty() => of(given, element),
            [labelled, ..] if labelled.member(program).is_some() => {
                let mut columns: Vec<Column> = Vec::new();
                for name in listed
                    .iter()
                    .flat_map(|(_, cells)| cells)
                    .filter_map(|cell| cell.member(program))
                {
                    if columns.len() < 64 && columns.iter().all(|column| *column.name != *name) {
                        columns.push(Column {
                            name: name.into(),
                            role: names::role(name),
                            kind: None,
                        });
                    }
                }
                Ok(columns)
            }
            // Bytes are the message as it is sent.
            _ if element.is_some_and(|kind| kind.bits == 8)
                && (is_flat || count == index + data) =>
            {
                of(
                    &[vec![Role::Index; index], vec![Role::Value; data]].concat(),
                    element,
                )
            }
            _ if count <= 2 => of(&[Role::Index, Role::Value], element),
            [kind, _, _] if count == 3 && is_type(kind) => {
                of(&[Role::Type, Role::Index, Role::Value], element)
            }
            [_, _, kind] if count == 3 && is_type(kind) => {
                of(&[Role::Index, Role::Value, Role::Type], element)
            }
            _ => unclear(format!(
                "nothing tells what the {count} columns of {} hold",
                self.name
            )),
        }
    }
}

/// Groups a flat array's cells. A line that divides a row shows that the columns are others.
fn in_rows(
    cells: Vec<(usize, Vec<Entry>)>,
    columns: usize,
    rows: &Collector,
) -> Result<Vec<(usize, Vec<Entry>)>> {
    let line = |at: usize| rows.program.tokens()[at].line;
    let is_packed = cells
        .windows(2)
        .any(|pair| line(pair[0].0) == line(pair[1].0))
        && rows.reading.columns.is_empty();
    let mut grouped: Vec<(usize, Vec<Entry>)> = Vec::new();
    let uneven = |at| {
        let error = input_error!("these numbers do not make whole rows of {columns}");
        rows.locate(at, error.because(Cause::UnknownColumns))
    };
    for (at, cell) in cells {
        match grouped.last_mut().filter(|(_, open)| open.len() < columns) {
            Some((start, _)) if is_packed && line(*start) != line(at) => {
                return Err(uneven(*start));
            }
            Some((_, open)) => open.extend(cell),
            None => grouped.push((at, cell)),
        }
    }
    // A terminator needs no value.
    let is_end = |row: &[Entry]| {
        let names = names_of(rows.program, row[0].value.clone(), Span::Cell).into_iter();
        names
            .filter_map(names::marker)
            .any(|(marker, certainty)| marker == Marker::End && certainty >= Certainty::Plain)
    };
    match grouped.last() {
        Some((at, last)) if last.len() < columns && !is_end(last) => Err(uneven(*at)),
        _ => Ok(grouped),
    }
}

/// One for each column. One that the row leaves out is empty, and so zero.
fn cells<'a>(program: &Program, columns: &'a [Column], entries: &[Entry]) -> Result<Vec<Cell<'a>>> {
    let mut cells: Vec<Cell> = columns.iter().map(|column| (column, 0..0)).collect();
    let mut next = 0;
    for entry in entries {
        let place = match entry.member(program) {
            Some(name) => columns.iter().position(|column| *column.name == *name),
            None => Some(next).filter(|_| entry.label.is_none()),
        };
        let Some(place) = place.filter(|&place| place < cells.len() && !entry.value.is_empty())
        else {
            return Err(
                input_error!("this row does not fit the {} columns", columns.len())
                    .because(Cause::UnknownColumns),
            );
        };
        (cells[place].1, next) = (entry.value.clone(), place + 1);
    }
    Ok(cells)
}
