//! How pixels are stored before and after unpacking.

use crate::base::names::named_enum;

named_enum! {
    /// How a frame stores its pixels. The first letter is the channel in the lowest byte or bits.
    #[non_exhaustive]
    pub enum Layout("layout") {
        /// Three bytes: red, green, blue.
        Rgb24 = "rgb24",
        /// Three bytes: blue, green, red.
        Bgr24 = "bgr24",
        /// Four bytes: red, green, blue, unused.
        Rgbx32 = "rgbx32",
        /// Four bytes: blue, green, red, unused.
        Bgrx32 = "bgrx32",
        /// A little-endian 32-bit word: red in bits 9:0, green in 19:10, blue in 29:20.
        Rgb30 = "rgb30",
        /// A little-endian 32-bit word: blue in bits 9:0, green in 19:10, red in 29:20.
        Bgr30 = "bgr30",
    }
}

impl Layout {
    /// The bytes that one pixel takes.
    pub const fn bytes_per_pixel(self) -> usize {
        match self {
            Self::Rgb24 | Self::Bgr24 => 3,
            Self::Rgbx32 | Self::Bgrx32 | Self::Rgb30 | Self::Bgr30 => 4,
        }
    }

    /// Whether a channel has ten bits rather than eight.
    pub const fn is_ten_bit(self) -> bool {
        matches!(self, Self::Rgb30 | Self::Bgr30)
    }

    /// Whether blue is in the lowest byte or bits.
    pub const fn is_bgr(self) -> bool {
        matches!(self, Self::Bgr24 | Self::Bgrx32 | Self::Bgr30)
    }
}

/// What to unpack pixels to.
///
/// Grey is the channel in the lowest byte or bits, whatever its colour. The outputs with 16-bit
/// samples need a ten-bit layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// An exact copy, unused bits included.
    Raw,
    /// Red, green and blue bytes. Ten-bit channels lose their two lowest bits.
    Rgb8,
    /// Red, green and blue as big-endian 16-bit samples from 0 to 1023.
    Rgb10,
    /// Red, green and blue as big-endian 16-bit samples, the top bits repeated to reach 65535.
    Rgb16,
    /// One sample as in [`Rgb8`](Self::Rgb8).
    Grey8,
    /// One sample as in [`Rgb10`](Self::Rgb10).
    Grey10,
    /// One sample as in [`Rgb16`](Self::Rgb16).
    Grey16,
}

impl Output {
    /// The bytes that one pixel of `layout` takes once unpacked.
    pub const fn bytes_per_pixel(self, layout: Layout) -> usize {
        match self {
            Self::Raw => layout.bytes_per_pixel(),
            Self::Rgb8 => 3,
            Self::Rgb10 | Self::Rgb16 => 6,
            Self::Grey8 => 1,
            Self::Grey10 | Self::Grey16 => 2,
        }
    }

    pub(super) const fn needs_ten_bits(self) -> bool {
        matches!(
            self,
            Self::Rgb10 | Self::Rgb16 | Self::Grey10 | Self::Grey16
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_read_back_in_any_case() {
        let names = ["rgb24", "bgr24", "rgbx32", "bgrx32", "rgb30", "bgr30"];
        let parsed = names.map(|name| name.to_uppercase().parse::<Layout>().unwrap());
        assert_eq!(parsed, Layout::ALL);
        assert_eq!(parsed.map(Layout::name), names);
    }

    #[test]
    fn a_wrong_name_is_answered_with_the_right_ones() {
        let message = crate::base::testing::refusal("yuv".parse::<Layout>());
        assert!(
            message.ends_with("`yuv` (choose from rgb24, bgr24, rgbx32, bgrx32, rgb30, bgr30)")
        );
    }
}
