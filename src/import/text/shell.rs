//! Scripts of `i2cset`, `i2ctransfer` and `sleep`. They are only read, never run.
//!
//! Variables, arithmetic and functions are followed. A loop, a branch or an unknown command could
//! change the writes, and is refused.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use super::shell_words::{self, Command};
use super::tools::{self, Sent};
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::base::text::{Text, excerpt, refusal};
use crate::import::notes::{self, Notes, Place};
use crate::import::row::{self, Action, Chip, Row};

const DEEPEST: usize = 32;
/// Of the words that are followed, each time that they are.
const MOST_BYTES: usize = 32 << 20;
const TOOLS: [&str; 2] = ["i2cset", "i2ctransfer"];
/// These do nothing to any hardware.
const IDLE: &str = "echo printf true : set cd date";
/// These may matter to the sensor, but write none of its registers.
const ASIDE: &str = "i2cget i2cdump i2cdetect gpioset gpioget pinctrl raspi-gpio modprobe cat grep";

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|each| each == word)
}

pub fn is_row(line: &str) -> bool {
    let mut words = line
        .split(['#', '"', '\''])
        .next()
        .unwrap_or(line)
        .split([' ', '\t', '=', '{', ';']);
    line.starts_with("#!") || words.any(|word| TOOLS.contains(&&*program(word)))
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
    bytes: usize,
}

enum Flow {
    On,
    Return,
    Exit,
}

/// `defines` are `NAME=VALUE`.
pub fn read(text: &Text, defines: &[String]) -> Result<Vec<Row>> {
    let commands = shell_words::commands(text)?;
    let (variables, functions, rows, notes, first, bytes) = Default::default();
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
        bytes,
    };
    script.run(0..commands.len(), &[])?;
    script.notes.warn();
    Ok(script.rows)
}

/// A function that is being followed: its arguments, and the line of its call.
type Call = (Vec<String>, usize);

impl Script<'_> {
    fn run(&mut self, mut range: Range<usize>, calls: &[Call]) -> Result<Flow> {
        while let Some(index) = range.next() {
            stop::check()?;
            let (command, file) = (&self.commands[index], Rc::clone(&self.file));
            let here = |error| notes::locate(&file, command.line, error);
            if let Some(end) = self.define(index..range.end).map_err(here)? {
                range.start = end;
                continue;
            }
            let words = self.expand(command, calls).map_err(here)?;
            let flow = match words
                .first()
                .and_then(|name| self.functions.get(name))
                .cloned()
            {
                Some(_) if command.is_fallback => Flow::On,
                Some(_) if calls.len() == DEEPEST => {
                    return Err(here(input_error!(
                        "calls are nested deeper than the limit of {DEEPEST}"
                    )));
                }
                Some(body) => {
                    let calls = [calls, &[(words[1..].to_vec(), command.line)]].concat();
                    match self
                        .run(body, &calls)
                        .map_err(|error| if calls.len() == 1 { here(error) } else { error })?
                    {
                        Flow::Return => Flow::On,
                        flow => flow,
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
        let (start, mut depth) = (range.start + 2 - usize::from(has_brace), 1);
        let end = (start..range.end).find(|&index| {
            let words = &self.commands[index].words;
            depth += i32::from(words.last().is_some_and(|last| last == "{"))
                - i32::from(words[0] == "}");
            depth == 0
        });
        let end = end.ok_or_else(|| refusal(name, "is a function that is never closed"))?;
        self.bytes += end - start;
        self.functions.insert(name.to_owned(), start..end);
        Ok(Some(end + 1))
    }

    /// Makes the command's assignments, and gives its other words.
    fn expand(&mut self, command: &Command, calls: &[Call]) -> Result<Vec<String>> {
        let mut words = Vec::new();
        for word in &command.words {
            let runs_tool =
                word.split_once("$(")
                    .or(word.split_once('`'))
                    .is_some_and(|(_, inner)| {
                        let is_function = inner
                            .split([' ', ')', '`'])
                            .next()
                            .is_some_and(|name| self.functions.contains_key(name));
                        is_function
                            || TOOLS.iter().any(|tool| inner.contains(tool)) && !is_one_read(inner)
                    });
            if runs_tool {
                return Err(
                    refusal(word, "may write within another command").because(Cause::NotConstant)
                );
            }
            let arguments = calls.last().map(|(arguments, _)| arguments);
            let lookup = |name: &str| match (arguments, name, name.parse::<usize>()) {
                (Some(all), "@" | "*", _) => Some(all.join(" ")),
                (Some(all), "#", _) => Some(all.len().to_string()),
                (Some(all), _, Ok(number @ 1..)) => all.get(number - 1).cloned(),
                _ => self
                    .given
                    .get(name)
                    .map(|value| value.to_string())
                    .or(self.variables.get(name).cloned()),
            };
            let is_name = |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            match word
                .split_once('=')
                .filter(|(name, _)| words.is_empty() && is_name(name))
            {
                Some(_) if command.is_fallback => {
                    return Err(
                        refusal(word, "is set only if something fails").because(Cause::NotConstant)
                    );
                }
                Some((name, value)) => {
                    let value = shell_words::expand(value, &lookup)?.join(" ");
                    self.bytes += value.len();
                    self.variables.insert(name.to_owned(), value);
                }
                None if words.is_empty() && is_among(word, "export readonly local") => {}
                None => words.extend(
                    shell_words::expand(word, &lookup)?
                        .into_iter()
                        .inspect(|each| self.bytes += each.len()),
                ),
            }
            self.bytes += word.len();
            if self.bytes > MOST_BYTES {
                refuse!(
                    "the script expands to more than the limit of {} MiB",
                    MOST_BYTES >> 20
                );
            }
        }
        let skipped = words
            .iter()
            .take_while(|word| is_among(word, "sudo busybox"))
            .count();
        Ok(words.split_off(skipped))
    }

    fn obey(&mut self, words: &[String], command: &Command, line: usize) -> Result<Flow> {
        let Some((name, rest)) = words.split_first() else {
            return Ok(Flow::On);
        };
        let (name, place) = (program(name), Place::Line(line));
        match (&*name, rest) {
            ("exit" | "return", _) if command.is_fallback => {}
            ("exit", _) => return Ok(Flow::Exit),
            ("return", _) => return Ok(Flow::Return),
            ("read", _) => rest.iter().for_each(|name| _ = self.variables.remove(name)),
            ("set", _) if rest.iter().any(|word| word == "--") => {
                refuse!("`set --` cannot be followed here")
            }
            _ if is_among(&name, IDLE) => {}
            _ if is_among(&name, ASIDE) => self.notes.add(
                "skipped a command that writes no register",
                &self.file,
                place,
            ),
            _ if command.is_fallback => {
                return Err(
                    refusal(&name, "runs only if something fails").because(Cause::NotConstant)
                );
            }
            ("i2cset", _) => self.send(tools::i2cset(rest)?, place)?,
            ("i2ctransfer", _) => {
                let all = tools::i2ctransfer(rest)?;
                all.into_iter()
                    .try_for_each(|sent| self.send(sent, place))?;
            }
            ("sleep" | "usleep", [time]) => {
                self.push(place, None, Action::Wait(wait(time, name == "usleep")?))?
            }
            _ if is_among(&name, "if for while until case test [ [[ { (") => {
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
