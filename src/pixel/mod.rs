//! Pixel layouts, and unpacking them with vector instructions.
//!
//! ```
//! use sensorctl::pixel::{Layout, Output, Source, Unpacker};
//!
//! let layout: Layout = "bgrx32".parse()?;
//! let frame = [3, 2, 1, 0xFF, 30, 20, 10, 0xFF];
//! let mut rgb = vec![0; 2 * Output::Rgb8.bytes_per_pixel(layout)];
//! Unpacker::best().unpack(layout, Output::Rgb8, Source::from(&frame[..]), &mut rgb)?;
//! assert_eq!(rgb, [1, 2, 3, 10, 20, 30]);
//! # Ok::<(), sensorctl::Error>(())
//! ```

#![allow(unsafe_code)]

mod layout;
mod scalar;
mod size;
mod source;
mod unpacker;

pub use layout::{Layout, Output};
pub(crate) use size::Size;
pub use source::Source;
pub use unpacker::Unpacker;
