//! Frames as pictures: developing them, encoding them as files, and measuring them.

mod develop;
mod dng;
mod encoding;
mod files;
mod format;
pub mod measure;
#[cfg(test)]
pub mod tests;
mod tiff;
mod treatment;

pub use encoding::{Encoding, Picture};
pub use format::Format;
pub use treatment::Treatment;
