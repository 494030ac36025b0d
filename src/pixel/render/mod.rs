//! Pictures from the formats that are not whole colours: unpacking, demosaicing and developing.

use std::ops::Range;

use super::{FrameFormat, PixelFormat};
use crate::base::names::named_enum;

named_enum! {
    pub enum Demosaic("demosaic") {
        Fine = "fine",
        Bilinear = "bilinear",
    }
}

/// What becomes of a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// Its top eight bits.
    Eight,
    /// Its own value, in two bytes, big-endian.
    Own,
    OwnLittle,
    /// Its top bits repeated to fill two bytes, big-endian.
    Full,
    /// A byte, with sRGB's gamma.
    Developed(Tone),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tone {
    pub black: u16,
    /// Of red, green and blue. One channel alone has green's.
    pub gains: [f32; 3],
}

/// YUV and RGB565 always become three bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rendering {
    /// With none, a mosaic stays one channel.
    pub demosaic: Option<Demosaic>,
    pub scale: Scale,
}

impl Rendering {
    pub fn bytes_per_pixel(&self, pixels: PixelFormat) -> usize {
        let Some(samples) = pixels.samples() else {
            return 3;
        };
        let channels = samples.order.and(self.demosaic).map_or(1, |_| 3);
        match self.scale {
            Scale::Eight | Scale::Developed(_) => channels,
            Scale::Own | Scale::OwnLittle | Scale::Full => 2 * channels,
        }
    }
}

pub struct Renderer;

impl Renderer {
    pub fn best() -> Self {
        Self
    }

    pub fn available() -> Vec<Self> {
        vec![Self]
    }

    pub fn name(&self) -> &'static str {
        "scalar"
    }

    /// Fills `out` with these rows of the frame that `stored` holds whole.
    pub fn render(
        &mut self,
        _frame: &FrameFormat,
        _stored: &[u8],
        _rendering: &Rendering,
        _rows: Range<usize>,
        _out: &mut [u8],
    ) {
        todo!()
    }
}
