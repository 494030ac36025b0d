//! Tables in plain text, other than presets.

pub mod i2cdump;
pub mod lines;
pub mod omnivision;
pub mod shell;
mod shell_words;
mod tools;
