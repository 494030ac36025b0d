//! A text stream, a line at a time, in constant memory.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read};

use super::encoding;
use crate::base::error::{Error, Result};

const LONGEST_LINE: usize = 1 << 20;

/// A cursor over the lines of a stream. It starts before the first.
pub struct Lines<'a> {
    name: String,
    source: BufReader<Box<dyn Read + 'a>>,
    bytes: Vec<u8>,
    line: String,
    number: usize,
    /// The last line ended with CR, so an LF that follows belongs to it.
    after_return: bool,
}

impl<'a> Lines<'a> {
    /// Reads the first bytes, to learn the encoding.
    pub fn new(name: &str, reader: impl Read + 'a) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            source: encoding::narrowed(reader).map_err(|cause| unreadable(name, cause))?,
            bytes: Vec::new(),
            line: String::new(),
            number: 0,
            after_return: false,
        })
    }

    /// Moves to the next line. False at the end.
    pub fn advance(&mut self) -> Result<bool> {
        self.line.clear();
        if !self.read_bytes()? {
            return Ok(false);
        }
        self.number += 1;
        encoding::append_line(&self.bytes, &mut self.line);
        Ok(true)
    }

    /// The current line, trimmed.
    pub fn line(&self) -> &str {
        self.line.trim()
    }

    /// The current line's number, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    fn read_bytes(&mut self) -> Result<bool> {
        self.bytes.clear();
        loop {
            let buffer = match self.source.fill_buf() {
                Ok([]) => return Ok(!self.bytes.is_empty()),
                Ok(buffer) => buffer,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => return Err(unreadable(&self.name, cause)),
            };
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.source.consume(1);
                continue;
            }
            let length = memchr::memchr3(b'\n', b'\r', 0, buffer).unwrap_or(buffer.len());
            let end = buffer.get(length).copied();
            self.bytes.extend_from_slice(&buffer[..length]);
            self.source.consume(length + usize::from(end.is_some()));
            if self.bytes.len() > LONGEST_LINE {
                let limit = LONGEST_LINE >> 20;
                return Err(self.refusal(&format!("the line is longer than {limit} MiB")));
            }
            match end {
                None => {}
                Some(0) => return Err(self.refusal("this is binary data (a NUL byte), not text")),
                Some(end) => {
                    self.after_return = end == b'\r';
                    return Ok(true);
                }
            }
        }
    }

    fn refusal(&self, cause: &str) -> Error {
        Error::input(cause)
            .at(format_args!("{}:{}", self.name, self.number + 1))
            .with_hint("check that it is the right file, saved as UTF-8, UTF-16 or Windows-1252")
    }
}

/// An input that cannot be read is the user's to mend, so it is no device fault.
///
/// A read that a signal has ended is no fault at all.
pub fn unreadable(name: impl Display, cause: impl Display) -> Error {
    let stopped = crate::base::stop::check().err();
    stopped.unwrap_or_else(|| input_error!("cannot read {name}: {cause}"))
}
