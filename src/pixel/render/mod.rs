//! Pictures from the formats that are not whole colours: unpacking, demosaicing and developing.
//!
//! `renderer` takes a frame a row at a time, so that all but its input and output stays in the
//! cache. A row is work for one of three kernels, which `work` describes. `kernels` gives
//! most of it to a back end, and the ends to `scalar`.

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod aarch64;
#[cfg(all(target_arch = "arm", target_abi = "eabihf", target_endian = "little"))]
mod arm;
mod back_end;
mod benchmark;
mod formulas;
mod kernels;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod lanes;
mod renderer;
mod rendering;
mod scalar;
mod shuffles;
#[cfg(test)]
mod tests;
mod tone;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;
mod window;
mod work;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use benchmark::renderers;
pub use renderer::Renderer;
pub use rendering::{Demosaic, Rendering, Scale, Tone};
