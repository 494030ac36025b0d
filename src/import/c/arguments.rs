//! Which arguments of a call that writes are its index, its value and the rest.

use std::ops::Range;
use std::rc::Rc;

use super::callees::is_variable;
use super::cells::{Column, Reading};
use super::macros::Span;
use super::markers::names_of;
use super::names::{self, Role};
use super::program::{Program, Type};
use crate::base::error::{Cause, Result};
use crate::base::text::excerpt;

/// By the user's word, by the function's parameters, or else by what the arguments look like.
pub fn columns(
    program: &Program,
    reading: &Reading,
    name: &str,
    bits: Option<u8>,
    arguments: &[Range<usize>],
) -> Result<Vec<Column>> {
    let unclear = |what: &str| {
        Err(input_error!("nothing tells {what} {}()", excerpt(name)).because(Cause::UnknownColumns))
    };
    let of = |roles: &[Role]| Ok(roles.iter().map(|&role| Column::of(role, None)).collect());
    if reading.columns.len() == arguments.len() {
        return of(&reading.columns);
    }
    if bits.is_some_and(|bits| reading.widths.data != Some(bits)) {
        let error = input_error!(
            "the name {} may mean other widths than the chip's",
            excerpt(name)
        );
        let hint = "if it writes one ordinary value, give --columns with a word for each argument, such as skip,index,value";
        return Err(error
            .with_hint(hint)
            .because(Cause::UnknownCall(excerpt(name))));
    }
    let first = program.tokens()[arguments[0].clone()]
        .last()
        .and_then(|token| token.name());
    let is_handle = is_variable(program, arguments[0].clone())
        && first
            .and_then(names::role)
            .is_none_or(|role| role == Role::Chip);
    if let Some(parameters) = program
        .parameters
        .get(name)
        .filter(|all| all.len() == arguments.len())
    {
        let mut columns: Vec<Column> = (parameters.iter())
            .map(|each| match each.kind {
                Type::Integer(kind) => Column {
                    name: Rc::clone(&each.name),
                    role: names::role(&each.name),
                    kind: Some(kind),
                },
                Type::Unknown(_) => Column {
                    name: Rc::clone(&each.name),
                    role: names::role(&each.name),
                    kind: None,
                },
                _ => Column::of(Role::Skip, None),
            })
            .collect();
        let count =
            |columns: &[Column], role| columns.iter().filter(|c| c.role == Some(role)).count();
        // In `(addr, reg, value)` the first is the chip's.
        if columns[0].role.is_none_or(|role| role == Role::Chip)
            || count(&columns, Role::Index) == 2 && columns[0].role == Some(Role::Index)
        {
            columns[0].role = Some(if is_variable(program, arguments[0].clone()) {
                Role::Skip
            } else {
                Role::Chip
            });
        }
        if (count(&columns, Role::Index), count(&columns, Role::Value)) == (1, 1) {
            return Ok(columns);
        }
    }
    let is_size = |at: usize| {
        names_of(program, arguments[at].clone(), Span::Cell)
            .into_iter()
            .any(names::is_plain_write)
    };
    let is_chip = || {
        names_of(program, arguments[0].clone(), Span::Cell)
            .into_iter()
            .any(|name| name.ends_with("ADDR") || names::role(name) == Some(Role::Chip))
    };
    match arguments.len() {
        2 => of(&[Role::Index, Role::Value]),
        3 if is_handle => of(&[Role::Skip, Role::Index, Role::Value]),
        3 if is_chip() => of(&[Role::Chip, Role::Index, Role::Value]),
        4 if is_handle && is_size(2) => of(&[Role::Skip, Role::Index, Role::Size, Role::Value]),
        4 if is_handle && program.is(arguments[3].start, "&") => {
            of(&[Role::Skip, Role::Index, Role::Value, Role::Skip])
        }
        _ => unclear("which arguments are the index and the value of"),
    }
}
