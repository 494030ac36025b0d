//! `configured`.

use std::rc::Rc;

use super::{Action, Context};
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn prepare(self, _context: &Rc<Context>) -> Result<Action> {
        Err(Error::input("this build has no `configured`"))
    }
}
