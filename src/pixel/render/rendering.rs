//! What a picture is asked to be.

use crate::base::names::named_enum;
use crate::pixel::PixelFormat;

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

impl Scale {
    /// The size of a sample on this scale.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Eight | Self::Developed(_) => 1,
            Self::Own | Self::OwnLittle | Self::Full => 2,
        }
    }
}

/// A level is `(sample - black) / (white - black) * gain`, held between 0 and 1.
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
    /// The samples as they are, in little-endian words.
    pub const SAMPLES: Self = Self {
        demosaic: None,
        scale: Scale::OwnLittle,
    };

    pub fn bytes_per_pixel(&self, pixels: PixelFormat) -> usize {
        let Some(samples) = pixels.samples() else {
            return 3;
        };
        let channels = samples.order.and(self.demosaic).map_or(1, |_| 3);
        channels * self.scale.bytes()
    }
}
