//! Unpacked frames: encoding them as files, and measuring them.

mod encoding;
mod format;
pub mod measure;
#[cfg(test)]
pub mod tests;

pub use encoding::{Encoding, Picture};
pub use format::Format;
