//! Functions that make one call for each register.
//!
//! The statements are followed in order, on the path where no write fails. Whatever else could
//! change the writes, such as a loop, a branch or an unknown call, is refused.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use super::cells::{Cell, Collector, Column, Origin};
use super::initialiser::Array;
use super::macros::Span;
use super::markers::names_of;
use super::names::{self, Purpose, Role};
use super::program::{Function, Program, Type};
use super::token::Kind;
use crate::base::error::{Cause, Error, Result};
use crate::base::text::excerpt;

const DEEPEST: usize = 64;
/// Of the functions and arrays that are followed, each time that they are.
const MOST_TOKENS: usize = 4_000_000;
/// Words that a bracket follows, and that are no calls.
const KEYWORDS: [&str; 7] = ["if", "while", "for", "switch", "return", "sizeof", "else"];

/// The name of each call, outer ones first.
fn calls(program: &Program, range: Range<usize>) -> impl Iterator<Item = usize> {
    let is_call = |&at: &usize| {
        let token = &program.tokens()[at];
        token.kind == Kind::Name && program.is(at + 1, "(") && !token.is_any(&KEYWORDS)
    };
    range.filter(is_call)
}

fn purpose(program: &Program, call: usize) -> Option<Purpose> {
    names::purpose(&program.tokens()[call].text)
}

/// Whether a name in these tokens has a small letter, as a variable's has, and is no constant's.
fn is_variable(program: &Program, range: Range<usize>) -> bool {
    let is_small = |name: &str| name.contains(|letter: char| letter.is_ascii_lowercase());
    program.tokens()[range.clone()]
        .iter()
        .any(|t| t.name().is_some_and(is_small))
        && program.evaluate(range).is_err()
}

/// How many calls of a function write a register, and how many of those have nothing but constants
/// between their handle and their `&result`.
pub fn count_writes(program: &Program, function: &Function) -> (usize, usize) {
    let is_write = |&call: &usize| matches!(purpose(program, call), Some(Purpose::Write(_)));
    let is_fixed = |&call: &usize| {
        let arguments = program.split(program.inside(call + 1), ",");
        let mut numbers = arguments.iter().skip(usize::from(arguments.len() > 2));
        arguments.len() >= 2
            && numbers
                .all(|each| program.is(each.start, "&") || !is_variable(program, each.clone()))
    };
    let writes: Vec<usize> = calls(program, program.inside(function.open))
        .filter(is_write)
        .collect();
    (
        writes.len(),
        writes.iter().filter(|call| is_fixed(call)).count(),
    )
}

/// By name. One that two share is `None`.
type Named<'a, T> = HashMap<&'a str, Option<&'a T>>;

fn by_name<'a, T>(all: &'a [T], name: fn(&T) -> &str) -> Named<'a, T> {
    let mut named = Named::new();
    for each in all {
        named
            .entry(name(each))
            .and_modify(|old| *old = None)
            .or_insert(Some(each));
    }
    named
}

pub struct Walker<'a, 'b> {
    rows: &'a mut Collector<'b>,
    arrays: Named<'a, Array<'b>>,
    functions: Named<'b, Function>,
    /// The variables that hold a call's result.
    results: HashSet<Rc<str>>,
    /// The first write's function and handle. A second pair may be a second chip's.
    writer: Option<String>,
    handle: Option<String>,
    /// By each function's brace.
    compounds: HashMap<usize, bool>,
    depth: usize,
    tokens: usize,
}

/// Whether the function goes on after a statement.
#[derive(PartialEq)]
enum Flow {
    On,
    Returned,
}

impl<'a, 'b> Walker<'a, 'b> {
    pub fn new(rows: &'a mut Collector<'b>, arrays: &'a [Array<'b>]) -> Self {
        let (results, writer, handle, compounds, depth, tokens) = Default::default();
        let arrays = by_name(arrays, |array| &array.name);
        let functions = by_name(&rows.program.functions, |function| &function.name);
        Self {
            rows,
            arrays,
            results,
            writer,
            handle,
            compounds,
            depth,
            tokens,
            functions,
        }
    }

    pub fn function(&mut self, function: &Function, arguments: &[Range<usize>]) -> Result<()> {
        let (program, body) = (self.rows.program, self.rows.program.inside(function.open));
        self.spend(function.open, body.len())?;
        self.rows.check_whole(body.clone(), function.open)?;
        let changed = body.clone().filter(|&at| {
            program.assigns(at + 1)
                || program.tokens()[at - 1].is_any(&["++", "--"])
                || program.is(at - 1, "&") && program.tokens()[at - 2].is_any(&["(", ","])
        });
        let changed: HashSet<_> = changed.map(|at| &program.tokens()[at].text).collect();
        let parameters = program.parameters.get(&function.name).into_iter().flatten();
        let known = parameters
            .zip(arguments)
            .filter_map(|(parameter, argument)| {
                let number = program
                    .evaluate(argument.clone())
                    .ok()
                    .filter(|_| !changed.contains(&parameter.name))?;
                Some((
                    Rc::clone(&parameter.name),
                    match parameter.kind {
                        Type::Integer(kind) => kind.of(number.value),
                        _ => number,
                    },
                ))
            });
        let known = known.collect();
        let outer = (
            self.handle.take(),
            std::mem::take(&mut self.results),
            program.arguments.replace(known),
        );
        self.block(body)?;
        (self.handle, self.results, *program.arguments.borrow_mut()) = outer;
        Ok(())
    }

    fn spend(&mut self, at: usize, tokens: usize) -> Result<()> {
        self.tokens += tokens + 1;
        if self.depth > DEEPEST || self.tokens > MOST_TOKENS {
            let limit = format!("{DEEPEST} calls and blocks deep, or {MOST_TOKENS} tokens in all");
            return Err(self
                .rows
                .locate(at, input_error!("this is past the limit of {limit}")));
        }
        Ok(())
    }

    fn refusal(&self, at: usize, what: &str) -> Error {
        let error = input_error!("{what}, so the writes are known only at run time");
        self.rows.locate(at, error.because(Cause::NotConstant))
    }

    fn block(&mut self, mut rest: Range<usize>) -> Result<Flow> {
        self.depth += 1;
        let mut flow = Flow::On;
        while !rest.is_empty() && flow == Flow::On {
            self.spend(rest.start, 0)?;
            let end = self.end_of(rest.clone());
            flow = self.statement(rest.start..end)?;
            rest.start = end;
        }
        self.depth -= 1;
        Ok(flow)
    }

    /// Where the first statement of a range ends.
    fn end_of(&self, Range { mut start, end }: Range<usize>) -> usize {
        let program = self.rows.program;
        let mut open_ifs = 0;
        while start < end {
            if program.is(start, "if") && program.is(start + 1, "(") {
                (start, open_ifs) = (program.after(start + 1), open_ifs + 1);
                continue;
            }
            start = match program.outer(start..end).find(|&at| program.is(at, ";")) {
                _ if program.is(start, "{") => program.after(start),
                _ if program.is(start + 1, ":") => start + 2,
                semicolon => semicolon.map_or(end, |at| at + 1),
            };
            if open_ifs == 0 || !program.is(start, "else") {
                break;
            }
            (start, open_ifs) = (start + 1, open_ifs - 1);
        }
        start.min(end)
    }

    fn statement(&mut self, range: Range<usize>) -> Result<Flow> {
        let (program, at) = (self.rows.program, range.start);
        match &*program.tokens()[at].text {
            "{" => self.block(program.inside(at)),
            "if" if program.is(at + 1, "(") => self.branch(range),
            "do" if program.is(at + 1, "{") && self.is_single_pass(at + 1) => {
                self.block(program.inside(at + 1))
            }
            word @ ("do" | "for" | "while" | "switch" | "goto" | "break" | "continue" | "else") => {
                Err(self.refusal(at, &format!("here is a `{word}`")))
            }
            word => {
                self.expression(range)?;
                Ok(if word == "return" {
                    Flow::Returned
                } else {
                    Flow::On
                })
            }
        }
    }

    /// Whether this is the brace of `do { … } while (0)`.
    fn is_single_pass(&self, open: usize) -> bool {
        let (program, next) = (self.rows.program, self.rows.program.after(open));
        program.is(next, "while")
            && program.is(next + 1, "(")
            && program
                .evaluate(program.inside(next + 1))
                .is_ok_and(|n| n.value == 0)
    }

    fn branch(&mut self, range: Range<usize>) -> Result<Flow> {
        let (program, at) = (self.rows.program, range.start);
        let (condition, start) = (program.inside(at + 1), program.after(at + 1).min(range.end));
        let yes = start..self.end_of(start..range.end);
        let no = (yes.end + 1).min(range.end)..range.end;
        if let Ok(number) = program.evaluate(condition.clone()) {
            return self.block(if number.value != 0 { yes } else { no });
        }
        let has_calls = calls(program, condition.clone()).next().is_some();
        self.expression(condition.clone())?;
        let tokens = &program.tokens()[condition];
        let is_result = |name: &str| self.results.contains(name);
        let tests_result =
            has_calls || tokens.iter().filter_map(|t| t.name()).any(is_result) && tokens.len() <= 4;
        let acts = |range: Range<usize>| {
            calls(program, range).any(|call| purpose(program, call) != Some(Purpose::Log))
        };
        let leaves = |at: &usize| program.tokens()[*at].is_any(&["return", "goto", "break"]);
        // With no result to test, only the return of an error is off the path.
        let stays = |range: Range<usize>| {
            range
                .filter(leaves)
                .all(|at| tests_result || program.is(at + 1, "-"))
        };
        let is_success = match tokens {
            [not, result] => not.is("!") && is_result(&result.text),
            [result, equals, zero] => is_result(&result.text) && equals.is("==") && zero.is("0"),
            _ => false,
        };
        if is_success
            && acts(yes.clone())
            && !acts(no.clone())
            && !yes.clone().any(|at| leaves(&at))
        {
            self.block(yes)
        } else if [yes, no]
            .into_iter()
            .all(|each| !acts(each.clone()) && stays(each))
        {
            Ok(Flow::On)
        } else {
            Err(self.refusal(at, "this condition could go either way"))
        }
    }

    fn expression(&mut self, range: Range<usize>) -> Result<()> {
        let program = self.rows.program;
        let mut next = range.start;
        for call in calls(program, range.clone()) {
            if call < next {
                if matches!(
                    purpose(program, call),
                    Some(Purpose::Write(_) | Purpose::WriteTable)
                ) || self.functions.contains_key(&*program.tokens()[call].text)
                {
                    return Err(self.refusal(call, "this call is within another"));
                }
                continue;
            }
            // In `a() || b()` the second is made if the first works. Nothing else may stand before it.
            let before = &program.tokens()[next..call];
            if before.iter().any(|t| t.is_any(&["?", "&&"]))
                || next == range.start && before.iter().any(|t| t.is("||"))
            {
                return Err(self.refusal(call, "this call depends on a condition"));
            }
            if let [.., result, sign] = before
                && sign.is_any(&["=", "|=", "+=", "&="])
            {
                self.results.insert(Rc::clone(&result.text));
            }
            next = program.after(call + 1);
            self.call(call)?;
        }
        Ok(())
    }

    fn call(&mut self, at: usize) -> Result<()> {
        let program = self.rows.program;
        let (name, arguments) = (
            &program.tokens()[at].text,
            program.split(program.inside(at + 1), ","),
        );
        let own = self.functions.get(&**name).copied().flatten();
        match (names::purpose(name), self.whole_array(&arguments), own) {
            (Some(Purpose::Log), ..) => Ok(()),
            (Some(Purpose::WriteTable | Purpose::Write(_)), Some(array), _) => {
                self.spend(at, array.variable.extent.len())?;
                // The caller's arguments are not the array's names.
                let outer = program.arguments.take();
                array
                    .read(self.rows)
                    .map(|()| *program.arguments.borrow_mut() = outer)
            }
            (Some(Purpose::Wait(unit)), ..) if !arguments.is_empty() => {
                let place = if name.contains("range") {
                    0
                } else {
                    arguments.len() - 1
                };
                let time = self
                    .rows
                    .number(&(&Column::of(Role::Value, None), arguments[place].clone()));
                time.and_then(|time| self.rows.wait(at, time, unit))
                    .map_err(|error| self.rows.locate(at, error))
            }
            (Some(Purpose::Write(bits)), ..)
                if arguments.len() >= 2 && !own.is_some_and(|own| self.is_compound(own)) =>
            {
                self.write(at, bits, &arguments)
            }
            (_, _, Some(function)) => self.function(function, &arguments),
            _ => {
                let name = excerpt(name);
                let error = input_error!("nothing tells what {name}() does");
                Err(self
                    .rows
                    .locate(at, error.because(Cause::UnknownCall(name))))
            }
        }
    }

    /// Whether it makes several writes, whatever its name says, as one that goes through a window does.
    fn is_compound(&mut self, function: &'b Function) -> bool {
        let program = self.rows.program;
        *self
            .compounds
            .entry(function.open)
            .or_insert_with(|| count_writes(program, function).0 > 1)
    }

    /// The one array among a call's arguments, unless another of them could be a count of its rows.
    fn whole_array(&self, arguments: &[Range<usize>]) -> Option<&'a Array<'b>> {
        let program = self.rows.program;
        let named = |each: &Range<usize>| {
            *self
                .arrays
                .get(&*program.tokens()[each.start].text)
                .filter(|_| each.len() == 1)?
        };
        let (place, array) = arguments
            .iter()
            .enumerate()
            .find_map(|(place, each)| Some((place, named(each)?)))?;
        let is_harmless = |each: &Range<usize>| {
            let tokens = &program.tokens()[each.clone()];
            let is_size = tokens.iter().any(|t| t.is(&array.name))
                && tokens.len() > 1
                && !tokens.iter().any(|t| t.is_any(&["-", "+"]));
            is_size
                || program.is(each.start, "&")
                || program.evaluate(each.clone()).is_ok_and(|n| n.value == 0)
        };
        (place <= 1 && arguments[place + 1..].iter().all(is_harmless)).then_some(array)
    }

    fn write(&mut self, at: usize, bits: Option<u8>, arguments: &[Range<usize>]) -> Result<()> {
        let name = &*self.rows.program.tokens()[at].text;
        let columns = self
            .columns(name, bits, arguments)
            .map_err(|error| self.rows.locate(at, error))?;
        let cells: Vec<Cell> = columns.iter().zip(arguments.iter().cloned()).collect();
        let is_cci = name.starts_with("cci_");
        let handle = cells
            .first()
            .filter(|(column, _)| column.role == Some(Role::Skip));
        let handle = handle.map_or(String::new(), |(_, range)| self.rows.shown(range.clone()));
        let family = if is_cci || name.starts_with("regmap_") {
            "regmap"
        } else {
            name
        };
        if self.writer.get_or_insert_with(|| family.into()) != family
            || *self.handle.get_or_insert_with(|| handle.clone()) != handle
        {
            let error = input_error!(
                "{}({handle}...) may write to another chip, or in another way, than the calls before it",
                excerpt(name)
            );
            return Err(self
                .rows
                .locate(at, error.because(Cause::UnknownCall(excerpt(name)))));
        }
        let is_masked_out = |cell: &Cell| {
            cell.0.role == Some(Role::Mask) && matches!(self.rows.number(cell), Ok(0))
        };
        if cells.iter().any(is_masked_out)
            || self
                .rows
                .take(at, &cells, if is_cci { Origin::Cci } else { Origin::Call })?
        {
            return Err(self.rows.locate(
                at,
                Error::input("this call writes nothing").because(Cause::UnknownColumns),
            ));
        }
        Ok(())
    }

    /// By the user's word, by the function's parameters, or else by what the arguments look like.
    fn columns(
        &self,
        name: &str,
        bits: Option<u8>,
        arguments: &[Range<usize>],
    ) -> Result<Vec<Column>> {
        let (program, reading) = (self.rows.program, self.rows.reading);
        let unclear = |what: &str| {
            Err(input_error!("nothing tells {what} {}()", excerpt(name))
                .because(Cause::UnknownColumns))
        };
        let of = |roles: &[Role]| Ok(roles.iter().map(|&role| Column::of(role, None)).collect());
        if reading.columns.len() == arguments.len() {
            return of(&reading.columns);
        }
        if bits.is_some_and(|bits| reading.widths.data != Some(bits)) {
            let error = input_error!(
                "the name {} suggests other widths than the chip's",
                excerpt(name)
            );
            return Err(error.because(Cause::UnknownCall(excerpt(name))));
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
}
