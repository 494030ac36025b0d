//! How a source stores its pixels. Code elsewhere asks this type, and assumes no size of pixel.

use std::fmt;

use super::{Layout, Order, Output, RgbFormat, SampleFormat, YuvFormat, YuvLayout};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PixelFormat {
    /// Unpacked as it is read. All the others are copied, and rendered later.
    Rgb(RgbFormat),
    Samples(SampleFormat),
    Yuv(YuvFormat),
    Rgb565,
}

impl From<RgbFormat> for PixelFormat {
    fn from(rgb: RgbFormat) -> Self {
        Self::Rgb(rgb)
    }
}

impl PixelFormat {
    /// Every one that has a name.
    pub fn all() -> impl Iterator<Item = Self> {
        let rgb = Layout::ALL.iter().map(|&each| RgbFormat::new(each).into());
        let yuv = YuvLayout::ALL.iter().copied().map(YuvFormat::new);
        rgb.chain(SampleFormat::all().map(Self::Samples))
            .chain(yuv.map(Self::Yuv))
            .chain([Self::Rgb565])
    }

    pub fn rgb(&self) -> Option<RgbFormat> {
        match self {
            Self::Rgb(rgb) => Some(*rgb),
            _ => None,
        }
    }

    pub fn samples(&self) -> Option<SampleFormat> {
        match self {
            Self::Samples(samples) => Some(*samples),
            _ => None,
        }
    }

    /// This layout, with what its name leaves open as in `other`, where that fits.
    pub fn read_like(mut self, other: Self) -> Self {
        match (&mut self, other) {
            (Self::Samples(own), Self::Samples(other)) if own.is_in_words() => {
                own.swapped |= other.swapped;
                if own.shift == 0 && own.depth == other.depth {
                    own.shift = other.shift;
                }
            }
            (Self::Yuv(own), Self::Yuv(other)) => {
                (own.matrix, own.is_full_range) = (other.matrix, other.is_full_range);
            }
            _ => {}
        }
        self
    }

    pub fn order(&self) -> Option<Order> {
        self.samples()?.order
    }

    /// A mosaic takes this order, if one is given. All else stays as it is.
    pub fn with_order(mut self, order: Option<Order>) -> Self {
        if let Self::Samples(samples) = &mut self {
            samples.order = samples.order.map(|own| order.unwrap_or(own));
        }
        self
    }

    /// The bits of one channel.
    pub fn depth(&self) -> u8 {
        match self {
            Self::Rgb(rgb) if rgb.layout.is_ten_bit() => 10,
            Self::Samples(samples) => samples.depth,
            _ => 8,
        }
    }

    pub fn is_grey(&self) -> bool {
        match self {
            Self::Rgb(rgb) => rgb.mono,
            Self::Samples(samples) => samples.order.is_none(),
            _ => false,
        }
    }

    /// The length of a stored row, without padding.
    pub fn row_bytes(&self, width: u32) -> usize {
        let even = (width as usize).next_multiple_of(2);
        match self {
            Self::Rgb(rgb) => rgb.row_bytes(width, Output::Raw),
            Self::Samples(samples) => samples.row_bytes(width),
            Self::Yuv(yuv) if yuv.layout == YuvLayout::Nv12 => even,
            Self::Yuv(_) => 2 * even,
            Self::Rgb565 => 2 * width as usize,
        }
    }

    /// The stored rows of a frame. NV12's colours follow its brightness, at the same stride.
    pub fn rows(&self, height: u32) -> usize {
        let height = height as usize;
        match self {
            Self::Yuv(yuv) if yuv.layout == YuvLayout::Nv12 => height + height.div_ceil(2),
            _ => height,
        }
    }
}

impl fmt::Display for PixelFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rgb(rgb) => rgb.layout.fmt(f),
            Self::Samples(samples) => samples.fmt(f),
            Self::Yuv(yuv) => yuv.layout.fmt(f),
            Self::Rgb565 => f.write_str("rgb565"),
        }
    }
}
