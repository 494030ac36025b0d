//! Text made safe for a terminal and the journal.

use std::borrow::Cow;

/// `text` with each control character spelled out, as in `\x1b`. Tabs and line ends are too.
pub fn line(text: &str) -> Cow<'_, str> {
    replace(text, is_control, spelled)
}

/// As [`line`], but tabs and line feeds stay, for text that has a layout.
pub fn lines(text: &str) -> Cow<'_, str> {
    let is_unwanted = |letter| is_control(letter) && !matches!(letter, '\t' | '\n');
    replace(text, is_unwanted, spelled)
}

/// The same JSON value, with escapes for the control characters that JSON lets stand in a string.
pub fn json(text: &str) -> Cow<'_, str> {
    let is_unwanted = |letter| letter >= ' ' && is_control(letter);
    replace(text, is_unwanted, |code| format!("\\u{code:04x}"))
}

/// C0, DEL and C1, and the embeddings, overrides and isolates that reorder what a terminal shows.
fn is_control(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn spelled(code: u32) -> String {
    match code {
        ..0x80 => format!("\\x{code:02x}"),
        _ => format!("\\u{{{code:x}}}"),
    }
}

fn replace(text: &str, is_unwanted: fn(char) -> bool, escape: fn(u32) -> String) -> Cow<'_, str> {
    if !text.contains(is_unwanted) {
        return text.into();
    }
    let mut shown = String::new();
    for letter in text.chars() {
        if is_unwanted(letter) {
            shown.push_str(&escape(letter.into()));
        } else {
            shown.push(letter);
        }
    }
    shown.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOSTILE: &str = "é\x1b[2J\r\x7f\u{9b}\u{202e}\t\n";

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(line(HOSTILE), r"é\x1b[2J\x0d\x7f\u{9b}\u{202e}\x09\x0a");
        assert_eq!(lines(HOSTILE), "é\\x1b[2J\\x0d\\x7f\\u{9b}\\u{202e}\t\n");
    }

    #[test]
    fn json_keeps_its_value() {
        let written = serde_json::to_string(HOSTILE).unwrap();
        let shown = json(&written);
        assert_eq!(shown, r#""é\u001b[2J\r\u007f\u009b\u202e\t\n""#);
        assert_eq!(serde_json::from_str::<String>(&shown).unwrap(), HOSTILE);
    }
}
