//! Unpacked pixels to the bytes of a file.

use std::io::Write;

use super::Format;
use crate::base::error::{Cause, Error, Result};
use crate::pixel::{FrameFormat, Output, RgbFormat, Size};

const JPEG_QUALITY: u8 = 90;
const PNG_CHUNK_BYTES: usize = 32 * 1024;

/// With the error of whichever library encoded.
type Encoded = std::result::Result<(), Box<dyn std::error::Error>>;

/// Everything that decides the bytes of a saved frame.
#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    pub format: Format,
    pub size: Size,
    pub stored: RgbFormat,
    /// Drop the low two bits of a ten-bit layout.
    pub eight_bit: bool,
}

/// A frame, unpacked as its encoding says.
pub struct Picture {
    pub encoding: Encoding,
    pub pixels: Vec<u8>,
}

impl Encoding {
    pub fn new(format: Format, frame: FrameFormat, eight_bit: bool) -> Self {
        Self {
            format,
            size: frame.size,
            stored: frame.pixels.rgb().unwrap_or_default(),
            eight_bit,
        }
    }

    /// What a frame must be unpacked to.
    pub fn output(&self) -> Output {
        match (self.format, self.keeps_ten_bits(), self.stored.mono) {
            (Format::Raw, ..) => Output::Raw,
            (Format::Png, true, false) => Output::Rgb16,
            (Format::Png, true, true) => Output::Grey16,
            (_, true, false) => Output::Rgb10,
            (_, true, true) => Output::Grey10,
            (_, false, false) => Output::Rgb8,
            (_, false, true) => Output::Grey8,
        }
    }

    /// Replaces the contents of `out` with the file for one frame.
    pub fn encode(&self, pixels: &[u8], out: &mut Vec<u8>) -> Result<()> {
        self.check_length(pixels)?;
        out.clear();
        if let Some(header) = self.plain_header() {
            out.extend_from_slice(&header);
            out.extend_from_slice(pixels);
            return Ok(());
        }
        let encoded = match self.format {
            Format::Png => self.png(pixels, out),
            Format::Jpeg => self.jpeg(pixels, out),
            _ => {
                grey_to_rgb(pixels, out);
                Ok(())
            }
        };
        encoded.map_err(|cause| device_error!("cannot encode a frame as {}: {cause}", self.format))
    }

    /// Where a file is only a header and then the pixels as they are, that header.
    pub fn plain_header(&self) -> Option<Vec<u8>> {
        match self.format {
            Format::Raw => Some(Vec::new()),
            Format::Rgb if !self.stored.mono => Some(Vec::new()),
            Format::Ppm => {
                let Size { width, height } = self.size;
                let magic = if self.stored.mono { "P5" } else { "P6" };
                let maxval = if self.keeps_ten_bits() { 1023 } else { 255 };
                Some(format!("{magic}\n{width} {height}\n{maxval}\n").into_bytes())
            }
            _ => None,
        }
    }

    /// The length of an unpacked frame.
    pub fn frame_bytes(&self) -> usize {
        self.size
            .pixels()
            .saturating_mul(self.output().bytes_per_pixel(self.stored.layout))
    }

    /// Refuses a size that the format cannot hold.
    pub fn check_size(&self) -> Result<()> {
        let size = self.size;
        match self.format {
            Format::Raw => Ok(()),
            _ if self.frame_bytes() == 0 => Err(Error::input("a frame needs at least one pixel")),
            Format::Jpeg if size.width.max(size.height) > u16::MAX.into() => {
                let problem = format!("{size} is too large for jpeg, whose sides end at 65535");
                Err(Error::input(problem).because(Cause::TooLargeForJpeg))
            }
            _ => Ok(()),
        }
    }

    pub fn check_length(&self, pixels: &[u8]) -> Result<()> {
        self.check_size()?;
        let (given, needed) = (pixels.len(), self.frame_bytes());
        if self.format == Format::Raw || given == needed {
            return Ok(());
        }
        let size = self.size;
        Err(input_error!(
            "a {size} frame needs {needed} bytes, but this one has {given}"
        ))
    }

    fn keeps_ten_bits(&self) -> bool {
        self.format.has_ten_bits() && self.stored.layout.is_ten_bit() && !self.eight_bit
    }

    fn png(&self, pixels: &[u8], out: &mut Vec<u8>) -> Encoded {
        let colour = if self.stored.mono {
            png::ColorType::Grayscale
        } else {
            png::ColorType::Rgb
        };
        let mut encoder = png::Encoder::new(out, self.size.width, self.size.height);
        encoder.set_color(colour);
        // On noisy sensor frames these fixed filters are both quicker and tighter than Paeth.
        let (depth, filter) = if self.keeps_ten_bits() {
            (png::BitDepth::Sixteen, png::Filter::Sub)
        } else {
            (png::BitDepth::Eight, png::Filter::Avg)
        };
        encoder.set_depth(depth);
        encoder.set_deflate_compression(png::DeflateCompression::FdeflateUltraFast);
        encoder.set_filter(filter);
        let mut writer = encoder.write_header()?;
        if self.keeps_ten_bits() {
            writer.write_chunk(png::chunk::sBIT, &[10; 3][..colour.samples()])?;
        }
        // Unlike `write_image_data`, the stream allocates nothing of a frame's size.
        let mut stream = writer.stream_writer_with_size(PNG_CHUNK_BYTES)?;
        stream.write_all(pixels)?;
        stream.finish()?;
        Ok(writer.finish()?)
    }

    fn jpeg(&self, pixels: &[u8], out: &mut Vec<u8>) -> Encoded {
        let (width, height) = (self.size.width.try_into()?, self.size.height.try_into()?);
        let colour = if self.stored.mono {
            jpeg_encoder::ColorType::Luma
        } else {
            jpeg_encoder::ColorType::Rgb
        };
        Ok(jpeg_encoder::Encoder::new(out, JPEG_QUALITY).encode(pixels, width, height, colour)?)
    }
}

fn grey_to_rgb(grey: &[u8], out: &mut Vec<u8>) {
    out.resize(grey.len() * 3, 0);
    for (pixel, &level) in out.as_chunks_mut::<3>().0.iter_mut().zip(grey) {
        *pixel = [level; 3];
    }
}
