//! Directives: definitions, headers and conditions.
//!
//! A name that nothing here defines may come from the build, so a condition on it is left open. All
//! its branches are kept, with a [`Kind::Doubt`] at each border, and only a table that has one
//! inside it is refused.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use super::expression::{self, Integer, Number, Scope};
use super::macros::{Branch, Definition, Macro, Macros};
use super::names;
use super::token::{Kind, Lexer, Token, first_token, spelled};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::base::text::{Text, refusal};
use crate::import::notes::locate;

const DEEPEST: usize = 64;
const MOST_HEADERS: usize = 256;
const MOST_LINES: usize = 2_000_000;

/// What the user adds to the source, as a compiler's flags would.
#[derive(Clone, Default)]
pub struct Build {
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    pub undefines: Vec<String>,
    /// Headers to read first, and folders in which to look for others.
    pub includes: Vec<PathBuf>,
}

#[derive(Default)]
pub struct Expanded {
    pub tokens: Vec<Token>,
    pub macros: Macros,
    pub files: Vec<Rc<str>>,
    /// The first token of the file itself.
    start: usize,
}

impl Expanded {
    /// Gives rows or calls that were pasted with no declaration one of their own, called `table`.
    pub fn wrap_fragment(&mut self) {
        let own = &self.tokens[self.start..];
        let start = self.start + own.iter().take_while(|t| t.kind == Kind::Doubt).count();
        let (first, rest) = match &self.tokens[start..] {
            [first, rest @ ..] => (first.clone(), rest),
            [] => return,
        };

        let call = match rest.first() {
            Some(next) if next.is("(") => Some(&first),
            Some(next) if next.is_any(&["=", "|=", ".", "->"]) => rest.get(1),
            _ => None,
        };
        let is_call = call.is_some_and(|name| names::purpose(&name.text).is_some());
        let head: &[&str] = match rest.first() {
            Some(next) if first.is("{") && next.is("{") => &["rows", "table", "[", "]", "="],
            _ if first.is("{") => &["rows", "table", "[", "]", "=", "{"],
            Some(next) if next.is(",") => &["regs", "table", "[", "]", "=", "{"],
            _ if is_call => &["void", "table", "(", ")", "{"],
            _ => return,
        };
        let made = |text: &str| Token {
            text: text.into(),
            kind: first_token(text).0,
            via: 0,
            ..first.clone()
        };
        self.tokens
            .splice(self.start..self.start, head.iter().copied().map(made));
        self.tokens
            .extend(head.last().filter(|last| **last == "{").map(|_| made("}")));
    }

    pub fn locate(&self, token: &Token, error: Error) -> Error {
        locate(
            &self.files[usize::from(token.file)],
            token.line as usize,
            error,
        )
    }
}

/// An `#if` that has not ended.
struct Condition {
    start: Token,
    is_active: bool,
    /// No later branch can be taken.
    is_over: bool,
    /// Of the first branch that could go either way. It hangs over the later ones.
    doubt: Option<Token>,
    /// Where the present branch's tokens begin, if it is doubtful.
    first: Option<usize>,
}

#[derive(Default)]
struct Preprocessor {
    done: Expanded,
    lexer: Lexer,
    /// Not yet expanded, since a macro's arguments may go on.
    pending: Vec<Token>,
    folders: Vec<PathBuf>,
    headers: HashSet<PathBuf>,
    lines_read: usize,
    branches_seen: usize,
    is_fixing: bool,
}

fn made(name: &str, source: &str) -> Result<Text> {
    Text::from_reader(name, source.as_bytes())
}

/// `folder` is where the file's own headers are.
pub fn run(text: &Text, folder: Option<&Path>, build: &Build) -> Result<Expanded> {
    let mut preprocessor = Preprocessor {
        is_fixing: true,
        ..Preprocessor::default()
    };
    for define in &build.defines {
        let (name, value) = define.split_once('=').unwrap_or((define, "1"));
        if !name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
            || define.contains('\n')
        {
            return Err(refusal(define, "is not NAME or NAME=VALUE"));
        }
        preprocessor.read(&made("--define", &format!("#define {name} {value}"))?, None)?;
    }
    for name in &build.undefines {
        preprocessor.read(&made("--undefine", &format!("#undef {name}"))?, None)?;
    }
    preprocessor.is_fixing = false;
    preprocessor.read(
        &made("the built-in names", include_str!("prelude.h"))?,
        None,
    )?;
    let (folders, headers): (Vec<_>, Vec<_>) = build
        .includes
        .iter()
        .cloned()
        .partition(|path| path.is_dir());
    preprocessor.folders = folders;
    for header in headers {
        preprocessor.include(&header)?;
    }
    preprocessor.done.start = preprocessor.done.tokens.len();
    preprocessor.read(text, folder)?;
    Ok(preprocessor.done)
}

impl Preprocessor {
    fn read(&mut self, text: &Text, folder: Option<&Path>) -> Result<()> {
        self.lines_read += text.lines().count();
        if self.done.files.len() > MOST_HEADERS || self.lines_read > MOST_LINES {
            refuse!(
                "{}: past the limit of {MOST_HEADERS} headers and definitions, or {MOST_LINES} lines in all",
                text.name()
            );
        }
        let lines = self.lexer.lines(text, self.done.files.len() as u16)?;
        self.done.files.push(text.name().into());
        let mut open: Vec<Condition> = Vec::new();
        let mut lines = lines.into_iter().peekable();
        while let Some(line) = lines.next() {
            stop::check()?;
            (self.done.macros.spend(line.len())).map_err(|e| self.done.locate(&line[0], e))?;
            let is_active = open.last().is_none_or(|inner| inner.is_active);
            let (word, rest) = match &line[..] {
                [hash, word, rest @ ..] if hash.is("#") => (word, rest),
                [hash] if hash.is("#") => continue,
                _ => {
                    self.pending.extend(line.into_iter().filter(|_| is_active));
                    continue;
                }
            };
            let stray = || refusal(&format!("#{}", word.text), "has no #if");
            match &*word.text {
                "if" | "ifdef" | "ifndef" => {
                    if open.len() == DEEPEST {
                        let error =
                            input_error!("#if is nested deeper than the limit of {DEEPEST}");
                        return Err(self.done.locate(word, error));
                    }
                    let mut condition = Condition {
                        start: word.clone(),
                        is_active: false,
                        is_over: !is_active,
                        doubt: None,
                        first: None,
                    };
                    self.enter(&mut condition, word, rest, lines.peek())?;
                    open.push(condition);
                }
                "elif" | "elifdef" | "elifndef" | "else" | "endif" => {
                    let mut condition =
                        open.pop().ok_or_else(|| self.done.locate(word, stray()))?;
                    self.leave(&mut condition)?;
                    if !word.is("endif") {
                        self.enter(&mut condition, word, rest, None)?;
                        open.push(condition);
                    }
                }
                _ if is_active => self.obey(word, rest, folder)?,
                _ => {}
            }
        }
        match open.pop() {
            Some(last) => Err(self
                .done
                .locate(&last.start, Error::input("this #if has no #endif"))),
            None => self.flush(),
        }
    }

    fn flush(&mut self) -> Result<()> {
        let pending = std::mem::take(&mut self.pending);
        let expanded = self.expand(pending)?;
        self.done.tokens.extend(expanded);
        Ok(())
    }

    fn expand(&mut self, tokens: Vec<Token>) -> Result<Vec<Token>> {
        let expanded = self.done.macros.expand(tokens, 0);
        expanded.map_err(|error| {
            (self.done.macros.latest.iter()).fold(error, |e, at| self.done.locate(at, e))
        })
    }

    fn obey(&mut self, word: &Token, rest: &[Token], folder: Option<&Path>) -> Result<()> {
        match (&*word.text, rest) {
            ("define" | "undef", [name, body @ ..]) if name.kind == Kind::Name => {
                self.flush()?;
                let macros = &mut self.done.macros;
                if !macros
                    .definitions
                    .get(&name.text)
                    .is_some_and(|old| old.is_fixed)
                    || self.is_fixing
                {
                    let definition = Definition {
                        meaning: word.is("define").then(|| Rc::new(Macro::new(body))),
                        branch: macros.branches.last().cloned(),
                        is_fixed: self.is_fixing,
                    };
                    macros.definitions.insert(Rc::clone(&name.text), definition);
                }
            }
            ("include", _) => {
                self.flush()?;
                let name: String = rest.iter().map(|token| &*token.text).collect();
                match self.header(&name, folder) {
                    Some(path) => self.include(&path)?,
                    None if name == "<media/v4l2-image-sizes.h>" => {
                        self.read(&made(&name, include_str!("image_sizes.h"))?, None)?
                    }
                    // It stays as a token, since inside a table it would have brought rows.
                    None => self.done.tokens.push(Token {
                        text: format!("#include {name}").into(),
                        kind: Kind::Doubt,
                        ..word.clone()
                    }),
                }
            }
            ("error", _) if self.done.macros.branches.is_empty() => {
                let error = input_error!("#error {}", spelled(rest));
                return Err(self.done.locate(word, error));
            }
            _ => {}
        }
        Ok(())
    }

    /// A header is looked for only beside the file and in the user's folders, or below them.
    fn header(&self, written: &str, folder: Option<&Path>) -> Option<PathBuf> {
        let name = Path::new(written.trim_matches(['"', '<', '>']));
        let stays_below = name
            .components()
            .all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        let own = folder.filter(|_| written.starts_with('"'));
        let folders = own
            .into_iter()
            .chain(self.folders.iter().map(PathBuf::as_path));
        folders
            .map(|folder| folder.join(name))
            .find(|path| stays_below && path.is_file())
    }

    fn include(&mut self, path: &Path) -> Result<()> {
        let (text, identity) = (
            Text::read(path)?,
            path.canonicalize().unwrap_or(path.into()),
        );
        let is_single = text
            .lines()
            .any(|(_, line)| line.starts_with("#pragma once"));
        if !self.headers.insert(identity) && is_single {
            return Ok(());
        }
        self.read(&text, path.parent())
    }

    /// Begins a branch. `next` is the line after it.
    fn enter(
        &mut self,
        condition: &mut Condition,
        word: &Token,
        rest: &[Token],
        next: Option<&Vec<Token>>,
    ) -> Result<()> {
        condition.is_active = false;
        if condition.is_over {
            return Ok(());
        }
        let truth = self.truth(word, rest, next)?;
        condition.is_over = matches!(truth, Ok(true));
        condition.is_active = !matches!(truth, Ok(false));
        condition.doubt = condition.doubt.take().or(truth.err());
        if let Some(doubt) = condition.doubt.clone().filter(|_| condition.is_active) {
            self.flush()?;
            self.done.tokens.push(doubt.clone());
            condition.first = Some(self.done.tokens.len());
            self.branches_seen += 1;
            let id = self.branches_seen;
            self.done.macros.branches.push(Branch { id, doubt });
        }
        Ok(())
    }

    fn leave(&mut self, condition: &mut Condition) -> Result<()> {
        let Some(first) = condition.first.take() else {
            return Ok(());
        };
        self.flush()?;
        // Two branches that each open a brace would unbalance all that follows them.
        let count = |mark| {
            self.done.tokens[first..]
                .iter()
                .filter(|t| t.is(mark))
                .count()
        };
        condition.is_over |= count("{") != count("}");
        self.done
            .tokens
            .extend(self.done.macros.branches.pop().map(|branch| branch.doubt));
        Ok(())
    }

    /// Whether a branch is taken, or else the doubt about it.
    fn truth(
        &mut self,
        word: &Token,
        rest: &[Token],
        next: Option<&Vec<Token>>,
    ) -> Result<std::result::Result<bool, Token>> {
        let doubt = |name: &str| Token {
            text: name.into(),
            kind: Kind::Doubt,
            ..word.clone()
        };
        let is_defined = |name: &Token| match self.done.macros.find(&name.text) {
            Some(found) => found.map(|meaning| meaning.is_some()),
            // A header's guard, or a default: the file says what holds if the build does not.
            None if is_default(word, rest, next) => Ok(false),
            None => Err(doubt(&name.text)),
        };
        match (&*word.text, rest.first()) {
            ("else", _) => return Ok(Ok(true)),
            ("ifdef" | "elifdef", Some(name)) => return Ok(is_defined(name)),
            ("ifndef" | "elifndef", Some(name)) => return Ok(is_defined(name).map(|is| !is)),
            _ => {}
        }
        let (mut tokens, mut unread) = (Vec::new(), rest);
        while let Some((first, after)) = unread.split_first() {
            let (name, after) = match after {
                [open, name, close, after @ ..]
                    if first.is("defined") && open.is("(") && close.is(")") =>
                {
                    (name, after)
                }
                [name, after @ ..] if first.is("defined") => (name, after),
                _ => {
                    tokens.push(first.clone());
                    unread = after;
                    continue;
                }
            };
            tokens.push(match is_defined(name) {
                Ok(truth) => Token {
                    text: u8::from(truth).to_string().into(),
                    kind: Kind::Number,
                    ..name.clone()
                },
                Err(doubt) => doubt,
            });
            unread = after;
        }
        let mut tokens = self.expand(tokens)?;
        // As a name with no value, a doubt counts only where the outcome depends on it.
        for token in tokens.iter_mut().filter(|token| token.kind == Kind::Doubt) {
            token.kind = Kind::Name;
        }
        Ok(match expression::evaluate(&tokens, &self.done.macros) {
            Ok(number) => Ok(number.value != 0),
            Err(error) => Err(match error.cause() {
                Cause::UnknownName(name) => doubt(name),
                _ => doubt(&spelled(rest)),
            }),
        })
    }
}

/// Whether this is `#ifndef X` or `#if !defined(X)`, and the next line defines X.
fn is_default(word: &Token, rest: &[Token], next: Option<&Vec<Token>>) -> bool {
    let mut words = rest.iter().filter(|token| !token.is_any(&["(", ")"]));
    let is_negated = word.is("ifndef")
        || ["!", "defined"]
            .iter()
            .all(|each| words.next().is_some_and(|t| t.is(each)));
    match (words.next(), words.next(), next.map(Vec::as_slice)) {
        (Some(name), None, Some([_, define, defined, ..])) => {
            is_negated && define.is("define") && defined.text == name.text
        }
        _ => false,
    }
}

impl Scope for Macros {
    const PLAIN: Integer = Integer::LONG;

    fn value(&self, name: &Token) -> Result<Number> {
        match self.find(&name.text) {
            Some(Ok(None)) => Ok(Self::PLAIN.of(0)),
            _ => Err(expression::unknown(name)),
        }
    }
}
