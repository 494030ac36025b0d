//! Carrying out the lines of a script that has passed its checks.

use crate::base::error::{Error, Result};
use crate::base::stop;
use crate::base::text::Text;
use crate::board::Board;
use crate::cli::{Action, Context, logging};
use crate::device::Target;

pub struct Step {
    pub number: usize,
    pub context: Context,
    pub role: Role,
    pub action: Action,
}

/// How a line bears on the others.
#[derive(Clone, Copy, Default)]
pub struct Role {
    pub target: Option<Target>,
    /// It can fail only because the target's registers hold what they do.
    pub needs_state: bool,
    pub writes: bool,
    /// It ends by itself, and can be run again.
    pub suits_start_up: bool,
}

/// What the lines so far have done.
#[derive(Default)]
struct Progress {
    has_written: bool,
    /// For each target, the last line whose writes a dry run left out.
    withheld_by: [Option<usize>; Target::ALL.len()],
}

pub fn perform(steps: Vec<Step>, text: &Text, outer: &Context, board: &mut Board) -> Result<()> {
    stop::catch_signals()?;
    let mut progress = Progress::default();
    let outcome = steps.into_iter().try_for_each(|step| {
        let context = step.context.clone();
        logging::at(text.place(step.number), || {
            stop::check()?;
            with_verbosity(&context, outer, || progress.take(step, board))?;
            // A line that repeats until a signal takes that for its proper end.
            stop::check()
        })
    });
    board.configure(&outer.setup);
    outcome
}

/// Does a line's work under its own `-v` or `-q`.
pub fn with_verbosity<T>(line: &Context, outer: &Context, work: impl FnOnce() -> T) -> T {
    logging::set_verbosity(line.globals.verbose, line.globals.quiet);
    let outcome = work();
    logging::set_verbosity(outer.globals.verbose, outer.globals.quiet);
    outcome
}

impl Progress {
    fn take(&mut self, step: Step, board: &mut Board) -> Result<()> {
        let (role, is_dry) = (step.role, step.context.globals.dry_run);
        if let Err(error) = step.context.perform(step.action, board) {
            match self
                .line_that_explains(role, &error, board)
                .filter(|_| is_dry)
            {
                Some(line) => tracing::warn!("not checked, as line {line} wrote nothing: {error}"),
                None if self.has_written => return Err(error.after_writes()),
                None => return Err(error),
            }
        }
        if role.writes && !is_dry {
            (self.has_written, board.withheld) = (true, Default::default());
        } else if let Some(target) = role.target.filter(|_| role.writes) {
            self.withheld_by[target as usize] = Some(step.number);
        }
        Ok(())
    }

    /// The line whose missing writes may explain `error`. A device that does not open has none.
    fn line_that_explains(&self, role: Role, error: &Error, board: &mut Board) -> Option<usize> {
        let target = role.target.filter(|_| role.needs_state)?;
        let line = self.withheld_by[target as usize]?;
        (error.is_fault() && board.registers(target).is_ok()).then_some(line)
    }
}
