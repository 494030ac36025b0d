//! `run`.

use std::rc::Rc;

use super::{Action, Context};
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn prepare(self, _context: &Rc<Context>) -> Result<Action> {
        Err(Error::input("this build has no `run`"))
    }
}

/// Reads and checks a whole script.
pub fn prepare_script(_path: &std::path::Path, context: &Rc<Context>) -> Result<Action> {
    Args {}.prepare(context)
}
