//! Functions that make one call for each register.
//!
//! The statements are followed in order, on the path where no write fails. Whatever else could
//! change the writes, such as a loop, a branch or an unknown call, is refused.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use super::arguments;
use super::callees::{Callees, DEEPEST, Named, by_name, calls, count_writes, has_text, purpose};
use super::cells::{Cell, Collector, Column, Origin};
use super::expression;
use super::initialiser::Array;
use super::macros::Span;
use super::markers::names_of;
use super::names::{Purpose, Role};
use super::program::{Function, Type};
use super::token::Kind;
use crate::base::error::{Cause, Error, Result};
use crate::base::text::excerpt;

/// Of the functions and arrays that are followed, each time that they are.
const MOST_TOKENS: usize = 4_000_000;
pub struct Walker<'a, 'b> {
    rows: &'a mut Collector<'b>,
    arrays: Named<'a, Array<'b>>,
    callees: Callees<'b>,
    /// The variables that hold a call's result.
    results: HashSet<Rc<str>>,
    /// The first write's function and handle. Another of either may be a second chip's.
    writer: Option<String>,
    handle: Option<String>,
    /// What the outermost caller gave for each of the present function's parameters.
    given: HashMap<Rc<str>, String>,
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
        let (results, writer, handle, given, depth, tokens) = Default::default();
        let arrays = by_name(arrays, |array| &array.name);
        let callees = Callees::new(rows.program);
        Self {
            rows,
            arrays,
            results,
            writer,
            handle,
            given,
            depth,
            tokens,
            callees,
        }
    }

    pub fn function(&mut self, function: &Function, arguments: &[Range<usize>]) -> Result<()> {
        let (program, body) = (self.rows.program, self.rows.program.inside(function.open));
        self.spend(function.open, body.len())?;
        // Doubts are met statement by statement.
        self.rows.check_whole(0..0, function.open)?;
        let changed = body.clone().filter(|&at| {
            program.assigns(at + 1)
                || program.tokens()[at - 1].is_any(&["++", "--"])
                || program.is(at - 1, "&") && program.tokens()[at - 2].is_any(&["(", ","])
        });
        let changed: HashSet<_> = changed.map(|at| &program.tokens()[at].text).collect();
        let parameters = program.parameters.get(&function.name).into_iter().flatten();
        let given = parameters
            .clone()
            .zip(arguments)
            .map(|(own, argument)| (Rc::clone(&own.name), self.handle_in(argument.clone())));
        let given = given.collect();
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
            std::mem::replace(&mut self.given, given),
            std::mem::take(&mut self.results),
            program.arguments.replace(known),
        );
        self.block(body)?;
        (self.given, self.results, *program.arguments.borrow_mut()) = outer;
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
            if let Some(end) = self.doubtful_log(rest.clone()) {
                rest.start = end;
                continue;
            }
            let end = self.end_of(rest.clone());
            if !self.rows.program.tokens()[rest.start].is_any(&["{", "if"]) {
                self.rows.check_certain(rest.start..end)?;
            }
            flow = self.statement(rest.start..end)?;
            rest.start = end;
        }
        self.depth -= 1;
        Ok(flow)
    }

    /// The end of the messages that a range begins with, if they are what an open condition adds.
    fn doubtful_log(&self, range: Range<usize>) -> Option<usize> {
        let (program, first) = (self.rows.program, range.start + 1);
        program.doubt_in(range.start..first)?;
        // A macro such as `DBG("…")`, with a definition in each branch.
        if program.is(first, "(") {
            let is_plain =
                has_text(program, first) && calls(program, program.inside(first)).next().is_none();
            return is_plain.then(|| program.after(first));
        }
        let end = program.doubt_in(first..range.end)?;
        let is_log = |part: &Range<usize>| {
            calls(program, part.clone()).eq([part.start])
                && purpose(program, part.start) == Some(Purpose::Log)
        };
        (program.is(end - 1, ";") && program.split(first..end, ";").iter().all(is_log))
            .then_some(end + 1)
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
            start = if program.is(start, "{") {
                program.after(start)
            } else if program.is(start + 1, ":") {
                start + 2
            } else {
                let semicolon = program.outer(start..end).find(|&at| program.is(at, ";"));
                semicolon.map_or(end, |at| at + 1)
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
                self.check_statement(range.clone())?;
                self.expression(range)?;
                Ok(if word == "return" {
                    Flow::Returned
                } else {
                    Flow::On
                })
            }
        }
    }

    /// A name that stands alone, or before a call, is a macro that may hold writes.
    fn check_statement(&self, range: Range<usize>) -> Result<()> {
        let (program, at) = (self.rows.program, range.start);
        let (first, next) = (&program.tokens()[at], at + 1);
        let is_alone = range.len() <= 2 && !program.is(next, ":")
            || calls(program, next..range.end.min(next + 1))
                .next()
                .is_some();
        if first.name().is_some() && !first.is("return") && is_alone {
            return Err(self.rows.locate(at, expression::unknown(first)));
        }
        if first.kind == Kind::Mark && !first.is_any(&[";", "(", "*", "++", "--"]) {
            return Err(self.rows.locate(
                at,
                input_error!("`{}` is no statement", self.rows.shown(range)),
            ));
        }
        Ok(())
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
        self.rows.check_certain(range.clone())?;
        let mut made = calls(program, condition.clone()).peekable();
        let has_writes = made.peek().is_some() && made.all(|call| self.callees.writes(call) > 0);
        self.expression(condition.clone())?;
        let signs: Vec<_> = program
            .outer(condition.clone())
            .map(|at| &program.tokens()[at])
            .collect();
        let tokens = &program.tokens()[condition];
        let is_result = |name: &str| self.results.contains(name);
        let tests_result = has_writes
            || tokens.first().is_some_and(|first| is_result(&first.text)) && tokens.len() <= 4;
        let tests_failure = tests_result
            && !signs
                .iter()
                .any(|sign| sign.is_any(&["!", "==", ">=", ">", "&&"]));
        let acts = |range: Range<usize>| {
            calls(program, range).any(|call| purpose(program, call) != Some(Purpose::Log))
        };
        let leaves = |at: &usize| program.tokens()[*at].is_any(&["return", "goto", "break"]);
        // Where the test is not plainly of a failure, what is returned must be.
        let returns_error = |at: usize| {
            program.is(at + 1, "-")
                || names_of(program, at + 1..at + 2, Span::Cell) == ["false"] && has_writes
        };
        let stays = |range: Range<usize>, is_failure: bool| {
            range
                .filter(leaves)
                .all(|at| is_failure || returns_error(at))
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
        } else if !acts(yes.start..range.end) && stays(yes, tests_failure) && stays(no, false) {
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
                ) || self
                    .callees
                    .by_name
                    .contains_key(&*program.tokens()[call].text)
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
                if self.callees.writes(call) > 0 {
                    self.results.insert(Rc::clone(&result.text));
                } else {
                    self.results.remove(&result.text);
                }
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
        let own = self.callees.by_name.get(&**name).copied().flatten();
        let own_writes = own.map_or(0, |own| self.callees.writes_of(own, 0));
        match (purpose(program, at), self.whole_array(&arguments), own) {
            // What a function is seen to do beats what it is called.
            (Some(Purpose::Log | Purpose::Wait(_)), _, Some(function)) if own_writes > 0 => {
                self.function(function, &arguments)
            }
            (Some(Purpose::Log), ..) => Ok(()),
            (Some(Purpose::WriteTable | Purpose::Write(_)), Some(array), _) => {
                self.check_handle(
                    at,
                    Some(arguments[0].clone())
                        .filter(|first| !program.is(first.start, &array.name)),
                )?;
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
            // One that makes several writes may go through a window.
            (Some(Purpose::Write(bits)), ..)
                if arguments.len() >= 2
                    && own.is_none_or(|own| own_writes < 2 || count_writes(program, own).0 < 2) =>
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

    /// These tokens, with each parameter as the outermost caller gave it.
    fn handle_in(&self, range: Range<usize>) -> String {
        let tokens = self.rows.program.tokens()[range].iter().take(16);
        excerpt(
            &tokens
                .map(|token| {
                    self.given
                        .get(&token.text)
                        .map_or(&*token.text, String::as_str)
                })
                .collect::<String>(),
        )
    }

    /// The handle is an argument, or else the object whose method is called.
    fn check_handle(&mut self, call: usize, argument: Option<Range<usize>>) -> Result<()> {
        let is_method = self.rows.program.tokens()[call - 1].is_any(&[".", "->"]);
        let handle = self.handle_in(if is_method {
            call - 2..call - 1
        } else {
            argument.unwrap_or_default()
        });
        match self.handle.get_or_insert_with(|| handle.clone()) {
            first if *first == handle => Ok(()),
            first => {
                let error = input_error!(
                    "this call writes through `{handle}`, which may be another chip than `{first}`"
                );
                Err(self.rows.locate(
                    call,
                    error.with_hint("take each chip's own table or function with --section"),
                ))
            }
        }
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
                && !tokens.iter().any(|t| t.is_any(&["-", "+"]))
                && (tokens[tokens.len() - 1].is(")")
                    || program
                        .evaluate(each.end - 1..each.end)
                        .is_ok_and(|n| n.value == 2)
                        && array.is_flat(program));
            is_size
                || program.is(each.start, "&")
                || program.evaluate(each.clone()).is_ok_and(|n| n.value == 0)
        };
        (place <= 1 && arguments[place + 1..].iter().all(is_harmless)).then_some(array)
    }

    fn write(&mut self, at: usize, bits: Option<u8>, arguments: &[Range<usize>]) -> Result<()> {
        let name = &*self.rows.program.tokens()[at].text;
        let columns =
            arguments::columns(self.rows.program, self.rows.reading, name, bits, arguments)
                .map_err(|error| self.rows.locate(at, error))?;
        let cells: Vec<Cell> = columns.iter().zip(arguments.iter().cloned()).collect();
        let is_cci = name.starts_with("cci_");
        let handle = cells
            .first()
            .filter(|(column, _)| column.role == Some(Role::Skip));
        self.check_handle(at, handle.map(|(_, range)| range.clone()))?;
        let family = if is_cci || name.starts_with("regmap_") {
            "regmap"
        } else {
            name
        };
        if self.writer.get_or_insert_with(|| family.into()) != family {
            let error = input_error!(
                "{}() may write to another chip, or in another way, than the calls before it",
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
}
