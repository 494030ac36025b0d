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

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod aarch64;
#[cfg(all(target_arch = "arm", target_abi = "eabihf", target_endian = "little"))]
mod arm;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod format;
mod fourcc;
mod frame;
mod layout;
mod plan;
mod render;
mod rgb;
mod samples;
mod scalar;
mod size;
mod source;
#[cfg(target_arch = "x86_64")]
mod ssse3;
#[cfg(test)]
mod tests;
mod unpacker;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;
mod yuv;

pub(crate) use format::PixelFormat;
pub(crate) use fourcc::Fourcc;
pub(crate) use frame::FrameFormat;
pub use layout::{Layout, Output};
#[doc(hidden)]
pub use render::renderers;
pub(crate) use render::{Demosaic, Renderer, Rendering, Scale, Tone};
pub(crate) use rgb::{MonoStorage, RgbFormat, TenBit};
pub(crate) use samples::{Order, Packing, SampleFormat};
pub(crate) use size::Size;
pub use source::Source;
pub use unpacker::Unpacker;
pub(crate) use yuv::{Matrix, YuvFormat, YuvLayout};
