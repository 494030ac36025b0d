//! Which rows end a table or wait. Only a name or the user decides that: a number can merely raise
//! a doubt, since one driver's wait is another's end, and a third's page register.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::str::FromStr;
use std::time::Duration;

use super::expression::Number;
use super::macros::Span;
use super::names::{self, Certainty, Marker, Purpose, Role};
use super::program::Program;
use crate::base::error::{Cause, Error, Result};
use crate::base::names::choose;
use crate::base::number;
use crate::base::text::{excerpt, refusal};

/// The user's word on what a row means: `KEY=end`, `wait`, `wait-us` or `write`.
#[derive(Clone)]
pub struct Rule {
    key: Key,
    marker: Option<Marker>,
}

#[derive(Clone)]
enum Key {
    Name(String),
    /// An index, and perhaps a value.
    Numbers(u32, Option<u32>),
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let unclear = || {
            refusal(
                text,
                "is not NAME, INDEX or INDEX:VALUE, then =end, =wait or =write",
            )
        };
        let (key, meaning) = text.split_once('=').ok_or_else(unclear)?;
        let meanings = [
            ("end", Some(Marker::End)),
            ("wait", Some(Marker::Wait(Duration::from_millis(1)))),
            ("wait-us", Some(Marker::Wait(Duration::from_micros(1)))),
            ("write", None),
        ];
        let key = match key.split_once(':') {
            Some((index, value)) => {
                Key::Numbers(number::parse(index)?, Some(number::parse(value)?))
            }
            None if key.starts_with(|c: char| c.is_ascii_digit()) => {
                Key::Numbers(number::parse(key)?, None)
            }
            None => Key::Name(key.into()),
        };
        let marker = choose("meaning", meaning, &meanings)?;
        Ok(Self { key, marker })
    }
}

/// The names that stand for the whole of a cell, innermost first.
pub fn names_of(program: &Program, cell: Range<usize>, span: Span) -> Vec<&str> {
    let tokens = &program.tokens()[cell];
    let mut bare = tokens.iter().filter(|token| !token.is_any(&["(", ")"]));
    let own = bare
        .next()
        .filter(|_| bare.next().is_none() && span == Span::Cell);
    let makers = program.source.macros.makers(tokens);
    let makers = makers
        .filter(|(_, each)| *each == span)
        .map(|(name, _)| name);
    own.and_then(|token| token.name())
        .into_iter()
        .chain(makers)
        .collect()
}

/// What drivers give their markers.
fn is_extreme(index: i128) -> bool {
    matches!(index, 0xFE | 0xFF | 0xFF00.. | ..0)
}

/// The unit and the variable of the wait that is called here, if it passes that on as it is. One name
/// stands for milliseconds in one driver, and for microseconds in the next.
pub fn plain_wait(program: &Program, call: usize) -> Option<(Duration, &str)> {
    let name = program
        .tokens()
        .get(call)?
        .name()
        .filter(|_| program.is(call + 1, "("))?;
    let time = program.tokens()[program.inside(call + 1)]
        .iter()
        .take(16)
        .take_while(|token| !token.is(","));
    let is_scaled = time.clone().any(|token| token.is_any(&["*", "/", "<<"]));
    match (
        time.last()?.name().filter(|_| !is_scaled)?,
        names::purpose(name)?,
    ) {
        (variable, Purpose::Wait(unit)) => Some((unit, variable)),
        _ => None,
    }
}

pub enum Verdict {
    /// With a doubt, where its number is an ordinary register's.
    Marker(Marker, Option<Error>),
    /// The user has said that it is a write.
    Write,
    /// No name marks it.
    Unmarked,
}

pub struct Markers<'a> {
    program: &'a Program,
    rules: &'a [Rule],
    /// The numbers with which the source's code compares an index, each with the unit of a wait that follows.
    tested: HashMap<i128, Option<Duration>>,
    /// Those of the named markers in the rows so far.
    met: HashSet<i128>,
}

impl<'a> Markers<'a> {
    pub fn new(program: &'a Program, rules: &'a [Rule]) -> Self {
        let tokens = program.tokens();
        let is_index = |at: usize| tokens[at].name().and_then(names::role) == Some(Role::Index);
        let operands = (1..tokens.len().saturating_sub(1)).filter_map(|at| {
            let operand = at + 1..program.after(at + 1);
            let is_marker = || {
                names_of(program, operand.clone(), Span::Cell)
                    .into_iter()
                    .any(|name| names::marker(name).is_some())
            };
            let is_test = tokens[at].is_any(&["==", "!="]) && is_index(at - 1)
                || tokens[at].is("case") && is_marker();
            let number = is_test.then(|| program.evaluate(operand.clone()).ok())??;
            let wait = (operand.end..operand.end + 4).find_map(|call| plain_wait(program, call));
            Some((number.value, wait.map(|(unit, _)| unit)))
        });
        let (tested, met) = (operands.collect(), HashSet::new());
        Self {
            program,
            rules,
            tested,
            met,
        }
    }

    /// Of a row, by its cell of index or type. `value` is asked for only where a rule needs it.
    pub fn judge(
        &mut self,
        cell: Range<usize>,
        role: Role,
        value: &dyn Fn() -> Option<i128>,
    ) -> Result<Verdict> {
        let number = self
            .program
            .evaluate(cell.clone())
            .ok()
            .map(|Number { value, .. }| value);
        let mut names = names_of(self.program, cell.clone(), Span::Cell);
        // `#define INIT_END {0x0100, 1}` is a write, whatever it is called.
        if names.is_empty() && number.is_some_and(|n| is_extreme(n) || n == 0) {
            names = names_of(self.program, cell, Span::Row);
        }
        let is_marked = names
            .iter()
            .filter_map(|name| names::marker(name))
            .any(|(_, certainty)| certainty >= Certainty::Plain);
        let applies = |rule: &&Rule| match &rule.key {
            Key::Name(name) => names.contains(&&**name),
            &Key::Numbers(index, wanted) => {
                role == Role::Index
                    && !is_marked
                    && number == Some(index.into())
                    && wanted.is_none_or(|w| value() == Some(w.into()))
            }
        };
        if let Some(rule) = self.rules.iter().rev().find(applies) {
            return Ok(rule
                .marker
                .map_or(Verdict::Write, |marker| Verdict::Marker(marker, None)));
        }
        let named = names
            .iter()
            .filter_map(|name| Some((*name, names::marker(name)?)));
        let Some((name, (marker, certainty))) = named.max_by_key(|(_, (_, certainty))| *certainty)
        else {
            return Ok(Verdict::Unmarked);
        };
        if role == Role::Index && names.iter().any(|name| names::width(name).is_some()) {
            return Ok(Verdict::Unmarked);
        }
        let unit = number.and_then(|number| self.tested.get(&number));
        let (is_tested, is_high, is_low) = (
            unit.is_some(),
            number.is_some_and(is_extreme),
            matches!(number, Some(0 | 1)),
        );
        let is_ordinary = number.is_some() && !(is_tested || is_high || is_low);
        let unclear = || {
            let name = excerpt(name);
            input_error!("{name} could be a marker or a register").because(Cause::MaybeMarker(name))
        };
        let doubt = match certainty {
            _ if role == Role::Type || is_tested && (is_high || is_low) => None,
            Certainty::Sure => None,
            Certainty::Plain => is_ordinary.then(unclear),
            Certainty::Probable if !is_ordinary => None,
            // Only these two are often real registers.
            Certainty::Likely if is_high => matches!(number, Some(0xFE | 0xFF)).then(unclear),
            Certainty::Likely if is_low || is_tested => return Err(unclear()),
            Certainty::Faint if is_high || number == Some(0) => return Err(unclear()),
            _ => return Ok(Verdict::Unmarked),
        };
        let marker = match (marker, unit) {
            (Marker::Wait(_), Some(&Some(unit))) => Marker::Wait(unit),
            _ => marker,
        };
        self.met.extend(number.filter(|_| role == Role::Index));
        Ok(Verdict::Marker(marker, doubt))
    }

    /// The doubt about an unmarked row, if its numbers are those of a marker here or elsewhere.
    pub fn doubt(&self, index: u32, value: u64, is_last: bool, has_end: bool) -> Option<Error> {
        let number = i128::from(index);
        let is_special = self.met.contains(&number)
            || self.tested.contains_key(&number) && (is_extreme(number) || index == 0);
        let is_usual_end = matches!((index, value), (0xFF, 0xFF))
            || is_last && matches!((index, value), (0, 0) | (0xFF, _));
        let key = match () {
            () if !has_end && is_usual_end => format!("{index:#04X}:{value:#04X}"),
            () if is_special || !has_end && index >= 0xFFFE => format!("{index:#04X}"),
            () => return None,
        };
        let error = input_error!(
            "{{{index:#04X}, {value:#04X}}} may be no write, but a marker with no name"
        );
        Some(error.because(Cause::MaybeMarker(key)))
    }
}
