//! Image-sensor bring-up from Linux user space.

mod devware;
mod error;
mod number;
pub mod pixel;
mod stop;
mod store;
mod text;
mod trace;

pub use error::{Error, ErrorKind, Result};
