//! Macros, and their expansion. Each token remembers the names that made it, since a marker is
//! known by its name.

use std::collections::{HashMap, VecDeque};
use std::rc::Rc;

use super::token::{Kind, Token, first_token};
use crate::base::error::{Error, Result};
use crate::base::text::excerpt;

const DEEPEST: u8 = 64;
const MOST_TOKENS: usize = 2_000_000;
const LONGEST_PASTE: usize = 256;

/// A branch of a condition that could go either way.
#[derive(Clone)]
pub struct Branch {
    pub id: usize,
    pub doubt: Token,
}

pub struct Macro {
    /// `None` for a macro with no brackets.
    parameters: Option<Vec<Rc<str>>>,
    is_variadic: bool,
    body: Vec<Token>,
    span: Span,
}

/// How much of a table a macro's body is.
#[derive(Clone, Copy, PartialEq)]
pub enum Span {
    Cell,
    Row,
    Rows,
}

impl Macro {
    /// From what follows the name in a `#define`.
    pub fn new(rest: &[Token]) -> Self {
        let has_list = rest.first().is_some_and(|t| t.is("(") && !t.follows_space);
        let end = rest.iter().position(|t| t.is(")")).filter(|_| has_list);
        let (list, body) = end.map_or((&[][..], rest), |end| (&rest[1..end], &rest[end + 1..]));
        let each = list.split(|token| token.is(",")).filter_map(<[_]>::first);
        let name = |first: &Token| Rc::from(first.name().unwrap_or("__VA_ARGS__"));
        Self {
            parameters: end.map(|_| each.map(name).collect()),
            is_variadic: list.last().is_some_and(|last| last.is("...")),
            body: body.to_vec(),
            span: span_of(body),
        }
    }

    fn parameter(&self, token: &Token) -> Option<usize> {
        let name = token.name()?;
        self.parameters.as_ref()?.iter().position(|p| **p == *name)
    }
}

fn span_of(body: &[Token]) -> Span {
    let (mut depth, mut commas, mut rows) = (0, 0, 0);
    for (place, token) in body.iter().enumerate() {
        depth += i32::from(token.is_any(&["(", "{"])) - i32::from(token.is_any(&[")", "}"]));
        commas += usize::from(token.is(",") && depth == 0 && place + 1 < body.len());
        rows += usize::from(token.is("{"));
    }
    match (rows, commas) {
        (0, 0) => Span::Cell,
        (0, 1) | (1, 0) => Span::Row,
        _ => Span::Rows,
    }
}

pub struct Definition {
    /// `None` where the name is known to be undefined.
    pub meaning: Option<Rc<Macro>>,
    /// Outside this branch it may not hold.
    pub branch: Option<Branch>,
    /// The user's, which the file cannot change.
    pub is_fixed: bool,
}

/// One use of a macro.
struct Expansion {
    name: Rc<str>,
    span: Span,
    parent: u32,
    depth: u8,
}

#[derive(Default)]
pub struct Macros {
    pub definitions: HashMap<Rc<str>, Definition>,
    /// The doubtful branches that the present line is in, outermost first.
    pub branches: Vec<Branch>,
    expansions: Vec<Expansion>,
    tokens: usize,
    /// Of the macro that was met last, for errors.
    pub latest: Option<Token>,
}

impl Macros {
    /// What is known of a name here: its meaning, or the doubt that hides it.
    pub fn find(&self, name: &str) -> Option<std::result::Result<Option<Rc<Macro>>, Token>> {
        let definition = self.definitions.get(name)?;
        Some(match &definition.branch {
            Some(own) if self.branches.iter().all(|open| open.id != own.id) => {
                Err(own.doubt.clone())
            }
            _ => Ok(definition.meaning.clone()),
        })
    }

    pub fn has_parameters(&self, name: &str) -> bool {
        let meaning = self
            .definitions
            .get(name)
            .and_then(|each| each.meaning.as_ref());
        meaning.is_some_and(|each| each.parameters.is_some())
    }

    /// Counts tokens against the limit.
    pub fn spend(&mut self, count: usize) -> Result<()> {
        self.tokens += count;
        if self.tokens > MOST_TOKENS {
            refuse!("the source expands to more than the limit of {MOST_TOKENS} tokens");
        }
        Ok(())
    }

    fn chain(&self, via: u32) -> impl Iterator<Item = (u32, &Expansion)> {
        let at = |via: u32| Some((via, self.expansions.get(via.checked_sub(1)? as usize)?));
        std::iter::successors(at(via), move |(_, expansion)| at(expansion.parent))
    }

    /// The macros that made all of these tokens, innermost first.
    pub fn makers<'a>(&'a self, tokens: &'a [Token]) -> impl Iterator<Item = (&'a str, Span)> {
        let [first, last] = [tokens.first(), tokens.last()].map(|end| end.map_or(0, |t| t.via));
        let shared = move |id: u32| self.chain(last).any(|(other, _)| other == id);
        let common = self.chain(first).filter(move |(id, _)| shared(*id));
        common.map(|(_, expansion)| (&*expansion.name, expansion.span))
    }

    pub fn expand(&mut self, tokens: Vec<Token>, depth: u8) -> Result<Vec<Token>> {
        let (mut input, mut output) = (VecDeque::from(tokens), Vec::new());
        while let Some(token) = input.pop_front() {
            let is_own = |name: &&str| self.chain(token.via).any(|(_, e)| *e.name == **name);
            let found = token.name().and_then(|name| Some((name, self.find(name)?)));
            let called = match found.filter(|(name, _)| !is_own(name)) {
                Some((_, Err(doubt))) => {
                    output.push(doubt);
                    continue;
                }
                Some((_, Ok(meaning))) => meaning,
                None => None,
            };
            let has_list = input.front().is_some_and(|next| next.is("("));
            let Some(called) = called.filter(|each| each.parameters.is_none() || has_list) else {
                output.push(token);
                continue;
            };
            self.latest = Some(token.clone());
            let Some(arguments) = self.arguments(&called, &mut input)? else {
                // A name that is left as it is cannot be read as a number.
                output.push(token);
                continue;
            };
            let made = self.substitute(&token, &called, arguments, depth)?;
            made.into_iter().rev().for_each(|t| input.push_front(t));
        }
        Ok(output)
    }

    /// Takes the list that `input` starts with, unless it is unclosed or of the wrong length.
    fn arguments(
        &mut self,
        called: &Macro,
        input: &mut VecDeque<Token>,
    ) -> Result<Option<Vec<Vec<Token>>>> {
        let Some(wanted) = called.parameters.as_ref().map(Vec::len) else {
            return Ok(Some(Vec::new()));
        };
        let (mut arguments, mut open, mut depth) = (Vec::new(), Vec::new(), 0);
        for (place, token) in input.iter().enumerate().skip(1) {
            self.spend(1)?;
            let takes_rest = called.is_variadic && arguments.len() + 1 == wanted;
            if depth == 0 && token.is(")") {
                arguments.extend(Some(open).filter(|last: &Vec<_>| wanted > 0 || !last.is_empty()));
                if called.is_variadic && arguments.len() + 1 == wanted {
                    arguments.push(Vec::new());
                }
                let fits = arguments.len() == wanted;
                input.drain(..if fits { place + 1 } else { 0 });
                return Ok(fits.then_some(arguments));
            } else if depth == 0 && token.is(",") && !takes_rest {
                arguments.push(std::mem::take(&mut open));
            } else {
                depth += i32::from(token.is("(")) - i32::from(token.is(")"));
                open.push(token.clone());
            }
        }
        Ok(None)
    }

    fn substitute(
        &mut self,
        name: &Token,
        called: &Macro,
        arguments: Vec<Vec<Token>>,
        depth: u8,
    ) -> Result<Vec<Token>> {
        let outer = self.chain(name.via).next().map_or(0, |(_, e)| e.depth);
        if outer.max(depth) >= DEEPEST {
            let name = excerpt(&name.text);
            refuse!("macros are nested deeper than the limit of {DEEPEST}, at {name}");
        }
        self.expansions.push(Expansion {
            name: Rc::clone(&name.text),
            span: called.span,
            parent: name.via,
            depth: outer + 1,
        });
        let via = self.expansions.len() as u32;
        let placed = |token: &Token| Token {
            file: name.file,
            line: name.line,
            via,
            ..token.clone()
        };
        let mut expanded = vec![None; arguments.len()];
        let (mut made, mut has_left_side) = (Vec::<Token>::new(), false);
        self.spend(1)?;
        for (place, token) in called.body.iter().enumerate().filter(|(_, t)| !t.is("##")) {
            let joins = |at: usize| called.body.get(at).is_some_and(|mark| mark.is("##"));
            let is_pasted = joins(place.wrapping_sub(1));
            let mut piece = match called.parameter(token) {
                Some(which) if is_pasted || joins(place + 1) => arguments[which].clone(),
                Some(which) => match &expanded[which] {
                    Some(done) => Vec::clone(done),
                    None => {
                        let done = self.expand(arguments[which].clone(), depth + 1)?;
                        expanded[which].insert(done).clone()
                    }
                },
                None => vec![placed(token)],
            };
            self.spend(piece.len())?;
            let is_empty = piece.is_empty();
            match made.last_mut().filter(|_| is_pasted && has_left_side) {
                // GNU's `, ## __VA_ARGS__`.
                Some(left) if left.is(",") => made.truncate(made.len() - usize::from(is_empty)),
                Some(left) if !is_empty => *left = placed(&paste(left, &piece.remove(0))?),
                _ => {}
            }
            has_left_side = !is_empty || is_pasted && has_left_side;
            made.extend(piece);
        }
        Ok(made)
    }
}

fn paste(left: &Token, right: &Token) -> Result<Token> {
    if let Some(doubt) = [left, right].into_iter().find(|t| t.kind == Kind::Doubt) {
        return Ok(doubt.clone());
    }
    let text = [&*left.text, &right.text].concat();
    if text.len() > LONGEST_PASTE {
        let message = format!("## makes a token longer than the limit of {LONGEST_PASTE}");
        return Err(Error::input(message));
    }
    let (kind, length) = first_token(&text);
    Ok(Token {
        kind: if length == text.len() {
            kind
        } else {
            Kind::Mark
        },
        text: text.into(),
        ..left.clone()
    })
}
