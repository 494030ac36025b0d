//! What the user says of how frames are stored, over what a driver or a log says.

use std::time::Duration;

use crate::base::error::Result;
use crate::pixel::{Matrix, PixelFormat, Size};

/// Corrections that go with any layout. `None` and zero leave a thing as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    /// What the data is, whatever it is called.
    pub read_as: Option<PixelFormat>,
    pub stride: Option<usize>,
    /// The bytes before each frame's first row.
    pub offset: usize,
    pub shift: Option<u8>,
    pub swap_bytes: bool,
    pub matrix: Option<Matrix>,
    pub is_full_range: Option<bool>,
}

impl Reading {
    pub fn warn_of_idle_keys(&self, pixels: PixelFormat) {
        let is_for_yuv = self.matrix.is_some() || self.is_full_range.is_some();
        if is_for_yuv && !matches!(pixels, PixelFormat::Yuv(_)) {
            tracing::warn!("a matrix or a range has no effect on {pixels}, which is not YUV");
        }
    }

    /// The pixels of a frame that is said to have `named`.
    pub fn pixels(&self, named: PixelFormat) -> Result<PixelFormat> {
        let mut pixels = self.read_as.map_or(named, |own| own.read_like(named));
        match &mut pixels {
            PixelFormat::Samples(samples) => {
                samples.shift = self.shift.unwrap_or(samples.shift);
                samples.swapped |= self.swap_bytes;
                samples.check()?;
            }
            other if self.shift.is_some_and(|bits| bits != 0) || self.swap_bytes => {
                refuse!("{other} has no 16-bit samples to shift or swap");
            }
            PixelFormat::Yuv(yuv) => {
                yuv.matrix = self.matrix.unwrap_or(yuv.matrix);
                yuv.is_full_range = self.is_full_range.unwrap_or(yuv.is_full_range);
            }
            _ => {}
        }
        Ok(pixels)
    }
}

/// What a V4L2 device is asked for. `None` is what it has at present.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct VideoRequest {
    pub layout: Option<PixelFormat>,
    pub size: Option<Size>,
    pub reading: Reading,
    /// Those that will be switched on before the start: horizontal, and vertical.
    pub flips: [bool; 2],
    /// Frames a second, for a node that sets its own rate (`VIDIOC_S_PARM`), as a webcam does.
    pub fps: Option<f64>,
    /// `None` follows the frame time.
    pub timeout: Option<Duration>,
}
