//! V4L2's four-letter codes for pixel formats.

use std::fmt;
use std::str::FromStr;

use super::{Layout, Order, Packing, PixelFormat, RgbFormat, SampleFormat, YuvFormat, YuvLayout};
use crate::base::error::{Error, Result};
use crate::base::text::excerpt;

const BIG_ENDIAN: u32 = 1 << 31;

/// For each depth and packing: RGGB, GRBG, GBRG, BGGR and grey.
const SAMPLES: [(u8, Packing, [&str; 5]); 8] = [
    (8, Packing::Plain, ["RGGB", "GRBG", "GBRG", "BA81", "GREY"]),
    (10, Packing::Plain, ["RG10", "BA10", "GB10", "BG10", "Y10"]),
    (12, Packing::Plain, ["RG12", "BA12", "GB12", "BG12", "Y12"]),
    (14, Packing::Plain, ["RG14", "GR14", "GB14", "BG14", "Y14"]),
    (16, Packing::Plain, ["RG16", "GR16", "GB16", "BYR2", "Y16"]),
    (10, Packing::Mipi, ["pRAA", "pgAA", "pGAA", "pBAA", "Y10P"]),
    (12, Packing::Mipi, ["pRCC", "pgCC", "pGCC", "pBCC", "Y12P"]),
    (14, Packing::Mipi, ["pREE", "pgEE", "pGEE", "pBEE", "Y14P"]),
];

const YUV: [(&str, YuvLayout); 4] = [
    ("YUYV", YuvLayout::Yuyv),
    ("UYVY", YuvLayout::Uyvy),
    ("NV12", YuvLayout::Nv12),
    ("NM12", YuvLayout::Nv12),
];

const RGB: [(&str, Layout); 8] = [
    ("RGB3", Layout::Rgb24),
    ("BGR3", Layout::Bgr24),
    ("XB24", Layout::Rgbx32),
    ("AB24", Layout::Rgbx32),
    ("XR24", Layout::Bgrx32),
    ("AR24", Layout::Bgrx32),
    ("BGR4", Layout::Bgrx32),
    ("AR30", Layout::Bgr30),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fourcc(pub u32);

impl Fourcc {
    /// Reads it as v4l2-ctl prints it, where the case matters: `pRAA`, `Y10` or `Y16 -BE`.
    pub fn from_text(text: &str) -> Option<Self> {
        let big_endian = text.strip_suffix("-BE");
        let letters = big_endian.unwrap_or(text).trim();
        let bytes = format!("{letters:4}").as_bytes().try_into().ok()?;
        Some(Self(
            u32::from_le_bytes(bytes) | big_endian.map_or(0, |_| BIG_ENDIAN),
        ))
    }

    /// `None` for a format that cannot be read.
    pub fn pixels(self) -> Option<PixelFormat> {
        known().find_map(|(code, pixels)| (code == self).then_some(pixels))
    }

    /// The codes that give frames of this format, the commonest first.
    pub fn all_for(pixels: PixelFormat) -> Vec<Self> {
        let fits = |own: &PixelFormat| match (own, &pixels) {
            (PixelFormat::Yuv(own), PixelFormat::Yuv(wanted)) => own.layout == wanted.layout,
            (PixelFormat::Rgb(own), PixelFormat::Rgb(wanted)) => own.layout == wanted.layout,
            _ => *own == pixels,
        };
        let fitting = known().filter(|(_, own)| fits(own));
        fitting.map(|(code, _)| code).collect()
    }
}

fn known() -> impl Iterator<Item = (Fourcc, PixelFormat)> {
    let samples = SAMPLES.into_iter().flat_map(|(depth, packing, codes)| {
        let format = move |place| SampleFormat::new(Order::ALL.get(place).copied(), depth, packing);
        codes.into_iter().zip((0..).map(format))
    });
    let grey = |depth| SampleFormat::new(None, depth, Packing::Plain);
    let (mut swapped, mut shifted) = (grey(16), grey(12));
    (swapped.swapped, shifted.shift) = (true, 4);
    let stream = SampleFormat::new(None, 10, Packing::HighFirst);
    let samples = samples.chain([("Y16-BE", swapped), ("Y012", shifted), ("Y10B", stream)]);
    (samples.map(|(code, samples)| (code, PixelFormat::Samples(samples))))
        .chain(YUV.map(|(code, layout)| (code, PixelFormat::Yuv(YuvFormat::new(layout)))))
        .chain(RGB.map(|(code, layout)| (code, RgbFormat::new(layout).into())))
        .chain([("RGBP", PixelFormat::Rgb565)])
        .filter_map(|(code, pixels)| Some((Fourcc::from_text(code)?, pixels)))
}

impl fmt::Display for Fourcc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letters = (self.0 & !BIG_ENDIAN)
            .to_le_bytes()
            .escape_ascii()
            .to_string();
        let mark = if self.0 & BIG_ENDIAN == 0 { "" } else { "-BE" };
        write!(f, "{}{mark}", letters.trim_end())
    }
}

/// Reads a layout's name, or a code.
impl FromStr for PixelFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_ascii_lowercase().replace("gray", "grey");
        // The kernel's and libcamera's names begin with an S, for sensor.
        let bare = name.strip_prefix('s').unwrap_or(&name);
        let is_named =
            |each: &Self| each.to_string() == if each.order().is_some() { bare } else { &name };
        let coded = |text: &str| Fourcc::from_text(text)?.pixels();
        let found = Self::all().find(is_named).or_else(|| coded(text));
        // In `pgAA` and `pGAA`, the case is all that tells two orders apart.
        found
            .or_else(|| coded(&text.to_ascii_uppercase()))
            .ok_or_else(|| {
                input_error!("unknown layout `{}`", excerpt(text)).with_hint(
                "choose from rgb24, bgr24, rgbx32, bgrx32, rgb30, bgr30; rggb, grbg, gbrg, bggr or \
                 grey with 8, 10, 12, 14, 16, 10p, 12p, 14p, 10lsb, 12lsb or 10msb; yuyv, uyvy, \
                 nv12, rgb565; or V4L2's code for one of them, such as pRAA",
            )
            })
    }
}
