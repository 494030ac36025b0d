//! The one reader of text files.
//!
//! Whatever a file's encoding and line ends, parsers get the same trimmed lines: all at once
//! from [`Text`], or one at a time from [`Lines`].

mod encoding;
mod lines;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::base::error::{Error, Result};

pub use lines::{Lines, unreadable};

/// The size limit of a file that is read whole.
const LARGEST_TEXT: u64 = 8 << 20;

/// A whole text file.
#[derive(Clone, Debug)]
pub struct Text {
    name: String,
    /// The trimmed lines, each ended by `\n`.
    content: String,
}

impl Text {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Self> {
        let (name, file) = open(path)?;
        Self::from_reader(&name, file)
    }

    /// Reads a stream to its end.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self> {
        let mut limited = reader.take(LARGEST_TEXT + 1);
        let mut content = String::new();
        let mut lines = Lines::new(name, &mut limited)?;
        while lines.advance()? {
            content.push_str(lines.line());
            content.push('\n');
        }
        drop(lines);
        if limited.limit() == 0 {
            return Err(input_error!(
                "{name} is larger than {} MiB, the limit for a text file",
                LARGEST_TEXT >> 20
            )
            .with_hint("check that it is the right file, or split it"));
        }
        Ok(Self {
            name: name.to_owned(),
            content,
        })
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Each line's number, from 1, and its trimmed text. Blank lines are included.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.content.lines())
    }

    /// Visits each of the [`lines`](Self::lines). An error gets its place.
    pub fn try_each(&self, mut visit: impl FnMut(usize, &str) -> Result<()>) -> Result<()> {
        (self.lines()).try_for_each(|(n, line)| visit(n, line).map_err(|e| e.at(self.place(n))))
    }

    /// Like `a.ini:12`, for [`Error::at`].
    pub fn place(&self, line: usize) -> String {
        format!("{}:{line}", self.name)
    }
}

/// Opens an input file, or standard input for `-`, and says what messages call it.
pub fn open(path: &Path) -> Result<(String, File)> {
    let (name, file) = if path == Path::new("-") {
        // A second reader would find it empty, and take that for an empty file.
        static IS_TAKEN: AtomicBool = AtomicBool::new(false);
        if IS_TAKEN.swap(true, Ordering::Relaxed) {
            return Err(Error::input("standard input can be read only once")
                .with_hint("name a file in place of this `-`"));
        }
        let stdin = io::stdin().as_fd().try_clone_to_owned();
        ("standard input".to_owned(), stdin.map(File::from))
    } else {
        (path.display().to_string(), File::open(path))
    };
    let file = file.map_err(|cause| unreadable(&name, cause))?;
    Ok((name, file))
}

/// The trimmed text before a comment mark.
pub fn before<'a>(line: &'a str, mark: &str) -> &'a str {
    line.split_once(mark).map_or(line, |(text, _)| text).trim()
}

/// A piece of a file, made short and harmless enough for a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
    let mut shown: String = text.chars().take(LONGEST).map(printable).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push_str("...");
    }
    shown
}

/// The error that quotes a piece of a file, and says what is wrong with it.
#[track_caller]
pub fn refusal(piece: &str, problem: &str) -> Error {
    input_error!("`{}` {problem}", excerpt(piece))
}

/// Panics if any input gives a line that is not clean.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    if let Ok(text) = Text::from_reader("fuzz", bytes) {
        for (_, line) in text.lines() {
            assert_eq!(line, line.trim());
            assert!(!line.contains(['\0', '\r', '\n', '\u{A0}', '\u{FEFF}']));
        }
    }
}
