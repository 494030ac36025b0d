//! A bar on standard error that counts steps.

use std::io::{self, IsTerminal, Write};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle, TermLike};

use super::context::Globals;
use crate::base::stop::Console;

const DRAWS_A_SECOND: u8 = 20;
const USUAL_WIDTH: u16 = 80;

/// It is cleared when dropped.
pub fn bar(globals: &Globals, done: u64, steps: u64) -> ProgressBar {
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    if globals.quiet || globals.verbose > 0 || is_dumb || !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let target = ProgressDrawTarget::term_like_with_hz(Box::new(Terminal), DRAWS_A_SECOND);
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} steps, {eta} left");
    let bar = ProgressBar::with_draw_target(Some(steps), target)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_position(done);
    bar.reset_eta();
    bar.tick();
    bar
}

/// Draws through [`Console`], so that a terminal that takes nothing cannot outlast a signal.
#[derive(Debug)]
struct Terminal;

impl Terminal {
    fn move_cursor(&self, steps: usize, direction: char) -> io::Result<()> {
        match steps {
            0 => Ok(()),
            _ => self.write_str(&format!("\x1b[{steps}{direction}")),
        }
    }
}

impl TermLike for Terminal {
    fn width(&self) -> u16 {
        let columns = rustix::termios::tcgetwinsize(io::stderr()).map_or(0, |size| size.ws_col);
        if columns == 0 { USUAL_WIDTH } else { columns }
    }

    fn move_cursor_up(&self, steps: usize) -> io::Result<()> {
        self.move_cursor(steps, 'A')
    }

    fn move_cursor_down(&self, steps: usize) -> io::Result<()> {
        self.move_cursor(steps, 'B')
    }

    fn move_cursor_right(&self, steps: usize) -> io::Result<()> {
        self.move_cursor(steps, 'C')
    }

    fn move_cursor_left(&self, steps: usize) -> io::Result<()> {
        self.move_cursor(steps, 'D')
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        self.write_str(&format!("{text}\n"))
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        Console::Err.write_all(text.as_bytes())
    }

    fn clear_line(&self) -> io::Result<()> {
        self.write_str("\r\x1b[2K")
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }
}
