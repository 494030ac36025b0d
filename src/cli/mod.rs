//! The command line: one file for each subcommand, with its flags and its printing.
//!
//! A subcommand has two phases. `prepare` checks all that needs no hardware and gives an
//! [`Action`], so a script can be checked whole before its first line acts.

mod action;
mod bench;
mod capture;
mod cmos;
mod command;
mod configured;
mod context;
mod controls;
mod convert;
mod detect;
mod doctor;
mod flags;
mod frames;
mod hints;
mod inspect;
mod logging;
mod manual;
mod mt9v032;
mod output;
mod picture;
mod probe;
mod progress;
mod reading;
mod run;
mod sensor;
mod service;
mod sweep;
mod unused;
mod verbs;
mod video;
mod xdma;

use std::io::Write;
use std::mem::ManuallyDrop;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, Parser};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::{stop, visible};
use crate::board::Board;
use action::{Action, repeat, with_setup};
use command::Cli;
use context::{Context, Globals};
use flags::{flag, parse_count, warn_unused};
use output::Out;
use unused::Uses;

/// The `sensorctl` binary's `main`. It is no part of the library's stable interface.
pub fn run_command_line() -> ExitCode {
    // Only a command line that ends in help or an error pays for adding the examples.
    let Cli { command, globals } = Cli::try_parse_from(run::arguments()).unwrap_or_else(|error| {
        let documented = manual::documented(Cli::command()).try_get_matches_from(run::arguments());
        refuse(with_targets_suggested(documented.err().unwrap_or(error)))
    });
    logging::start(globals.verbose, globals.quiet);
    command.uses().warn_of_others(&globals, globals.sim);
    // The process is about to end, so freeing the maps would only take time.
    let context = Context::new(globals, run::prepare_script).map(ManuallyDrop::new);
    let outcome = context.and_then(|it| it.perform(command.prepare(&it)?, &mut Board::default()));
    // A thread may have failed after the command's last look.
    exit_code(outcome.and_then(|()| stop::check_requests()))
}

/// Prints help or a usage error, and exits. Clap would quote the user's words as they are.
fn refuse(mut error: clap::Error) -> ! {
    let is_harmless = |word: &str| visible::line(word) == word;
    if !error.use_stderr()
        || run::arguments()
            .into_iter()
            .all(|word| is_harmless(&word.to_string_lossy()))
    {
        error.exit();
    }
    let spelled = |(kind, value): (_, &ContextValue)| match value {
        ContextValue::String(word) => Some((kind, visible::line(word).into_owned())),
        _ => None,
    };
    for (kind, word) in error.context().filter_map(spelled).collect::<Vec<_>>() {
        error.insert(kind, ContextValue::String(word));
    }
    // Without colours, which could not be told from the user's escapes.
    let text = error.render().to_string();
    let _ = stop::Console::Err.write_all(visible::lines(&text).as_bytes());
    std::process::exit(error.exit_code())
}

/// Answers a verb without its target, such as `peek`, with the targets that have it.
fn with_targets_suggested(mut error: clap::Error) -> clap::Error {
    let Some(ContextValue::String(verb)) = error.get(ContextKind::InvalidSubcommand) else {
        return error;
    };
    let commands: Vec<String> = Cli::command()
        .get_subcommands()
        .filter(|target| target.find_subcommand(verb).is_some())
        .map(|target| format!("{} {verb}", target.get_name()))
        .collect();
    if !commands.is_empty() {
        error.insert(
            ContextKind::SuggestedSubcommand,
            ContextValue::Strings(commands),
        );
    }
    error
}

fn exit_code(outcome: Result<()>) -> ExitCode {
    let kind = outcome.as_ref().err().map(Error::kind);
    if let Some(fault) = outcome.err().filter(Error::is_fault) {
        logging::report(&fault);
    }
    let is_fatal = kind == Some(ErrorKind::Interrupted) || stop::signal_is_mishap();
    if let Some(signal) = stop::signal().filter(|_| is_fatal) {
        // Dying of the signal, now that all is put right, lets a shell end its loop too.
        crate::base::stop::die_of(signal);
        return ExitCode::from(128 + signal as u8);
    }
    ExitCode::from(match kind {
        None | Some(ErrorKind::ClosedPipe) => 0,
        Some(ErrorKind::Device | ErrorKind::Interrupted) => 1,
        Some(ErrorKind::Input) => 2,
        Some(ErrorKind::Check) => 3,
    })
}
