//! The calls in some code, and what is known of the functions that they call.

use std::collections::HashMap;
use std::ops::Range;

use super::names::{self, Purpose};
use super::program::{Function, Program};
use super::token::Kind;

/// Of calls and blocks.
pub const DEEPEST: usize = 64;
/// Words that a bracket follows, and that are no calls.
const KEYWORDS: [&str; 7] = ["if", "while", "for", "switch", "return", "sizeof", "else"];

/// The name of each call, outer ones first.
pub fn calls(program: &Program, range: Range<usize>) -> impl Iterator<Item = usize> {
    let is_call = |&at: &usize| {
        let token = &program.tokens()[at];
        token.kind == Kind::Name && program.is(at + 1, "(") && !token.is_any(&KEYWORDS)
    };
    range.filter(is_call)
}

pub fn purpose(program: &Program, call: usize) -> Option<Purpose> {
    let name = &program.tokens()[call].text;
    // `set_log_curve(2)` is no message.
    let prints = || name.contains("print") || has_text(program, call + 1);
    names::purpose(name).filter(|purpose| *purpose != Purpose::Log || prints())
}

pub fn has_text(program: &Program, open: usize) -> bool {
    program
        .outer(program.inside(open))
        .take(16)
        .any(|at| program.tokens()[at].text.starts_with('"'))
}

/// Whether a name in these tokens has a small letter, as a variable's has, and is no constant's.
pub fn is_variable(program: &Program, range: Range<usize>) -> bool {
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
pub type Named<'a, T> = HashMap<&'a str, Option<&'a T>>;

pub fn by_name<'a, T>(all: &'a [T], name: fn(&T) -> &str) -> Named<'a, T> {
    let mut named = Named::new();
    for each in all {
        named
            .entry(name(each))
            .and_modify(|old| *old = None)
            .or_insert(Some(each));
    }
    named
}

/// The source's own functions.
pub struct Callees<'a> {
    program: &'a Program,
    pub by_name: Named<'a, Function>,
    /// How many writes each makes, by its brace. Two stands for more too.
    counts: HashMap<usize, usize>,
}

impl<'a> Callees<'a> {
    pub fn new(program: &'a Program) -> Self {
        let by_name = by_name(&program.functions, |function| &function.name);
        Self {
            program,
            by_name,
            counts: HashMap::new(),
        }
    }

    /// How many writes a call makes, as far as two.
    pub fn writes(&mut self, call: usize) -> usize {
        self.writes_within(call, 0)
    }

    fn writes_within(&mut self, call: usize, depth: usize) -> usize {
        let program = self.program;
        match (
            purpose(program, call),
            self.by_name.get(&*program.tokens()[call].text).copied(),
        ) {
            (Some(Purpose::Write(_) | Purpose::WriteTable), _) => 1,
            (_, Some(Some(own))) => self.writes_of(own, depth + 1),
            (_, own) => own.iter().len(),
        }
    }

    pub fn writes_of(&mut self, function: &Function, depth: usize) -> usize {
        let program = self.program;
        if let Some(count) = self
            .counts
            .get(&function.open)
            .copied()
            .or((depth > DEEPEST).then_some(2))
        {
            return count;
        }
        // For a function that calls itself.
        self.counts.insert(function.open, 0);
        let each = calls(program, program.inside(function.open))
            .map(|call| self.writes_within(call, depth));
        let count = each.sum::<usize>().min(2);
        self.counts.insert(function.open, count);
        count
    }
}
