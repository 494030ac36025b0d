//! The lines of a text capture, with the first ones open to inspection before they are read.

use std::fs::File;
use std::io::{Cursor, Read};

use crate::base::error::Result;
use crate::base::stop;
use crate::base::text::{self, Lines};

pub const COMMENT_HINT: &str = "start a comment with #";

const HEAD_LINES: usize = 1000;
pub const HEAD_BYTES: usize = 256 << 10;
/// Ends an endless stream of something that is no capture.
const MOST_LINES_WITHOUT_DATA: usize = 10_000;

/// A file whose first bytes have been read, to tell its format.
pub struct Peeked {
    pub start: Vec<u8>,
    pub file: File,
    has_more: bool,
}

impl Peeked {
    pub fn new(name: &str, mut file: File, size: usize) -> Result<Self> {
        let mut start = Vec::new();
        let mut limited = stop::Input(&mut file).take(size as u64);
        (limited.read_to_end(&mut start)).map_err(|cause| text::unreadable(name, cause))?;
        let has_more = limited.limit() == 0;
        Ok(Self {
            start,
            file,
            has_more,
        })
    }

    /// From the first byte.
    pub fn whole(self) -> impl Read {
        // A terminal would wait for a second end of file.
        let rest = if self.has_more { u64::MAX } else { 0 };
        Cursor::new(self.start).chain(stop::Input(self.file).take(rest))
    }
}

pub struct Source<'a> {
    name: String,
    head: Vec<(usize, String)>,
    /// `None` if the head is all there is.
    rest: Option<Lines<'a>>,
}

impl<'a> Source<'a> {
    pub fn new(name: &str, reader: impl Read + 'a) -> Result<Self> {
        let mut lines = Lines::new(name, reader)?;
        let mut head = Vec::new();
        let mut size = 0;
        let mut more = true;
        while head.len() < HEAD_LINES && size < HEAD_BYTES {
            more = lines.advance()?;
            if !more {
                break;
            }
            size += lines.line().len() + 1;
            if !lines.line().is_empty() {
                head.push((lines.number(), lines.line().to_owned()));
            }
        }
        Ok(Self {
            name: name.to_owned(),
            head,
            rest: more.then_some(lines),
        })
    }

    /// The first lines that are not blank, with their numbers.
    pub fn head(&self) -> &[(usize, String)] {
        &self.head
    }

    /// Visits the head and leaves it unread. An error gets its line.
    pub fn scout(&self, mut visit: impl FnMut(usize, &str) -> Result<()>) -> Result<()> {
        self.head.iter().try_for_each(|(number, line)| {
            visit(*number, line).map_err(|error| error.at(format_args!("{}:{number}", self.name)))
        })
    }

    /// Drops lines from the start of the head.
    pub fn skip(&mut self, count: usize) {
        self.head.drain(..count);
    }

    /// Visits the lines that are not blank. `visit` says whether the line held data.
    pub fn each(self, mut visit: impl FnMut(usize, &str) -> Result<bool>) -> Result<()> {
        let mut last_data = 0;
        let mut step = |number: usize, line: &str| {
            if !line.is_empty() && visit(number, line)? {
                last_data = number;
            } else if number - last_data > MOST_LINES_WITHOUT_DATA {
                let limit = MOST_LINES_WITHOUT_DATA;
                return Err(input_error!("more than {limit} lines without data")
                    .at(format_args!("{}:{number}", self.name))
                    .with_hint("check that it is a logic analyser's capture"));
            }
            stop::check()
        };
        for (number, line) in &self.head {
            step(*number, line)?;
        }
        if let Some(mut lines) = self.rest {
            while lines.advance()? {
                step(lines.number(), lines.line())?;
            }
        }
        Ok(())
    }
}

/// The line without a comment that a user has added.
pub fn uncommented(line: &str) -> &str {
    if line.starts_with(';') {
        return "";
    }
    let marks = ["#", "//", "--"].into_iter();
    let end = marks.filter_map(|mark| line.find(mark)).min();
    line[..end.unwrap_or(line.len())].trim_end()
}

/// The first and last sample that a row of sigrok's annotations begins with, and the rest of it.
pub fn spanned(line: &str) -> Option<((u64, u64), &str)> {
    let (span, rest) = line.split_once([' ', '\t'])?;
    let (first, last) = span.split_once('-')?;
    Some(((first.parse().ok()?, last.parse().ok()?), rest))
}

pub fn is_hex(digits: &str) -> bool {
    !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit())
}

pub fn is_decimal(digits: &str) -> bool {
    !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_digit())
}
