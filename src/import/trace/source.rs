//! The lines of a text capture, with the first ones open to inspection before they are read.

use std::io::Read;

use crate::base::error::Result;
use crate::base::stop;
use crate::base::text::Lines;

pub const COMMENT_HINT: &str = "start a comment with #";

const HEAD_LINES: usize = 1000;
const HEAD_BYTES: usize = 256 << 10;
/// Ends an endless stream of something that is no capture.
const MOST_LINES_WITHOUT_DATA: usize = 10_000;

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

pub fn is_hex(digits: &str) -> bool {
    !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit())
}

pub fn is_decimal(digits: &str) -> bool {
    !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_digit())
}
