//! Readers of other people's files: register tables, presets and logic-analyser captures.
//!
//! An `Input` tells a file's form, and reads it as a `Table`. That knows no chip until `steps` has
//! resolved it for one. The steps are then loaded, followed in an `Image`, or written out by `export`.

mod analyser;
pub mod c;
pub mod devware;
pub mod export;
mod form;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
pub mod i2c;
mod image;
mod input;
mod notes;
pub mod parts;
pub mod preset;
mod resolve;
mod row;
mod sections;
pub mod spi;
mod steps;
mod table;
mod text;

pub use image::Image;
pub use input::{Input, Options};
pub use resolve::Operands;
pub use row::Widths;
pub use steps::Steps;
pub use table::{Table, Wanted};
