//! Constant expressions, in C's integer types.

use super::token::{Kind, Token, spelled};
use crate::base::error::{Cause, Error, Result};
use crate::base::text::excerpt;

const DEEPEST: usize = 128;

/// From the loosest to the tightest.
const OPERATORS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Integer {
    pub bits: u8,
    pub is_signed: bool,
}

impl Integer {
    pub const INT: Self = Self::new(32, true);
    pub const LONG: Self = Self::new(64, true);

    pub const fn new(bits: u8, is_signed: bool) -> Self {
        Self { bits, is_signed }
    }

    /// Converts as C does, by dropping the high bits.
    pub fn of(self, value: i128) -> Number {
        let spare = 128 - self.bits;
        let value = if self.is_signed {
            value << spare >> spare
        } else {
            ((value << spare) as u128 >> spare) as i128
        };
        Number { value, kind: self }
    }

    fn promoted(self) -> Self {
        if self.bits < 32 { Self::INT } else { self }
    }

    fn with(self, other: Self) -> Self {
        let both = [self.promoted(), other.promoted()];
        let rank = |each: &Self| (each.bits, !each.is_signed);
        both.into_iter().max_by_key(rank).unwrap_or(self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    pub value: i128,
    pub kind: Integer,
}

impl Number {
    /// The value in so many bits. Only the ones of a sign or of a `~` may be dropped.
    pub fn within(self, bits: u8) -> Option<u64> {
        let signed = Integer::new(self.kind.bits, true).of(self.value).value;
        let is_complement = self.kind.bits >= 32 && (-(1 << bits)..0).contains(&signed);
        ((0..1 << bits).contains(&self.value) || is_complement)
            .then(|| Integer::new(bits, false).of(self.value).value as u64)
    }
}

/// What an expression's names mean.
pub trait Scope {
    /// The type of a small number.
    const PLAIN: Integer = Integer::INT;

    fn value(&self, name: &Token) -> Result<Number>;

    /// The integer type that these tokens name, if they do.
    fn cast(&self, _tokens: &[Token]) -> Option<Integer> {
        None
    }
}

pub fn evaluate<S: Scope>(tokens: &[Token], scope: &S) -> Result<Number> {
    let mut parser = Parser {
        rest: tokens,
        scope,
        depth: 0,
    };
    if let Some(doubt) = tokens.iter().find(|token| token.kind == Kind::Doubt) {
        return Err(unsettled(doubt));
    }
    match parser.choice() {
        Some(outcome) if parser.rest.is_empty() => outcome,
        _ if parser.depth > DEEPEST => {
            refuse!("the expression is nested deeper than the limit of {DEEPEST}")
        }
        _ => {
            Err(input_error!("`{}` is not a constant", spelled(tokens)).because(Cause::NotConstant))
        }
    }
}

/// The error for what depends on this [`Kind::Doubt`].
pub fn unsettled(doubt: &Token) -> Error {
    let name = excerpt(&doubt.text);
    if name.starts_with('#') {
        return input_error!("the header of `{name}` is not at hand").because(Cause::MissingHeader);
    }
    input_error!(
        "the condition on {name} in line {} could go either way",
        doubt.line
    )
    .because(Cause::OpenCondition(name))
}

pub fn unknown(name: &Token) -> Error {
    let name = excerpt(&name.text);
    input_error!("{name} is not defined, or is known only at run time")
        .because(Cause::UnknownName(name))
}

struct Parser<'a, S> {
    rest: &'a [Token],
    scope: &'a S,
    depth: usize,
}

/// `None` is bad syntax. An error inside is a value that is not known, which may not matter.
type Parsed = Option<Result<Number>>;

impl<'a, S: Scope> Parser<'a, S> {
    fn take(&mut self, marks: &[&str]) -> Option<&'a Token> {
        let (first, rest) = self.rest.split_first().filter(|(t, _)| t.is_any(marks))?;
        self.rest = rest;
        Some(first)
    }

    fn deeper(&mut self, parse: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        self.depth += 1;
        let outcome = if self.depth > DEEPEST {
            None
        } else {
            parse(self)
        }?;
        self.depth -= 1;
        Some(outcome)
    }

    fn choice(&mut self) -> Parsed {
        let condition = self.binary(0)?;
        if self.take(&["?"]).is_none() {
            return Some(condition);
        }
        let yes = self.deeper(Self::choice)?;
        self.take(&[":"])?;
        let no = self.deeper(Self::choice)?;
        Some(condition.and_then(|condition| if condition.value != 0 { yes } else { no }))
    }

    fn binary(&mut self, loosest: usize) -> Parsed {
        let mut left = self.unary()?;
        while let Some(next) = self.rest.first()
            && let Some(level) = OPERATORS.iter().position(|marks| next.is_any(marks))
            && level >= loosest
        {
            self.rest = &self.rest[1..];
            let right = self.binary(level + 1)?;
            // `0 && X` is false whatever X is.
            let decisive = [("||", true), ("&&", false)]
                .into_iter()
                .find(|(mark, _)| next.is(mark));
            let decides =
                |side: &Result<Number>, truth| side.as_ref().is_ok_and(|n| (n.value != 0) == truth);
            left = match decisive {
                Some((_, truth)) if decides(&left, truth) || decides(&right, truth) => {
                    Ok(S::PLAIN.of(truth.into()))
                }
                Some((_, truth)) => left.and(right).map(|_| S::PLAIN.of((!truth).into())),
                None => left.and_then(|left| apply(&next.text, left, right?)),
            };
        }
        Some(left)
    }

    fn unary(&mut self) -> Parsed {
        if let Some(sign) = self.take(&["-", "+", "~", "!"]) {
            return Some(self.deeper(Self::unary)?.map(
                |Number { value, kind }| match &*sign.text {
                    "!" => S::PLAIN.of((value == 0).into()),
                    "~" => kind.promoted().of(!value),
                    "-" => kind.promoted().of(-value),
                    _ => kind.promoted().of(value),
                },
            ));
        }
        if self.take(&["("]).is_some() {
            let end = self.rest.iter().take(6).position(|token| token.is(")"));
            if let Some((end, kind)) =
                end.and_then(|end| Some((end, self.scope.cast(&self.rest[..end])?)))
            {
                self.rest = &self.rest[end + 1..];
                return Some(
                    self.deeper(Self::unary)?
                        .map(|number| kind.of(number.value)),
                );
            }
            let inner = self.deeper(Self::choice)?;
            return self.take(&[")"]).map(|_| inner);
        }
        let first;
        (first, self.rest) = self.rest.split_first()?;
        match first.kind {
            Kind::Number => literal(&first.text, S::PLAIN).map(Ok),
            Kind::Quoted => match first.text.as_bytes() {
                &[b'\'', letter, b'\''] => Some(Ok(S::PLAIN.of(letter.into()))),
                _ => None,
            },
            Kind::Name if first.is("sizeof") => None,
            Kind::Name if self.take(&["("]).is_some() => {
                let mut open = 1;
                let end = self.rest.iter().position(|token| {
                    open += i32::from(token.is("(")) - i32::from(token.is(")"));
                    open == 0
                })?;
                self.rest = &self.rest[end + 1..];
                Some(Err(unknown(first)))
            }
            Kind::Name => Some(self.scope.value(first)),
            Kind::Mark | Kind::Doubt => None,
        }
    }
}

fn apply(operator: &str, left: Number, right: Number) -> Result<Number> {
    if matches!(operator, "<<" | ">>") {
        let (kind, count) = (left.kind.promoted(), right.value);
        if !(0..kind.bits.into()).contains(&count) {
            refuse!("a shift by {count} has no defined result");
        }
        return Ok(kind.of(if operator == "<<" {
            left.value << count
        } else {
            left.value >> count
        }));
    }
    let kind = left.kind.with(right.kind);
    let [a, b] = [left, right].map(|side| kind.of(side.value).value);
    let truth = |holds: bool| Ok(Integer::INT.of(holds.into()));
    Ok(kind.of(match operator {
        "/" | "%" if b == 0 => refuse!("this divides by zero"),
        "|" => a | b,
        "^" => a ^ b,
        "&" => a & b,
        "+" => a + b,
        "-" => a - b,
        "*" => a.wrapping_mul(b),
        "/" => a / b,
        "%" => a % b,
        "==" => return truth(a == b),
        "!=" => return truth(a != b),
        "<" => return truth(a < b),
        ">" => return truth(a > b),
        "<=" => return truth(a <= b),
        _ => return truth(a >= b),
    }))
}

/// A number as C reads it, where `010` is eight.
pub fn literal(text: &str, plain: Integer) -> Option<Number> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let suffix = &text[digits.len()..];
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&digits[2..], 16),
        [b'0', b'b' | b'B', ..] => (&digits[2..], 2),
        [b'0', _, ..] => (digits, 8),
        _ => (digits, 10),
    };
    let is_plain = !digits.starts_with('+');
    let value = i128::from(
        u64::from_str_radix(digits, radix)
            .ok()
            .filter(|_| is_plain)?,
    );
    let least = if suffix.contains(['l', 'L']) {
        64
    } else {
        plain.bits
    };
    let is_unsigned = suffix.contains(['u', 'U']);
    let kinds = [(32, true), (32, false), (64, true), (64, false)].into_iter();
    let allowed = kinds.filter(|&(bits, is_signed)| {
        bits >= least
            && if is_signed {
                !is_unsigned
            } else {
                is_unsigned || radix != 10 || bits == 64
            }
    });
    let mut converted = allowed.map(|(bits, is_signed)| Integer::new(bits, is_signed).of(value));
    converted.find(|number| number.value == value)
}
