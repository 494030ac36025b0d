//! Data on standard output, as text or as JSON Lines.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use serde_json::{Value, json};

use crate::base::error::{Error, Result};
use crate::base::stop::{self, Console};
use crate::base::visible;
use crate::device::Target;
use crate::register::Assignment;
use crate::store::Saved;

/// Buffered, and flushed when the action ends.
pub struct Out {
    writer: BufWriter<Console>,
    pub is_json: bool,
}

impl Out {
    pub fn new(is_json: bool) -> Self {
        let writer = BufWriter::new(Console::Out);
        Self { writer, is_json }
    }

    /// One item of data, in whichever form was asked for.
    pub fn item(&mut self, text: impl Display, json: impl FnOnce() -> Value) -> Result<()> {
        if self.is_json {
            writeln!(self.writer, "{}", visible::json(&json().to_string())).map_err(fault)
        } else {
            self.remark(text)
        }
    }

    /// A line for people, which JSON output leaves out.
    pub fn remark(&mut self, text: impl Display) -> Result<()> {
        if self.is_json {
            Ok(())
        } else {
            writeln!(self.writer, "{}", visible::lines(&text.to_string())).map_err(fault)
        }
    }

    /// What a dry run would write, in the form that `poke` takes unless the chip has its own.
    pub fn writes(&mut self, writes: &[(Target, Assignment)]) -> Result<()> {
        for (target, write) in writes {
            match target.driver().as_sent(write) {
                Some((text, json)) => self.item(text, || json)?,
                None => self.item(write, || write_json(*target, write))?,
            }
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(fault)
    }
}

/// Prints at once, from any thread.
pub fn print_json_line(json: &str) -> Result<()> {
    let line = format!("{}\n", visible::json(json));
    Console::Out.write_all(line.as_bytes()).map_err(fault)
}

/// For the thread that stores frames. A failure ends the command.
pub fn print_log_line(saved: Saved<'_>) {
    if let Err(error) = print_json_line(saved.log_line) {
        stop::request(error);
    }
}

pub fn fault(cause: io::Error) -> Error {
    Error::io("cannot write to standard output", cause)
}

pub fn write_json(target: Target, write: &Assignment) -> Value {
    json!({"target": target.to_string(), "name": write.operand.name, "value": write.operand.number(write.value)})
}
