//! A line's words: quoted as in a shell, with nothing expanded.

use crate::base::error::{Error, Result};

/// The words of a line, without its comment.
pub fn split(line: &str) -> Result<Vec<String>> {
    refuse_lookalikes(line)?;
    shlex::split(line).ok_or_else(|| Error::input("a quote is not closed"))
}

/// Refuses what would pass as a word, but not as the one that its writer meant.
fn refuse_lookalikes(line: &str) -> Result<()> {
    let mut letters = line.chars();
    let (mut quote, mut starts_word) = (None, true);
    while let Some(letter) = letters.next() {
        match (quote, letter) {
            (Some(open), _) if letter == open => quote = None,
            (Some('"'), '\\') => drop(letters.next()),
            (Some(_), _) => {}
            (None, '"' | '\'') => quote = Some(letter),
            (None, '#') if starts_word => break,
            (None, '\\') => check_escape(letters.next())?,
            (None, '|' | '<' | '>' | ';' | '&') => {
                return Err(input_error!(
                    "`{letter}` needs a shell: a script has one command a line, and no redirection"
                )
                .with_hint("quote it if it is part of a word; a comment starts with #"));
            }
            (None, _) => {}
        }
        starts_word = quote.is_none() && matches!(letter, ' ' | '\t');
    }
    Ok(())
}

fn check_escape(escaped: Option<char>) -> Result<()> {
    match escaped {
        None => Err(Error::input("the line ends with a backslash")
            .with_hint("a command cannot go on in the next line")),
        // A shell would turn `runs\one` into `runsone`.
        Some(letter) if letter.is_alphanumeric() || "._-".contains(letter) => Err(input_error!(
            "the backslash in `\\{letter}` escapes nothing"
        )
        .with_hint("write a path with /, or put the word in single quotes")),
        Some(_) => Ok(()),
    }
}
