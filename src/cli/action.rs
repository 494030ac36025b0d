//! What a subcommand does once it has passed its checks.

use std::rc::Rc;
use std::time::{Duration, Instant};

use super::output::Out;
use crate::base::error::Result;
use crate::base::stop;
use crate::board::{Board, Setup};

pub type Action = Box<dyn FnOnce(&mut Board, &mut Out) -> Result<()>>;

/// The action, on a board with this setup in place of the command's own.
pub fn with_setup(setup: Rc<Setup>, action: Action) -> Action {
    Box::new(move |board, out| {
        board.configure(&setup);
        action(board, out)
    })
}

/// Acts at a steady pace, `count` times or else until a signal, which is then the proper end.
pub fn repeat(
    count: Option<u64>,
    interval: Duration,
    mut act: impl FnMut() -> Result<()>,
) -> Result<()> {
    stop::catch_signals()?;
    let mut due = Instant::now();
    for _ in 0..count.unwrap_or(u64::MAX) {
        if let Err(interruption) = stop::sleep(due - Instant::now()) {
            return if count.is_some() {
                Err(interruption)
            } else {
                Ok(())
            };
        }
        act()?;
        due = Instant::now().max(due + interval);
    }
    Ok(())
}
