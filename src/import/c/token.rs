//! C source as tokens, a logical line at a time.

use std::collections::HashSet;
use std::rc::Rc;

use crate::base::error::{Error, Result};
use crate::base::text::{Text, excerpt};

/// The longer marks come first.
const MARKS: [&str; 23] = [
    "<<=", ">>=", "...", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "##", "->", "++", "--",
    "+=", "-=", "*=", "/=", "|=", "&=", "^=", "::",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    /// A string or a character.
    Quoted,
    Mark,
    /// What stands here depends on a condition that could go either way. The text is the name that
    /// would settle it, and the line is the condition's.
    Doubt,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub text: Rc<str>,
    pub kind: Kind,
    pub follows_space: bool,
    /// Among the files that were read.
    pub file: u16,
    pub line: u32,
    /// The expansion that made it, or 0.
    pub via: u32,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        *self.text == *text && self.kind != Kind::Doubt
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    pub fn name(&self) -> Option<&str> {
        (self.kind == Kind::Name).then_some(&self.text)
    }
}

/// Tokens as a message shows them.
pub fn spelled(tokens: &[Token]) -> String {
    let spaced = |token: &Token| [if token.follows_space { " " } else { "" }, &token.text].concat();
    excerpt(
        tokens
            .iter()
            .take(64)
            .map(spaced)
            .collect::<String>()
            .trim(),
    )
}

#[derive(Default)]
pub struct Lexer {
    /// A table repeats a few texts very often.
    texts: HashSet<Rc<str>>,
}

impl Lexer {
    /// The lines that have tokens. A line goes on after a backslash, and through a comment.
    pub fn lines(&mut self, text: &Text, file: u16) -> Result<Vec<Vec<Token>>> {
        let (mut lines, mut open) = (Vec::new(), Vec::new());
        let (mut comment_start, mut is_commented_out) = (None, false);
        for (number, line) in text.lines() {
            let goes_on = line.ends_with('\\');
            let mut rest = line.strip_suffix('\\').unwrap_or(line);
            if is_commented_out && !rest.is_empty() && !rest.starts_with("//") {
                let place = text.place(number);
                tracing::warn!("{place}: skipped, as a backslash continues the comment above");
            }
            let mut follows_space = true;
            while !rest.is_empty() && !is_commented_out {
                let trimmed = rest.trim_start();
                if comment_start.is_some() {
                    let after = rest.split_once("*/").map(|(_, after)| after);
                    comment_start.take_if(|_| after.is_some());
                    (rest, follows_space) = (after.unwrap_or(""), true);
                } else if trimmed.len() < rest.len() {
                    (rest, follows_space) = (trimmed, true);
                } else if let Some(inside) = rest.strip_prefix("/*") {
                    (rest, comment_start) = (inside, Some(number));
                } else if rest.starts_with("//") {
                    is_commented_out = true;
                } else {
                    let (kind, length) = first_token(rest);
                    let (text, line) = (self.intern(&rest[..length]), number as u32);
                    open.push(Token {
                        text,
                        kind,
                        follows_space,
                        file,
                        line,
                        via: 0,
                    });
                    (rest, follows_space) = (&rest[length..], false);
                }
            }
            is_commented_out &= goes_on;
            if !goes_on && comment_start.is_none() && !open.is_empty() {
                lines.push(std::mem::take(&mut open));
            }
        }
        if let Some(start) = comment_start {
            return Err(Error::input("this comment is never closed").at(text.place(start)));
        }
        lines.extend(Some(open).filter(|last| !last.is_empty()));
        Ok(lines)
    }

    fn intern(&mut self, text: &str) -> Rc<str> {
        self.texts.get(text).cloned().unwrap_or_else(|| {
            let new = Rc::<str>::from(text);
            self.texts.insert(Rc::clone(&new));
            new
        })
    }
}

/// The kind and the length of the token at the start of `text`, which is not empty.
pub fn first_token(text: &str) -> (Kind, usize) {
    let in_word = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let until = |ends: &dyn Fn(char) -> bool| text.find(ends).unwrap_or(text.len());
    let first = text.chars().next().unwrap_or_default();
    if first.is_ascii_digit() {
        return (Kind::Number, until(&|each| !in_word(each) && each != '.'));
    }
    if in_word(first) {
        return (Kind::Name, until(&|each| !in_word(each)));
    }
    if matches!(first, '"' | '\'') {
        let mut is_escaped = false;
        let closes = |letter: char| {
            let was_escaped = std::mem::replace(&mut is_escaped, false);
            is_escaped = !was_escaped && letter == '\\';
            !was_escaped && letter == first
        };
        // With no partner it takes the line, as an apostrophe in `#error` or under `#if 0` may.
        let end = text[1..].find(closes).map_or(text.len(), |end| end + 2);
        return (Kind::Quoted, end);
    }
    let mark = MARKS.iter().find(|mark| text.starts_with(**mark));
    (Kind::Mark, mark.map_or(first.len_utf8(), |mark| mark.len()))
}
