//! A shell script as simple commands, and the expansion of their words.
//!
//! What is known only when the script runs stays in its word, `$` and all.

use crate::base::error::{Cause, Error, Result};
use crate::base::text::{Text, refusal};
use crate::import::c::expression::{self, Integer, Number, Scope};
use crate::import::c::token::{Lexer, Token};

const DEEPEST: usize = 16;
const LONGEST_WORD: usize = 64 << 10;

pub struct Command {
    pub line: usize,
    /// As they are written, without redirections.
    pub words: Vec<String>,
    pub link: Link,
    /// Its output goes to a file in `/sys`, as to set a GPIO.
    pub drives_kernel: bool,
}

/// How a command depends on the one before it.
#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    None,
    And,
    Or,
}

/// Where the `(` or `{` that `text` starts with is closed.
fn closing(text: &str) -> Option<usize> {
    let mut depth = 0;
    text.find(|letter| {
        depth += i32::from(matches!(letter, '(' | '{')) - i32::from(matches!(letter, ')' | '}'));
        depth == 0
    })
}

fn word_length(text: &str) -> Option<usize> {
    let (mut end, mut is_quoted) = (0, false);
    while let Some(letter) = text[end..].chars().next() {
        let rest = &text[end + letter.len_utf8()..];
        end += letter.len_utf8()
            + match letter {
                '\\' => rest.chars().next().map_or(0, char::len_utf8),
                '"' => {
                    is_quoted = !is_quoted;
                    0
                }
                '$' if rest.starts_with(['(', '{']) => closing(rest)? + 1,
                '`' => rest.find('`')? + 1,
                _ if is_quoted => 0,
                '\'' => rest.find('\'')? + 1,
                '(' if rest.starts_with(')') => return Some(end + 2),
                ' ' | '\t' | ';' | '&' | '|' | '<' | '>' => return Some(end),
                _ => 0,
            };
    }
    (!is_quoted).then_some(end)
}

/// Without a pasted `$ ` or `pi@host:~ $ `.
fn without_prompt(line: &str) -> &str {
    let is_prompt = |text: &str| {
        text.is_empty()
            || text.contains('@') && text.contains(':') && !text.trim_end().contains([' ', '='])
    };
    let prompted = ["$ ", "# "]
        .into_iter()
        .filter_map(|mark| line.split_once(mark));
    let mut prompted = prompted.filter(|(before, _)| is_prompt(before) && !line.starts_with('#'));
    prompted
        .next()
        .map_or(line, |(_, command)| command.trim_start())
}

pub fn commands(text: &Text) -> Result<Vec<Command>> {
    let (mut commands, mut words) = (Vec::new(), Vec::<String>::new());
    let (mut link, mut start, mut drives_kernel) = (Link::None, 0, false);
    text.try_each(|number, line| {
        let mut rest = without_prompt(line);
        let mut is_redirection = false;
        while rest != "\\" {
            let sign = ["&&", "||", "<<", ">>", "&>", ">&", ";", "|", "&", "<", ">"]
                .into_iter()
                .find(|sign| rest.starts_with(sign));
            let length = match sign {
                _ if rest.is_empty() || rest.starts_with('#') => 0,
                Some(sign @ ("<<" | "&")) => return Err(refusal(sign, "cannot be followed here")),
                Some(sign) => sign.len(),
                None => word_length(rest).ok_or_else(|| {
                    Error::input("a quote or a bracket is not closed on this line")
                })?,
            };
            let (word, after) = rest.split_at(length);
            let is_brace = word == "{" || word == "}" && words.is_empty();
            match sign.filter(|_| length > 0) {
                Some(sign) if sign.contains(['<', '>']) => is_redirection = true,
                None if length > 0 && std::mem::take(&mut is_redirection) => {
                    drives_kernel |= word.contains("/sys/")
                }
                None if after.starts_with('>') && word.len() == 1 => {}
                None if length > 0 => {
                    start = if words.is_empty() { number } else { start };
                    words.push(
                        word.strip_suffix('\\')
                            .filter(|_| after.is_empty())
                            .unwrap_or(word)
                            .to_owned(),
                    );
                    if after.is_empty() && word.ends_with('\\') {
                        break;
                    }
                }
                _ => {}
            }
            if (length == 0 || is_brace || sign.is_some() && !is_redirection) && !words.is_empty() {
                commands.push(Command {
                    line: start,
                    words: std::mem::take(&mut words),
                    link: std::mem::replace(&mut link, Link::None),
                    drives_kernel: std::mem::take(&mut drives_kernel),
                });
            }
            link = match word {
                "&&" => Link::And,
                "||" => Link::Or,
                _ => link,
            };
            if length == 0 {
                break;
            }
            rest = after.trim_start();
        }
        Ok(())
    })?;
    commands.extend((!words.is_empty()).then_some(Command {
        line: start,
        words,
        link,
        drives_kernel,
    }));
    Ok(commands)
}

/// A variable's value, or a function's argument by its number. `@` is all of those.
pub type Lookup<'a> = &'a dyn Fn(&str) -> Option<String>;

/// The word without its quotes. Each value that was not quoted parts it where it has spaces.
pub fn expand(word: &str, lookup: Lookup) -> Result<Vec<String>> {
    let text = substitute(word, lookup, 0)?;
    let mut fields: Vec<String> = text
        .split(FIELD_BREAK)
        .filter(|field| !field.is_empty())
        .map(String::from)
        .collect();
    if fields.is_empty() && word.contains(['"', '\'']) && word != "\"$@\"" {
        fields.push(String::new());
    }
    Ok(fields)
}

/// No text has one.
const FIELD_BREAK: char = '\0';

fn substitute(word: &str, lookup: Lookup, depth: usize) -> Result<String> {
    let (mut text, mut rest, mut is_quoted) = (String::new(), word, false);
    while let Some(letter) = rest.chars().next() {
        if depth > DEEPEST || text.len() > LONGEST_WORD {
            refuse!(
                "a word is past the limit of {DEEPEST} expansions deep, or {LONGEST_WORD} bytes"
            );
        }
        rest = &rest[letter.len_utf8()..];
        let length = match letter {
            '"' => {
                is_quoted = !is_quoted;
                0
            }
            '\'' if !is_quoted => {
                let end = rest.find('\'').unwrap_or(rest.len());
                text += &rest[..end];
                (end + 1).min(rest.len())
            }
            '\\' => rest
                .chars()
                .next()
                .inspect(|next| text.push(*next))
                .map_or(0, char::len_utf8),
            '$' => {
                let length = match rest.chars().next() {
                    Some('(' | '{') => closing(rest).map_or(rest.len(), |end| end + 1),
                    Some('0'..='9' | '@' | '*' | '#' | '?') => 1,
                    _ => rest
                        .find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                        .unwrap_or(rest.len()),
                };
                match value(&rest[..length], lookup, depth)? {
                    Some(value) if is_quoted && &rest[..length] != "@" => text += &value,
                    Some(value) => text.extend(
                        value
                            .chars()
                            .map(|c| if c == ' ' { FIELD_BREAK } else { c }),
                    ),
                    None => text.extend(["$", &rest[..length]]),
                }
                length
            }
            _ => {
                text.push(if letter == '`' { '$' } else { letter });
                0
            }
        };
        rest = &rest[length..];
    }
    Ok(text)
}

/// Of what follows a `$`.
fn value(text: &str, lookup: Lookup, depth: usize) -> Result<Option<String>> {
    let inner = |text: &str| Ok(substitute(text, lookup, depth + 1)?.replace(FIELD_BREAK, " "));
    if let Some(sum) = text
        .strip_prefix("((")
        .and_then(|rest| rest.strip_suffix("))"))
    {
        let sum: String = inner(sum)?;
        let tokens = Lexer::default()
            .lines(&Text::from_reader("", sum.as_bytes())?, 0)?
            .concat();
        let assigns = |token: &Token| {
            token.is_any(&["++", "--"])
                || token.text.ends_with('=') && !token.is_any(&["==", "!=", "<=", ">="])
        };
        if tokens.iter().any(assigns) {
            return Err(refusal(&sum, "changes a variable within a sum")
                .with_hint("write NAME=$((...)) on a line of its own"));
        }
        return Ok(match expression::evaluate(&tokens, &Variables(lookup)) {
            Ok(number) => Some(number.value.to_string()),
            Err(error) => match error.cause() {
                Cause::UnknownName(name) => Some(format!("${name}")),
                _ => None,
            },
        });
    }
    if let Some(words) = text
        .strip_prefix("(printf ")
        .and_then(|rest| rest.strip_suffix(')'))
    {
        return Ok(printed(&inner(words)?));
    }
    let name = text
        .strip_prefix('{')
        .and_then(|rest| rest.strip_suffix('}'))
        .unwrap_or(text);
    match name.split_once(':') {
        // The script says what holds if nothing else does.
        Some((name, default)) if default.starts_with('-') => lookup(name)
            .filter(|value| !value.is_empty())
            .map_or_else(|| inner(&default[1..]), Ok)
            .map(Some),
        Some((name, complaint)) if complaint.starts_with('?') => Ok(lookup(name)),
        _ => Ok(lookup(name)),
    }
}

/// What `printf` makes of one number in hexadecimal, as in `0x%02x 20`.
fn printed(words: &str) -> Option<String> {
    let (format, number) = words.split_once(' ')?;
    let (prefix, field) = format
        .split_once('%')
        .filter(|(prefix, _)| matches!(*prefix, "" | "0x"))?;
    let digits = ["", "01", "02", "03", "04"]
        .iter()
        .position(|own| Some(*own) == field.strip_suffix(['x', 'X']))?;
    let number = expression::literal(number, Integer::LONG)?.value;
    Some(format!("{prefix}{number:0digits$x}"))
}

struct Variables<'a>(Lookup<'a>);

impl Scope for Variables<'_> {
    const PLAIN: Integer = Integer::LONG;

    fn value(&self, name: &Token) -> Result<Number> {
        let number = self.0(&name.text).and_then(|text| expression::literal(&text, Self::PLAIN));
        number.ok_or_else(|| expression::unknown(name))
    }
}
