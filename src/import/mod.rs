//! Readers of other people's files: vendor presets and logic-analyser captures.

pub mod devware;
pub mod preset;
pub mod trace;
