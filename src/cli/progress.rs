//! A bar on standard error that counts steps.

use std::io::{IsTerminal, Write};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::context::Globals;
use crate::stop::Console;

/// It is cleared when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(globals: &Globals, done: u64, steps: u64) -> Self {
        if globals.quiet || globals.verbose > 0 || !std::io::stderr().is_terminal() {
            return Self(ProgressBar::hidden());
        }
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} steps, {eta} left");
        let bar = ProgressBar::new(steps)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_position(done);
        bar.reset_eta();
        let progress = Self(bar);
        progress.bar().tick();
        progress
    }

    pub fn advance(&self) {
        self.bar().inc(1);
    }

    /// Not `ProgressBar::suspend`, which draws again without asking for room.
    pub fn hidden_for<T>(&self, print: impl FnOnce() -> T) -> T {
        if !self.0.is_hidden() {
            // Wipes the bar's one line.
            let _ = Console::Err.write_all(b"\r\x1b[2K");
        }
        let printed = print();
        self.bar().force_draw();
        printed
    }

    /// Drawing on a terminal that Ctrl-S has stopped would sleep through a signal.
    fn bar(&self) -> &ProgressBar {
        if !self.0.is_hidden() && Console::Err.wait_for_room().is_err() {
            self.0.set_draw_target(ProgressDrawTarget::hidden());
        }
        &self.0
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar().finish_and_clear();
    }
}
