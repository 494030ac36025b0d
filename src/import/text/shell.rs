//! Scripts of `i2cset`, `i2ctransfer` and `sleep`. They are only read, never run.
//!
//! Variables, arithmetic and functions are followed. A loop, a branch or an unknown command could
//! change the writes, and is refused.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use super::shell_words::{self, Command, Link};
use super::tools::{self, Sent};
use crate::base::error::{Cause, Error, Result};
use crate::base::names::is_among;
use crate::base::stop;
use crate::base::text::{Text, before, excerpt, refusal};
use crate::import::notes::{self, Notes, Place};
use crate::import::row::{self, Action, Chip, Row};

const DEEPEST: usize = 32;
/// Of the words that are followed, each time that they are.
const MOST_WORDS: usize = 1_000_000;
const MOST_BYTES: usize = 32 << 20;
const TOOLS: [&str; 2] = ["i2cset", "i2ctransfer"];
/// These do nothing to any hardware.
const IDLE: &str = "echo printf true : set cd date";
/// These may matter to the sensor, but write none of its registers.
const ASIDE: &str = "i2cget i2cdump i2cdetect gpioset gpioget pinctrl raspi-gpio modprobe cat grep";

pub fn runs_tool(line: &str) -> bool {
    // As in `SET="i2cset -y 1"`.
    let line = &line.replacen("=\"", "=", 1).replacen("='", "=", 1);
    let code = line.split(['"', '\'']).next().unwrap_or(line);
    let code = [" #", "//", " ;"].into_iter().fold(code, before);
    let mut words = code.split([' ', '\t', '=', '{', ';']);
    !line.starts_with(['#', ';']) && words.any(|word| TOOLS.contains(&&*program(word)))
}

/// Without its folder.
fn program(word: &str) -> String {
    word.rsplit('/').next().unwrap_or(word).to_ascii_lowercase()
}

/// Whether a command is one `i2ctransfer` of an index of up to two bytes, and then a read.
fn is_one_read(command: &str) -> bool {
    let is_message = |word: &&str| {
        word.starts_with(['w', 'r']) && word[1..].starts_with(|c: char| c.is_ascii_digit())
    };
    let messages: Vec<&str> = command.split([' ', '@']).filter(is_message).collect();
    !command.contains("i2cset")
        && matches!(messages[..], ["w1" | "w2", read] if read.starts_with('r'))
}

struct Script<'a> {
    file: Rc<str>,
    commands: &'a [Command],
    /// The user's, which beat the script's.
    given: HashMap<&'a str, &'a str>,
    variables: HashMap<String, String>,
    functions: HashMap<String, Range<usize>>,
    rows: Vec<Row>,
    notes: Notes<&'static str>,
    /// The first write's words for its bus and its chip.
    first: Option<[String; 2]>,
    words: usize,
    bytes: usize,
    /// The last command may have succeeded or not, as a test of what was read may.
    is_open: bool,
}

enum Flow {
    On,
    Return,
    Exit,
}

/// `defines` are `NAME=VALUE`.
pub fn read(text: &Text, defines: &[String]) -> Result<Vec<Row>> {
    let commands = shell_words::commands(text)?;
    let (variables, functions, rows, notes, first, words, bytes, is_open) = Default::default();
    let given = defines
        .iter()
        .map(|each| each.split_once('=').unwrap_or((each, "1")))
        .collect();
    let mut script = Script {
        file: text.name().into(),
        commands: &commands,
        given,
        variables,
        functions,
        rows,
        notes,
        first,
        words,
        bytes,
        is_open,
    };
    script.run(0..commands.len(), &[], &mut Vec::new())?;
    script.notes.warn();
    Ok(script.rows)
}

/// A function that is being followed: its arguments, and the line of its call.
type Call = (Vec<String>, usize);

/// Variables as they were, to be put back.
type Saved = Vec<(String, Option<String>)>;

impl Script<'_> {
    fn run(&mut self, mut range: Range<usize>, calls: &[Call], locals: &mut Saved) -> Result<Flow> {
        while let Some(index) = range.next() {
            stop::check()?;
            let (command, file) = (&self.commands[index], Rc::clone(&self.file));
            let here = |error| notes::locate(&file, command.line, error);
            if let Some(end) = self.define(index..range.end).map_err(here)? {
                range.start = end;
                continue;
            }
            let first = command.words[0].as_str();
            let gives_up = first == "exit" && command.link == Link::Or
                || is_among(first, "echo printf true :");
            if self.is_open && command.link != Link::None && !gives_up && !is_among(first, ASIDE) {
                return Err(here(
                    refusal(first, "depends on a test, which could go either way")
                        .because(Cause::NotConstant),
                ));
            }
            // The writes are those of a run in which nothing fails.
            if command.link == Link::Or {
                range.start = if first == "{" {
                    self.closing(range.clone()).map_or(range.end, |end| end + 1)
                } else {
                    range.start
                };
                continue;
            }
            let flow = self.command(command, calls, locals)?;
            if !matches!(flow, Flow::On) {
                if let Some(next) = range.next() {
                    self.notes.add(
                        "skipped what comes after `exit` or `return`",
                        &file,
                        Place::Line(self.commands[next].line),
                    );
                }
                return Ok(flow);
            }
        }
        Ok(Flow::On)
    }

    fn command(&mut self, command: &Command, calls: &[Call], locals: &mut Saved) -> Result<Flow> {
        let file = Rc::clone(&self.file);
        let here = |error| notes::locate(&file, command.line, error);
        let mut saved = Saved::new();
        let words = self.expand(command, calls, &mut saved).map_err(here)?;
        let Some(name) = words.first() else {
            self.is_open = command.words.iter().any(|word| word.contains("$("));
            locals.extend(
                saved
                    .into_iter()
                    .filter(|_| is_among(&command.words[0], "local declare")),
            );
            return Ok(Flow::On);
        };
        let flow = match self.functions.get(name).cloned() {
            Some(_) if calls.len() == DEEPEST => {
                return Err(here(input_error!(
                    "calls are nested deeper than the limit of {DEEPEST}"
                )));
            }
            Some(body) => {
                let calls = [calls, &[(words[1..].to_vec(), command.line)]].concat();
                match self.run(body, &calls, &mut saved) {
                    Err(error) if calls.len() == 1 => return Err(here(error)),
                    Ok(Flow::Return) => Flow::On,
                    flow => flow?,
                }
            }
            // A write is known by the line that has its numbers.
            None => self
                .obey(
                    &words,
                    command,
                    calls.first().map_or(command.line, |(_, line)| *line),
                )
                .map_err(here)?,
        };
        for (name, old) in saved.into_iter().rev() {
            self.variables.remove(&name);
            self.variables.extend(old.map(|old| (name, old)));
        }
        Ok(flow)
    }

    /// The `}` of the block that these commands are in.
    fn closing(&mut self, mut range: Range<usize>) -> Option<usize> {
        let mut depth = 1;
        range.find(|&index| {
            let words = &self.commands[index].words;
            depth += i32::from(words.last().is_some_and(|last| last == "{"))
                - i32::from(words[0] == "}");
            self.words += 1;
            depth == 0
        })
    }

    /// If these commands begin with a function, notes it, and gives where it ends.
    fn define(&mut self, range: Range<usize>) -> Result<Option<usize>> {
        let head = self.commands[range.start].words.join(" ");
        let (name, has_brace) = head
            .strip_suffix('{')
            .map_or((&*head, false), |name| (name.trim_end(), true));
        let bare = name.strip_suffix("()").map(str::trim_end);
        let Some(name) = bare
            .unwrap_or(name)
            .strip_prefix("function ")
            .or(bare)
            .filter(|name| !name.contains([' ', '=']))
        else {
            return Ok(None);
        };
        let start = range.start + 2 - usize::from(has_brace);
        let end = self.closing(start..range.end);
        let end = end.ok_or_else(|| refusal(name, "is a function that is never closed"))?;
        self.functions.insert(name.to_owned(), start..end);
        Ok(Some(end + 1))
    }

    /// Gives the command's words, and then makes its assignments.
    fn expand(
        &mut self,
        command: &Command,
        calls: &[Call],
        saved: &mut Saved,
    ) -> Result<Vec<String>> {
        let is_name = |name: &str| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let assignment = |word: &str| word.split_once('=').is_some_and(|(name, _)| is_name(name));
        let is_declaration = is_among(&command.words[0], "export readonly local declare");
        let count = if is_declaration {
            command.words.len()
        } else {
            command
                .words
                .iter()
                .take_while(|word| assignment(word))
                .count()
        };
        let (assignments, rest) = command.words.split_at(count);
        let mut words = Vec::new();
        for word in rest {
            words.extend(self.fields(word, calls)?);
        }
        for word in &assignments[usize::from(is_declaration)..] {
            let (name, value) = word.split_once('=').unwrap_or((word, ""));
            if assignment(word) || is_name(name) && command.words[0] == "local" {
                let value = self.fields(value, calls)?.join(" ");
                saved.push((
                    name.to_owned(),
                    self.variables.insert(name.to_owned(), value),
                ));
            }
        }
        let skipped = words
            .iter()
            .take_while(|word| is_among(word, "sudo busybox"))
            .count();
        Ok(words.split_off(skipped))
    }

    fn fields(&mut self, word: &str, calls: &[Call]) -> Result<Vec<String>> {
        let inner = word
            .split("$(")
            .skip(1)
            .chain(word.split('`').skip(1).step_by(2));
        for inner in inner.filter(|inner| !inner.starts_with('(')) {
            let name = inner.trim_start().split([' ', ')']).next().unwrap_or(inner);
            if self.functions.contains_key(name)
                || name.contains('$')
                || TOOLS.iter().any(|tool| inner.contains(tool)) && !is_one_read(inner)
            {
                return Err(
                    refusal(word, "may write within another command").because(Cause::NotConstant)
                );
            }
        }
        let arguments = calls.last().map(|(arguments, _)| arguments);
        let lookup = |name: &str| match (arguments, name, name.parse::<usize>()) {
            (Some(all), "@" | "*", _) => Some(all.join(" ")),
            (Some(all), "#", _) => Some(all.len().to_string()),
            (Some(all), _, Ok(number @ 1..)) => {
                Some(all.get(number - 1).cloned().unwrap_or_default())
            }
            _ => self
                .given
                .get(name)
                .map(|value| value.to_string())
                .or(self.variables.get(name).cloned()),
        };
        let fields = shell_words::expand(word, &lookup)?;
        self.words += 1;
        self.bytes += word.len() + fields.iter().map(String::len).sum::<usize>();
        if self.words > MOST_WORDS || self.bytes > MOST_BYTES {
            refuse!(
                "the script expands to more than the limit of {MOST_WORDS} words, or {} MiB",
                MOST_BYTES >> 20
            );
        }
        Ok(fields)
    }

    fn obey(&mut self, words: &[String], command: &Command, line: usize) -> Result<Flow> {
        let Some((name, rest)) = words.split_first() else {
            return Ok(Flow::On);
        };
        let (name, place) = (program(name), Place::Line(line));
        self.is_open = is_among(&name, ASIDE);
        match (&*name, rest) {
            ("exit", _) => return Ok(Flow::Exit),
            ("return", _) => return Ok(Flow::Return),
            ("read", _) => rest.iter().for_each(|name| _ = self.variables.remove(name)),
            ("set" | "printf", [flag, ..]) if flag == "--" || flag == "-v" && name == "printf" => {
                return Err(
                    refusal(&format!("{name} {flag}"), "cannot be followed here")
                        .because(Cause::NotConstant),
                );
            }
            _ if self.is_open || command.drives_kernel && is_among(&name, IDLE) => self.notes.add(
                "skipped a command that writes no register",
                &self.file,
                place,
            ),
            _ if is_among(&name, IDLE) => {}
            ("i2cset", _) => self.send(tools::i2cset(rest)?, place)?,
            ("i2ctransfer", _) => {
                let all = tools::i2ctransfer(rest)?;
                all.into_iter()
                    .try_for_each(|sent| self.send(sent, place))?;
            }
            ("sleep" | "usleep", [time]) => {
                self.push(place, None, Action::Wait(wait(time, name == "usleep")?))?
            }
            _ if is_among(
                &name,
                "if for while until case test [ [[ { ( shift eval source . let unset",
            ) =>
            {
                return Err(input_error!(
                    "with `{name}`, the writes are known only when the script runs"
                )
                .because(Cause::NotConstant));
            }
            _ => {
                return Err(
                    input_error!("nothing tells what `{}` does", excerpt(&words[0]))
                        .with_hint("if it writes no register, put # before it"),
                );
            }
        }
        Ok(Flow::On)
    }

    fn send(&mut self, Sent { bus, chip, action }: Sent, place: Place) -> Result<()> {
        // One bus or chip that the script is told of when it runs needs no number.
        let first = self
            .first
            .get_or_insert_with(|| [bus, chip].map(String::from));
        let number = |word: &str, first: &str, largest| match tools::number(word, largest) {
            Err(_) if word == first && (word.contains('$') || largest > 0x7F) => Ok(None),
            Ok(_) if word != first => tools::number(first, largest)
                .and(tools::number(word, largest))
                .map(Some),
            number => number.map(Some),
        };
        let (bus, address) = (
            number(bus, &first[0], 0xFFFFF)?,
            number(chip, &first[1], 0x7F)?,
        );
        if let Action::Send { bytes, .. } = &action {
            self.bytes += bytes.len();
        }
        if address.is_none() && tools::number(&first[0], u32::MAX).ok() != bus {
            return Err(Error::input(
                "this write goes to another bus than the first",
            ));
        }
        self.push(
            place,
            address.map(|address| Chip {
                address: address as u8,
                bus,
            }),
            action,
        )
    }

    fn push(&mut self, place: Place, chip: Option<Chip>, action: Action) -> Result<()> {
        self.rows.push(Row {
            file: Rc::clone(&self.file),
            place,
            chip,
            action,
        });
        row::check_count(self.rows.len())
    }
}

fn wait(word: &str, is_microseconds: bool) -> Result<Duration> {
    if word.contains('$') {
        tools::number(word, 0)?;
    }
    let units = [
        ("s", 1.0),
        ("m", 60.0),
        ("", if is_microseconds { 1e-6 } else { 1.0 }),
    ];
    let seconds = units
        .into_iter()
        .find_map(|(suffix, unit)| Some(word.strip_suffix(suffix)?.parse::<f64>().ok()? * unit));
    let seconds = seconds
        .filter(|seconds| (0.0..1e6).contains(seconds))
        .ok_or_else(|| refusal(word, "is not a time to sleep"))?;
    Ok(Duration::from_micros((seconds * 1e6).round() as u64))
}
