//! Names as users type them: in any case, and sometimes mistyped.

use crate::base::error::{Error, Result};

/// The error for a name that is not among `known`, with the nearest that are.
pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    const SHORT_LIST: usize = 8;
    const SUGGESTIONS: usize = 4;
    // Keeps the comparison cheap, and the message readable, for a whole line of junk.
    let name: String = name.chars().take(64).collect();
    let error = input_error!("unknown {what} `{name}`");
    let mut known: Vec<&str> = known.into_iter().collect();
    if known.is_empty() {
        return error;
    }
    if known.len() <= SHORT_LIST {
        return error.with_hint(format!("choose from {}", known.join(", ")));
    }
    let wanted = name.to_ascii_uppercase();
    known.sort_by_cached_key(|candidate| {
        let candidate = candidate.to_ascii_uppercase();
        (
            !candidate.contains(&wanted),
            strsim::osa_distance(&candidate, &wanted),
        )
    });
    error.with_hint(format!(
        "the nearest are {}",
        known[..SUGGESTIONS].join(", ")
    ))
}

/// The value that `name` stands for among `choices`.
pub fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let name = name.trim();
    let found = choices
        .iter()
        .find(|(choice, _)| choice.eq_ignore_ascii_case(name));
    found
        .map(|&(_, value)| value)
        .ok_or_else(|| unknown(what, name, choices.iter().map(|&(choice, _)| choice)))
}

/// The items with commas between them, cut off where a message would grow too long to read.
pub fn listed(items: impl IntoIterator<Item = String>) -> String {
    const MOST_LISTED: usize = 40;
    let mut items = items.into_iter();
    let mut shown: Vec<_> = items.by_ref().take(MOST_LISTED).collect();
    match items.count() {
        0 => {}
        unlisted => shown.push(format!("and {unlisted} more")),
    }
    shown.join(", ")
}

/// Whether a list with spaces between its words has this one.
pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|each| each == word)
}

/// `1 step`, or `2 steps`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "a" or "an", for a name that is spelled out.
pub fn article(name: &str) -> &'static str {
    let has_vowel_sound = name.starts_with(|first| "AEFHILMNORSX8".contains(first));
    if has_vowel_sound { "an" } else { "a" }
}

/// Declares an enum whose variants users type by name, or by an alias after `|`.
macro_rules! named_enum {
    (
        $(#[$meta:meta])*
        $visibility:vis enum $name:ident($what:literal) {
            $($(#[$variant_meta:meta])* $variant:ident = $text:literal $(| $alias:literal)*),+ $(,)?
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility enum $name {
            $($(#[$variant_meta])* $variant),+
        }

        impl $name {
            /// Every one, in order.
            #[allow(dead_code, reason = "only some of these enums are ever listed")]
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $text),+ }
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::base::error::Error;

            fn from_str(text: &str) -> $crate::base::error::Result<Self> {
                $($(if text.eq_ignore_ascii_case($alias) { return Ok(Self::$variant); })*)+
                $crate::base::names::choose($what, text, &[$(($text, Self::$variant)),+])
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}
pub(crate) use named_enum;

/// `text` without a leading `prefix` in any case.
pub fn strip_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}
