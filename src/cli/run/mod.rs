//! `run`.

mod grammar;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use super::{Action, Cli, Command, Context, Globals};
use crate::error::{Error, Result};
use crate::script::{self, Condition, Directive};
use crate::stop;
use crate::text::Text;
use grammar::Grammar;

/// Run a script: one command a line, and also sleep, expect and poll
///
/// A line is written as on the command line, without `sensorctl`, or is one of `sleep T`,
/// `expect TARGET.OPERAND=VALUE` and `poll TARGET.OPERAND=VALUE [--timeout T]`. Every line is
/// checked before the first one acts.
#[derive(clap::Args)]
pub struct Args {
    /// The script; - reads standard input
    file: PathBuf,
}

impl Args {
    pub fn prepare(self, context: &Rc<Context>) -> Result<Action> {
        prepare_script(&self.file, context)
    }
}

/// Reads and checks a whole script.
pub fn prepare_script(path: &Path, context: &Rc<Context>) -> Result<Action> {
    let text = Text::read(path)?;
    let mut checker = Checker::new(context);
    let mut steps = Vec::new();
    for (number, line) in text.lines() {
        let step = checker.line(line);
        let step = step.map_err(|error| error.at(text.place(number)))?;
        steps.extend(step.map(|step| (number, step)));
    }
    let setup = Rc::clone(&context.setup);
    Ok(Box::new(move |board| {
        stop::catch_signals()?;
        let outcome = steps.into_iter().try_for_each(|(number, step)| {
            // A line that repeats until a signal takes that for its proper end.
            let outcome = stop::check().and_then(|()| step(board));
            let outcome = outcome.and_then(|()| stop::check());
            outcome.map_err(|error| error.at(text.place(number)))
        });
        board.configure(&setup);
        outcome
    }))
}

/// Turns lines into actions.
struct Checker {
    grammar: Grammar,
    outer: Rc<Context>,
    /// By a line's own flags, so that a config or a map is read once however many lines name it.
    contexts: HashMap<Globals, Rc<Context>>,
}

impl Checker {
    fn new(outer: &Rc<Context>) -> Self {
        Self {
            grammar: Grammar::new(),
            outer: Rc::clone(outer),
            contexts: HashMap::new(),
        }
    }

    fn context(&mut self, own: Globals) -> Result<Rc<Context>> {
        if let Some(context) = self.contexts.get(&own) {
            return Ok(Rc::clone(context));
        }
        let context = self.outer.overridden(own.clone())?;
        self.contexts.insert(own, Rc::clone(&context));
        Ok(context)
    }

    fn line(&mut self, line: &str) -> Result<Option<Action>> {
        let words = script::split(line)?;
        if words.is_empty() {
            return Ok(None);
        }
        let (flags, rest) = self.grammar.part(&words);
        if let Some(directive) = Directive::parse(&rest)? {
            let globals = self.grammar.globals(flags)?;
            return prepare_directive(directive, &*self.context(globals)?).map(Some);
        }
        let Cli { command, globals } = self.grammar.command(rest.first(), &words)?;
        match command {
            Command::Run(_) => Err(Error::input("a script cannot run another script")
                .with_hint("copy its lines here, or run both from a shell")),
            Command::Service(_) => Err(Error::input("a script cannot start the service")
                .with_hint("`capture --duration T` captures for a while")),
            command => command.prepare(&self.context(globals)?).map(Some),
        }
    }
}

fn prepare_directive(directive: Directive, context: &Context) -> Result<Action> {
    let action = match directive {
        Directive::Sleep(time) => Box::new(move |_: &mut _| stop::sleep(time)),
        Directive::Expect(condition) => prepare_wait(&condition, Duration::ZERO, context)?,
        Directive::Poll(condition, timeout) => prepare_wait(&condition, timeout, context)?,
    };
    Ok(match context.globals.dry_run {
        true => Box::new(|_| Ok(())),
        false => action,
    })
}

fn prepare_wait(condition: &Condition, patience: Duration, context: &Context) -> Result<Action> {
    let target = condition.target;
    let expectation = condition.resolve(&*context.map(target)?)?;
    context.require_for_writing(target)?;
    let setup = Rc::clone(&context.setup);
    Ok(Box::new(move |board| {
        board.configure(&setup);
        expectation.verify(board.registers(target)?, patience)
    }))
}
