//! Pictures from the formats that are not whole colours: unpacking, demosaicing and developing.
//!
//! `renderer` takes a frame a row at a time, so that all but its input and output stays in the
//! cache. A row is work for one of three kernels, which `work` describes.

mod formulas;
mod kernels;
mod renderer;
mod rendering;
mod scalar;
#[cfg(test)]
mod tests;
mod tone;
mod window;
mod work;

pub use renderer::Renderer;
pub use rendering::{Demosaic, Rendering, Scale, Tone};
