//! A script's lines through the real command line's parser, in any letter case.

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Args, CommandFactory, FromArgMatches, Subcommand};

use super::steps::Role;
use crate::base::error::{Error, Result};
use crate::base::names;
use crate::cli::command::Command;
use crate::cli::{Cli, Globals};
use crate::job::script::Directive;

/// Building a parser costs far more than using it, so one serves a whole script.
pub struct Grammar {
    /// For lines with no flag. It lacks the global ones, whose defaults cost most of a parse.
    commands: clap::Command,
    globals: clap::Command,
    /// Both together, built for the first line that needs them.
    whole: Option<clap::Command>,
}

fn built(command: clap::Command) -> clap::Command {
    // With no version flag, `-V` is free to mean `-v`.
    let mut command = command.no_binary_name(true).disable_version_flag(true);
    command.build();
    command
}

impl Grammar {
    pub fn new() -> Self {
        let empty = || clap::Command::new("sensorctl");
        Self {
            commands: built(Command::augment_subcommands(empty())),
            globals: built(Globals::augment_args(empty())),
            whole: None,
        }
    }

    /// Parts the flags that every command takes from the other words.
    pub fn part(&self, words: &[String]) -> (Vec<String>, Vec<String>) {
        let (mut flags, mut rest) = (Vec::new(), Vec::new());
        let mut words = words.iter().cloned();
        while let Some(word) = words.next() {
            match respell_flag(&self.globals, &word) {
                Some((flag, wants_value)) => {
                    flags.push(flag);
                    flags.extend(words.by_ref().take(wants_value.into()));
                }
                None => rest.push(word),
            }
        }
        (flags, rest)
    }

    pub fn globals(&mut self, flags: Vec<String>) -> Result<Globals> {
        if flags.is_empty() {
            return Ok(Globals::default());
        }
        parsed(self.globals.try_get_matches_from_mut(flags))
    }

    /// The command and its role. `name` is the line's first word that is no global flag.
    pub fn command(&mut self, name: Option<&String>, words: &[String]) -> Result<(Cli, Role)> {
        match name {
            Some(name) if name.eq_ignore_ascii_case("sensorctl") => {
                Err(Error::input("a script's lines leave out `sensorctl`"))
            }
            Some(name) if !name.starts_with('-') && subcommand(&self.commands, name).is_none() => {
                let shown = self.commands.get_subcommands().filter(|c| !c.is_hide_set());
                let known = shown.map(clap::Command::get_name);
                Err(names::unknown(
                    "command",
                    name,
                    known.chain(Directive::KEYWORDS),
                ))
            }
            _ if words.iter().any(|word| word.starts_with('-')) => {
                let whole = self.whole.get_or_insert_with(|| built(Cli::command()));
                parsed_with_role(whole, words)
            }
            _ => {
                let (command, role) = parsed_with_role(&mut self.commands, words)?;
                let globals = Globals::default();
                Ok((Cli { command, globals }, role))
            }
        }
    }
}

fn parsed_with_role<T: FromArgMatches>(
    parser: &mut clap::Command,
    words: &[String],
) -> Result<(T, Role)> {
    let matches = parser.try_get_matches_from_mut(respell(parser, words));
    let role = matches.as_ref().map(role).unwrap_or_default();
    Ok((parsed(matches)?, role))
}

fn role(matches: &ArgMatches) -> Role {
    let Some((name, inner)) = matches.subcommand() else {
        return Role::default();
    };
    let (needs_state, writes) = match inner.subcommand_name() {
        Some("peek" | "dump" | "diff" | "watch") => (true, false),
        Some("list" | "show" | "decode" | "models" | "describe") => (false, false),
        Some("set") => (true, true),
        _ => (false, true),
    };
    let (verb, leaf) = inner.subcommand().unwrap_or((name, inner));
    let has = |id: &str| leaf.try_contains_id(id).unwrap_or(false);
    let repeats = verb == "watch" || has("repeat") || verb == "capture" && has("interval");
    Role {
        suits_start_up: name != "sweep" && (!repeats || has("count") || has("duration")),
        target: name.parse().ok(),
        needs_state,
        writes,
    }
}

fn parsed<T: FromArgMatches>(matches: clap::error::Result<ArgMatches>) -> Result<T> {
    matches
        .and_then(|mut matches| T::from_arg_matches_mut(&mut matches))
        .map_err(|error| refusal(&error))
}

/// Clap's report as one message, with its tip as the hint.
fn refusal(error: &clap::Error) -> Error {
    match error.kind() {
        ErrorKind::DisplayHelp => Error::input("a script cannot ask for help")
            .with_hint("give --help on the command line"),
        ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            Error::input("the command is not complete").with_hint("its --help lists what it takes")
        }
        _ => {
            let report = error.to_string();
            let cause = report.split("\n\n").next().unwrap_or_default();
            let words: Vec<_> = cause
                .trim_start_matches("error:")
                .split_whitespace()
                .collect();
            let error = Error::input(words.join(" "));
            match report
                .lines()
                .find_map(|line| line.trim().strip_prefix("tip: "))
            {
                Some(tip) => error.with_hint(tip),
                None => error,
            }
        }
    }
}

/// Spells subcommands and flags as the parser does. Operands and values keep their case.
fn respell(mut command: &clap::Command, words: &[String]) -> Vec<String> {
    let mut spelled = Vec::with_capacity(words.len());
    let mut words = words.iter().cloned();
    while let Some(word) = words.next() {
        if word == "--" {
            spelled.push(word);
            spelled.extend(words.by_ref());
        } else if let Some((flag, wants_value)) = respell_flag(command, &word) {
            spelled.push(flag);
            spelled.extend(words.by_ref().take(wants_value.into()));
        } else if let Some(inner) = subcommand(command, &word) {
            spelled.push(inner.get_name().to_owned());
            command = inner;
        } else {
            spelled.push(word);
        }
    }
    spelled
}

fn subcommand<'a>(command: &'a clap::Command, name: &str) -> Option<&'a clap::Command> {
    command.find_subcommand(name.to_ascii_lowercase())
}

/// One of `command`'s flags in its own spelling, and whether the next word is its value.
fn respell_flag(command: &clap::Command, word: &str) -> Option<(String, bool)> {
    let takes_value = |flag: &Arg| flag.get_action().takes_values();
    if let Some(long) = word.strip_prefix("--") {
        let (name, value) = long.split_at(long.find('=').unwrap_or(long.len()));
        let name = name.to_ascii_lowercase();
        let flag = command
            .get_arguments()
            .find(|flag| flag.get_long() == Some(&name))?;
        return Some((
            format!("--{name}{value}"),
            takes_value(flag) && value.is_empty(),
        ));
    }
    let mut letters = word
        .strip_prefix('-')
        .filter(|rest| !rest.is_empty())?
        .chars();
    let mut spelled = String::from('-');
    let short = |letter| {
        command
            .get_arguments()
            .find(|flag| flag.get_short() == Some(letter))
    };
    while let Some(letter) = letters.next() {
        let flag = short(letter).or_else(|| short(letter.to_ascii_lowercase()))?;
        spelled.extend(flag.get_short());
        if takes_value(flag) {
            let value = letters.as_str();
            return Some((spelled + value, value.is_empty()));
        }
    }
    Some((spelled, false))
}
