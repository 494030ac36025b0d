//! `run`.

mod grammar;
mod steps;

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::command::{Cli, Command};
use super::context::Purpose;
use super::unused::Uses;
use super::{Action, Context, Globals, logging};
use crate::base::error::{Error, Result};
use crate::base::stop;
use crate::base::text::Text;
use crate::job::script::{self, Directive};
use grammar::Grammar;
use steps::{Role, Step, with_verbosity};

/// Checks a whole script.
pub fn prepare_script(text: Text, context: &Context, purpose: Purpose) -> Result<Action> {
    let mut checker = Checker {
        grammar: Grammar::new(),
        purpose,
        outer: context,
        contexts: HashMap::new(),
        uses: Uses::default(),
    };
    let mut steps = Vec::new();
    for (number, line) in text.lines() {
        steps.extend(logging::at(text.place(number), || {
            checker.line(number, line)
        })?);
    }
    if steps.is_empty() {
        tracing::warn!("{} has no commands", text.name());
    } else if purpose == Purpose::Run {
        // Those that `--sim` makes useless have had their warning, as on any command.
        let mut given = (*context.globals).clone();
        if given.sim {
            (given.bus, given.spi) = (None, None);
        }
        checker.uses.warn_of_others(&given, false);
    }
    let context = context.clone();
    Ok(Box::new(move |board, _| {
        steps::perform(steps, &text, &context, board)
    }))
}

/// The program's arguments, with `run` put in where a `#!` line names no subcommand.
pub fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    // The kernel leaves the carriage return of a Windows line end on a `#!` line's last word.
    for argument in &mut arguments {
        if let Some(word) = argument.to_str().and_then(|word| word.strip_suffix('\r')) {
            *argument = word.into();
        }
    }
    if arguments
        .get(1)
        .is_some_and(|first| is_script(first.as_ref()))
    {
        arguments.insert(1, "run".into());
    }
    arguments
}

fn is_script(path: &Path) -> bool {
    let mut start = [0; 2];
    // With no slash it may be a subcommand that has a file's name.
    path.as_os_str().as_encoded_bytes().contains(&b'/')
        && path.is_file()
        && File::open(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok())
        && start == *b"#!"
}

/// Turns lines into steps.
struct Checker<'a> {
    grammar: Grammar,
    purpose: Purpose,
    outer: &'a Context,
    /// By a line's own flags, so that a config or a map is read once however many lines name it.
    contexts: HashMap<Globals, Context>,
    /// What the lines so far make use of.
    uses: Uses,
}

impl Checker<'_> {
    /// The context of a line that has the flags `own`.
    fn context(&mut self, own: Globals, uses: Uses) -> Result<Context> {
        if !own.quiet {
            uses.warn_of_others(&own, own.sim || self.outer.globals.sim);
        }
        self.uses |= uses - Uses::PLAIN_TEXT;
        if let Some(context) = self.contexts.get(&own) {
            return Ok(context.clone());
        }
        let context = self.outer.overridden(own.clone())?;
        self.contexts.insert(own, context.clone());
        Ok(context)
    }

    fn line(&mut self, number: usize, line: &str) -> Result<Option<Step>> {
        let words = script::split(line)?;
        if words.is_empty() {
            return Ok(None);
        }
        let (flags, rest) = self.grammar.part(&words);
        let (context, role, action);
        if let Some(directive) = Directive::parse(&rest)? {
            let globals = self.grammar.globals(flags)?;
            let uses = directive.target().map(Uses::of_target).unwrap_or_default();
            (context, role) = (self.context(globals, uses)?, Role::default());
            action = with_verbosity(&context, self.outer, || {
                prepare_directive(directive, &context)
            })?;
        } else {
            let (Cli { command, globals }, its_role) =
                self.grammar.command(rest.first(), &words)?;
            if self.purpose == Purpose::StartUp && !its_role.suits_start_up {
                return Err(Error::input(
                    "a start-up script's commands must end, and must work each time",
                )
                .with_hint("give watch, --repeat and --interval an -n, and leave sweeps out"));
            }
            (context, role) = (self.context(globals, command.uses())?, its_role);
            action = with_verbosity(&context, self.outer, || prepare_command(command, &context))?;
        }
        Ok(Some(Step {
            number,
            context,
            role,
            action,
        }))
    }
}

fn prepare_command(command: Command, context: &Context) -> Result<Action> {
    match command {
        Command::Run { .. } => Err(Error::input("a script cannot run another script")
            .with_hint("copy its lines here, or run both from a shell")),
        Command::Service(_) => Err(Error::input("a script cannot start the service")
            .with_hint("`capture --duration T` captures for a while")),
        command => command.prepare(context),
    }
}

fn prepare_directive(directive: Directive, context: &Context) -> Result<Action> {
    let is_dry = context.globals.dry_run;
    let (condition, patience) = match directive {
        Directive::Sleep(_) if is_dry => return Ok(Box::new(|_, _| Ok(()))),
        Directive::Sleep(time) => return Ok(Box::new(move |_, _| stop::sleep(time))),
        Directive::Poll(condition, timeout) => (condition, timeout),
    };
    let target = condition.target;
    let sequence = condition.sequence(&context.device(target)?.map, patience)?;
    context.require_for_writing(target)?;
    Ok(Box::new(move |board, _| match is_dry {
        true => Ok(()),
        false => sequence.run(board.registers(target)?),
    }))
}
