//! Scripts: how a line splits into words, and the three lines that only a script has.

mod directive;
#[cfg(test)]
mod tests;
mod words;

pub use directive::Directive;
pub use words::split;

/// Panics if a line's words change when they are quoted and read again, or if a poll has no time.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    let Ok(text) = crate::base::text::Text::from_reader("fuzz", bytes) else {
        return;
    };
    for words in text.lines().filter_map(|(_, line)| split(line).ok()) {
        let quote = |word: &String| format!("'{}' ", word.replace('\'', r"'\''"));
        let quoted: String = words.iter().map(quote).collect();
        assert_eq!(split(&quoted).ok().as_ref(), Some(&words));
        if let Ok(Some(Directive::Poll(_, timeout))) = Directive::parse(&words) {
            assert_eq!(timeout.is_zero(), words[0].eq_ignore_ascii_case("expect"));
        }
    }
}
