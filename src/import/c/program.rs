//! Expanded source with its brackets paired, and its types, constants, variables and functions.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use super::expression::{self, Integer, Number, Scope};
use super::names;
use super::preprocess::Expanded;
use super::token::{Kind, Token};
use crate::base::error::Result;

const DEEPEST: usize = 64;
#[derive(Clone, PartialEq)]
pub enum Type {
    Integer(Integer),
    Struct(Rc<[Member]>),
    /// Of a header that is not at hand.
    Unknown(Rc<str>),
    /// It depends on the doubt at this token.
    Unsettled(usize),
    /// A pointer, a union or the like.
    Other,
}

/// A member of a struct, a parameter or a variable.
#[derive(Clone, PartialEq)]
pub struct Member {
    pub name: Rc<str>,
    pub kind: Type,
    pub dimensions: usize,
}

pub struct Variable {
    pub declared: Member,
    /// The brace that opens its values.
    pub open: usize,
    /// From its type to its closing brace.
    pub extent: Range<usize>,
    pub is_const: bool,
    pub function: Option<Rc<str>>,
}

pub struct Function {
    pub name: Rc<str>,
    /// The brace that opens its body.
    pub open: usize,
}

pub struct Program {
    pub source: Expanded,
    /// For each opening bracket the one that closes it, or else the end of the tokens.
    partners: Vec<u32>,
    pub types: HashMap<Rc<str>, Type>,
    /// By name, and by the function that each is local to.
    pub constants: HashMap<(Rc<str>, Option<usize>), Result<Number>>,
    pub variables: Vec<Variable>,
    /// In the order of the source.
    pub functions: Vec<Function>,
    pub parameters: HashMap<Rc<str>, Vec<Member>>,
    /// The parameters' values, in the call that is being followed.
    pub arguments: RefCell<HashMap<Rc<str>, Number>>,
}

/// The names that are known at one token.
struct At<'a>(&'a Program, usize);

impl Scope for At<'_> {
    fn value(&self, name: &Token) -> Result<Number> {
        let Self(program, place) = *self;
        if let Some(argument) = program.arguments.borrow().get(&name.text) {
            return Ok(*argument);
        }
        let find = |scope| program.constants.get(&(Rc::clone(&name.text), scope));
        let function = program.function_at(place);
        let mut parameters = function
            .and_then(|index| program.parameters.get(&program.functions[index].name))
            .into_iter()
            .flatten();
        let is_parameter = parameters.any(|each| each.name == name.text);
        let found = find(function).or(find(None)).filter(|_| !is_parameter);
        found
            .cloned()
            .unwrap_or_else(|| Err(expression::unknown(name)))
    }

    fn cast(&self, tokens: &[Token]) -> Option<Integer> {
        let is_type = |token: &Token| token.name().is_some() && self.value(token).is_err();
        tokens.iter().all(is_type).then(|| self.0.integer(tokens))?
    }
}

impl Program {
    /// With no declarations yet, which `scan` finds.
    pub fn new(source: Expanded) -> Result<Self> {
        let (types, constants, variables, functions, parameters) = Default::default();
        let partners = partners(&source)?;
        Ok(Self {
            source,
            partners,
            types,
            constants,
            variables,
            functions,
            parameters,
            arguments: RefCell::default(),
        })
    }

    pub fn tokens(&self) -> &[Token] {
        &self.source.tokens
    }

    pub fn is(&self, place: usize, text: &str) -> bool {
        self.tokens().get(place).is_some_and(|token| token.is(text))
    }

    /// What is between this bracket and its partner.
    pub fn inside(&self, open: usize) -> Range<usize> {
        open + 1..(self.partners[open] as usize).max(open + 1)
    }

    /// The token after this one, or after the brackets that it opens.
    pub fn after(&self, place: usize) -> usize {
        (self.partners[place] as usize + 1).min(self.tokens().len())
    }

    /// The tokens of a range that are in none of its brackets.
    pub fn outer(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let within = move |place: &usize| *place < range.end;
        std::iter::successors(Some(range.start).filter(within), move |&place| {
            Some(self.after(place)).filter(within)
        })
    }

    /// The parts between the marks. An empty last one is left out.
    pub fn split(&self, range: Range<usize>, mark: &str) -> Vec<Range<usize>> {
        let (mut parts, mut start) = (Vec::new(), range.start);
        for end in self.outer(range.clone()).filter(|&at| self.is(at, mark)) {
            parts.push(std::mem::replace(&mut start, end + 1)..end);
        }
        parts.extend(Some(start..range.end).filter(|last| !last.is_empty()));
        parts
    }

    pub fn evaluate(&self, range: Range<usize>) -> Result<Number> {
        expression::evaluate(&self.tokens()[range.clone()], &At(self, range.start))
    }

    pub fn doubt_in(&self, mut range: Range<usize>) -> Option<usize> {
        range.find(|&at| self.tokens()[at].kind == Kind::Doubt)
    }

    /// Each name with a place where code assigns to a part of it, as in `regs[2].val = gain`.
    pub fn patched(&self) -> HashMap<&str, usize> {
        let patch = |at: usize| {
            let is_start = !self.tokens()[at.saturating_sub(1)].is_any(&[".", "->"]);
            let (name, mut next) = (self.tokens()[at].name().filter(|_| is_start)?, at + 1);
            while self.tokens().get(next)?.is_any(&["[", ".", "->"]) {
                next = if self.is(next, "[") {
                    self.after(next)
                } else {
                    next + 2
                };
            }
            let is_lent =
                self.is(at.saturating_sub(1), "&") && self.is(next.saturating_sub(2), ".");
            (next > at + 1 && (is_lent || self.assigns(next) && !self.is(next + 1, "{")))
                .then_some((name, at))
        };
        let mut patched: HashMap<_, _> = (0..self.tokens().len()).rev().filter_map(patch).collect();
        for statement in self.tokens().windows(5) {
            if let [before, pointer, sign, array, end] = statement
                && sign.is("=")
                && end.is(";")
                && !before.is_any(&[".", "->"])
                && let Some(&place) = patched.get(&*pointer.text)
            {
                patched.entry(&*array.text).or_insert(place);
            }
        }
        patched
    }

    pub fn assigns(&self, place: usize) -> bool {
        let signs = [
            "=", "|=", "&=", "^=", "+=", "-=", "*=", "/=", "<<=", ">>=", "++", "--",
        ];
        self.tokens()
            .get(place)
            .is_some_and(|token| token.is_any(&signs))
    }

    pub fn function_at(&self, place: usize) -> Option<usize> {
        let last = self
            .functions
            .partition_point(|each| each.open <= place)
            .checked_sub(1)?;
        self.inside(self.functions[last].open)
            .contains(&place)
            .then_some(last)
    }

    /// The nearest doubt before a second definition is the one that chooses between the two.
    pub fn doubt_before(&self, place: usize) -> Option<usize> {
        let is_condition =
            |token: &Token| token.kind == Kind::Doubt && !token.text.starts_with('#');
        let nearby = place.saturating_sub(4096)..place;
        nearby.rev().find(|&at| is_condition(&self.tokens()[at]))
    }

    pub fn integer(&self, words: &[Token]) -> Option<Integer> {
        let has = |word| words.iter().any(|token| token.is(word));
        let sizes = [
            ("char", 8),
            ("short", 16),
            ("long", 64),
            ("int", 32),
            ("unsigned", 32),
            ("signed", 32),
        ];
        if let Some((_, bits)) = sizes.into_iter().find(|(word, _)| has(word)) {
            // A plain `char` is unsigned on ARM.
            return Some(Integer::new(
                bits,
                has("signed") || !has("unsigned") && bits > 8,
            ));
        }
        words
            .iter()
            .rev()
            .find_map(|word| match self.types.get(&word.text) {
                Some(Type::Integer(integer)) => Some(*integer),
                _ => names::integer(word.name()?),
            })
    }
}

/// A token that opens nothing is its own partner.
fn partners(source: &Expanded) -> Result<Vec<u32>> {
    let tokens = &source.tokens;
    let (mut partners, mut open) = (Vec::from_iter(0..tokens.len() as u32), Vec::new());
    for (place, token) in tokens
        .iter()
        .enumerate()
        .filter(|(_, t)| t.kind == Kind::Mark)
    {
        let opener = match &*token.text {
            "(" | "[" | "{" if open.len() == DEEPEST => {
                let error = input_error!("brackets are nested deeper than the limit of {DEEPEST}");
                return Err(source.locate(token, error));
            }
            "(" | "[" | "{" => {
                open.push(place);
                partners[place] = tokens.len() as u32;
                continue;
            }
            ")" => "(",
            "]" => "[",
            "}" => "{",
            _ => continue,
        };
        // A brace also ends the brackets that were left open within it, which then open nothing.
        let depth = open.iter().rposition(|&at| tokens[at].is(opener));
        if let Some(depth) = depth.filter(|depth| opener == "{" || depth + 1 == open.len()) {
            open.drain(depth + 1..)
                .for_each(|at| partners[at] = at as u32);
            open.pop()
                .into_iter()
                .for_each(|at| partners[at] = place as u32);
        }
    }
    Ok(partners)
}
