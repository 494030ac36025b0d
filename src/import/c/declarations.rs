//! Finding the declarations in expanded source.
//!
//! It is no compiler: what it does not understand it passes over, and a table that needs that is
//! refused later.

use std::ops::Range;
use std::rc::Rc;

use super::expression::{self, Integer, Number};
use super::program::{Function, Member, Program, Type, Variable};
use super::token::{Kind, Token};
use crate::base::error::Result;

const QUALIFIERS: [&str; 10] = [
    "static",
    "const",
    "constexpr",
    "extern",
    "volatile",
    "typedef",
    "inline",
    "register",
    "using",
    "code",
];

impl Program {
    /// Walks into every block, since a function may declare a table too.
    pub fn scan(&mut self) {
        let (mut start, mut place, mut has_value) = (0, 0, false);
        while let Some(token) = self.tokens().get(place) {
            let names_type = |back: usize| {
                place >= start + back
                    && self.tokens()[place - back].is_any(&["struct", "union", "enum"])
            };
            let is_typed_enum = self.is(start, "enum") && !self.is(place.saturating_sub(1), ")");
            let opens_block =
                token.is("{") && !has_value && !names_type(1) && !names_type(2) && !is_typed_enum;
            if token.is_any(&[";", "}"]) {
                self.declare(start..place);
            } else if opens_block {
                self.note_function(start..place);
            } else if place > start || token.kind != Kind::Doubt {
                has_value |= token.is("=");
                place = self.after(place);
                continue;
            }
            (start, place, has_value) = (place + 1, place + 1, false);
        }
        self.declare(start..place);
    }

    /// Takes the parameters of a prototype or a definition, and gives its name.
    fn note_parameters(&mut self, head: Range<usize>) -> Option<Rc<str>> {
        let open = self
            .outer(head.clone())
            .filter(|&at| self.is(at, "("))
            .last()?;
        let name = self.tokens()[head.start..open]
            .last()
            .filter(|t| t.kind == Kind::Name)?;
        let (name, list) = (Rc::clone(&name.text), self.inside(open));
        let parameters: Option<_> = self
            .split(list, ",")
            .into_iter()
            .map(|each| Some(self.declarators(each).pop()?.0))
            .collect();
        if let Some(parameters) = parameters {
            self.parameters.insert(Rc::clone(&name), parameters);
        }
        Some(name)
    }

    fn note_function(&mut self, head: Range<usize>) {
        if self.function_at(head.end).is_none()
            && let Some(name) = self.note_parameters(head.clone())
        {
            self.functions.push(Function {
                name,
                open: head.end,
            });
        }
    }

    fn declare(&mut self, statement: Range<usize>) {
        let scope = self.function_at(statement.start);
        let head = self
            .outer(statement.clone())
            .take_while(|&at| !self.is(at, "="));
        let head: Vec<usize> = head.collect();
        let has = |word| head.iter().any(|&at| self.is(at, word));
        let (is_const, is_typedef, is_alias) = (
            has("const") || has("constexpr"),
            has("typedef"),
            has("using"),
        );
        if has("(")
            && statement
                .end
                .checked_sub(1)
                .is_some_and(|last| self.is(last, ")"))
            && head.last().is_some_and(|&at| self.is(at, "("))
        {
            if scope.is_none() && self.tokens()[statement.start + 1].kind != Kind::Mark {
                self.note_parameters(statement);
            }
            return;
        }
        if is_alias && self.is(statement.start + 2, "=") {
            let kind = self.base_type(statement.start + 3..statement.end);
            return self.name_type(
                Rc::clone(&self.tokens()[statement.start + 1].text),
                kind,
                statement.start,
            );
        }
        for (declared, value) in self.declarators(statement.clone()) {
            match value {
                _ if is_typedef && declared.dimensions == 0 => {
                    self.name_type(declared.name, declared.kind, statement.start)
                }
                Some(value) if self.is(value.start, "{") => self.variables.push(Variable {
                    declared,
                    open: value.start,
                    extent: statement.start..self.after(value.start),
                    is_const,
                    function: scope.map(|index| Rc::clone(&self.functions[index].name)),
                }),
                Some(value) if is_const => {
                    if let Type::Integer(kind) = declared.kind {
                        let number = self.evaluate(value.clone()).map(|n| kind.of(n.value));
                        self.name_constant(declared.name, number, value.start);
                    }
                }
                _ => {}
            }
        }
    }

    fn name_type(&mut self, name: Rc<str>, kind: Type, place: usize) {
        let is_own = |old: &&Type| **old != kind && !matches!(old, Type::Unknown(_));
        let rival = self
            .types
            .get(&name)
            .filter(is_own)
            .and_then(|_| self.doubt_before(place));
        self.types.insert(name, rival.map_or(kind, Type::Unsettled));
    }

    fn name_constant(&mut self, name: Rc<str>, mut number: Result<Number>, place: usize) {
        let key = (name, self.function_at(place));
        if self
            .constants
            .get(&key)
            .is_some_and(|old| old.as_ref().ok() != number.as_ref().ok())
        {
            let twice = || input_error!("{} is defined twice", key.0);
            number = Err(self
                .doubt_before(place)
                .map_or_else(twice, |at| expression::unsettled(&self.tokens()[at])));
        }
        self.constants.insert(key, number);
    }

    /// Each name that a declaration gives, with its value's tokens.
    fn declarators(&mut self, declaration: Range<usize>) -> Vec<(Member, Option<Range<usize>>)> {
        let (mut base, mut found) = (None, Vec::new());
        for part in self.split(declaration, ",") {
            let end = self
                .outer(part.clone())
                .find(|&at| self.tokens()[at].is_any(&["=", ":"]));
            let head: Vec<usize> = self.outer(part.start..end.unwrap_or(part.end)).collect();
            let size = head
                .iter()
                .position(|&at| self.is(at, "["))
                .unwrap_or(head.len());
            let name = head[..size]
                .last()
                .copied()
                .filter(|&at| self.tokens()[at].kind == Kind::Name);
            let type_end = name.unwrap_or(end.unwrap_or(part.end));
            if base.is_none() && type_end == part.start {
                break;
            }
            let mut kind = base
                .get_or_insert_with(|| self.base_type(part.start..type_end))
                .clone();
            let value = end
                .map(|end| end + 1..part.end)
                .filter(|value| !value.is_empty());
            if head
                .iter()
                .any(|&at| self.tokens()[at].is_any(&["*", "&", "(", ".", "->"]))
            {
                kind = Type::Other;
            } else if let (Type::Integer(integer), Some(width)) = (&mut kind, value.clone())
                && self.is(width.start - 1, ":")
            {
                integer.bits = self
                    .evaluate(width)
                    .map_or(integer.bits, |n| n.value.clamp(1, 64) as u8);
            }
            let declared = Member {
                name: name.map_or("".into(), |at| Rc::clone(&self.tokens()[at].text)),
                kind,
                dimensions: head.iter().filter(|&&at| self.is(at, "[")).count(),
            };
            found.push((declared, value));
        }
        found
    }

    fn base_type(&mut self, range: Range<usize>) -> Type {
        let head: Vec<usize> = self.outer(range).collect();
        let tagged = head
            .iter()
            .position(|&at| self.tokens()[at].is_any(&["struct", "union", "enum"]));
        let Some(keyword) = tagged.map(|index| head[index]) else {
            let words: Vec<Token> = head.iter().map(|&at| self.tokens()[at].clone()).collect();
            let mut own = words
                .iter()
                .filter(|t| t.kind == Kind::Name && !t.is_any(&QUALIFIERS));
            let known = own.clone().find_map(|word| self.types.get(&word.text));
            return match (known, self.integer(&words)) {
                // A typedef may come before its struct.
                (Some(Type::Unknown(tag)), _) => self.tagged(tag),
                (Some(known), _) => known.clone(),
                (None, Some(integer)) => Type::Integer(integer),
                _ if own
                    .clone()
                    .any(|word| word.is_any(&["float", "double", "void"])) =>
                {
                    Type::Other
                }
                _ => own
                    .next_back()
                    .map_or(Type::Other, |last| Type::Unknown(Rc::clone(&last.text))),
            };
        };
        let tag = self
            .tokens()
            .get(keyword + 1)
            .and_then(Token::name)
            .map(Rc::<str>::from);
        let body = head
            .iter()
            .copied()
            .find(|&at| at > keyword && self.is(at, "{"));
        match (&*Rc::clone(&self.tokens()[keyword].text), body) {
            ("enum", _) => {
                body.into_iter().for_each(|open| self.enumerate(open));
                Type::Integer(Integer::INT)
            }
            ("struct", Some(open)) => {
                let fields = self.split(self.inside(open), ";").into_iter();
                let members = fields.flat_map(|field| self.declarators(field));
                let members: Rc<[Member]> = members.map(|(member, _)| member).collect();
                let kind = self
                    .doubt_in(self.inside(open))
                    .map_or(Type::Struct(members), Type::Unsettled);
                if let Some(tag) = tag {
                    self.name_type(tag, kind.clone(), keyword);
                }
                kind
            }
            ("struct", None) => tag.map_or(Type::Other, |tag| self.tagged(&tag)),
            _ => Type::Other,
        }
    }

    fn tagged(&self, tag: &Rc<str>) -> Type {
        self.types
            .get(tag)
            .cloned()
            .unwrap_or(Type::Unknown(Rc::clone(tag)))
    }

    fn enumerate(&mut self, open: usize) {
        let mut next = Ok(Integer::INT.of(0));
        for mut item in self.split(self.inside(open), ",") {
            // The count goes on from members that may or may not be there.
            while !item.is_empty() && self.tokens()[item.start].kind == Kind::Doubt {
                next = Err(expression::unsettled(&self.tokens()[item.start]));
                item.start += 1;
            }
            if item.len() > 2 {
                next = self.evaluate(item.start + 2..item.end);
            }
            if !item.is_empty() {
                self.name_constant(
                    Rc::clone(&self.tokens()[item.start].text),
                    next.clone(),
                    item.start,
                );
                next = next.map(|number| number.kind.of(number.value + 1));
            }
        }
    }
}
