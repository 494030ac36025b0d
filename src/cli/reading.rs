//! The flags that correct what a driver, a log or a layout says of raw frames.

use super::flag;
use crate::board::config;
use crate::pixel::{Matrix, PixelFormat};
use crate::source::Reading;

pub const LAYOUTS: &str = "rgb24, bgr24, rgbx32, bgrx32, rgb30 or bgr30, lowest byte or bits first; rggb, grbg, \
    gbrg, bggr or grey with 8, 10, 12, 14, 16, or packed 10p, 12p, 14p, 10lsb, 12lsb or 10msb; \
    yuyv, uyvy, nv12, rgb565; or a V4L2 fourcc";

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Raw frames, from a file or V4L2")]
pub struct ReadingFlags {
    /// The layout that the data really has, whatever the driver or the log calls it
    #[arg(long, value_name = "LAYOUT", value_parser = flag(str::parse::<PixelFormat>))]
    read_as: Option<PixelFormat>,
    /// From the start of one row to the next [default: the driver's, or in a file no padding]
    #[arg(long, value_name = "BYTES", value_parser = flag(config::parse_byte_count))]
    stride: Option<usize>,
    /// A header before each frame
    #[arg(long, value_name = "BYTES", value_parser = flag(config::parse_byte_count))]
    offset: Option<usize>,
    /// How far up in its 16-bit word a value is stored
    #[arg(long, value_name = "BITS", value_parser = flag(config::parse_shift))]
    shift: Option<u8>,
    /// The 16-bit words are big-endian
    #[arg(long)]
    swap_bytes: bool,
    /// Of YUV: bt601, bt709, bt2020 or smpte240m [default: the driver's, else bt601]
    #[arg(long, value_parser = flag(str::parse::<Matrix>))]
    matrix: Option<Matrix>,
    /// Of YUV [default: the driver's, else limited]
    #[arg(long = "range", value_name = "limited|full", value_parser = flag(config::parse_full_range))]
    is_full_range: Option<bool>,
}

impl ReadingFlags {
    pub fn over(&self, base: Reading) -> Reading {
        Reading {
            read_as: self.read_as.or(base.read_as),
            stride: self.stride.or(base.stride),
            offset: self.offset.unwrap_or(base.offset),
            shift: self.shift.or(base.shift),
            swap_bytes: self.swap_bytes || base.swap_bytes,
            matrix: self.matrix.or(base.matrix),
            is_full_range: self.is_full_range.or(base.is_full_range),
        }
    }
}
