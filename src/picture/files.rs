//! A picture's samples to the bytes of a file.

use std::io::Write;
use std::sync::Once;

use serde_json::{Map, Value};

use super::{Encoding, Format, dng};
use crate::base::error::Result;
use crate::pixel::{SampleFormat, Size};

const JPEG_QUALITY: u8 = 90;
const PNG_CHUNK_BYTES: usize = 32 * 1024;

/// With the error of whichever library encoded.
type Encoded = std::result::Result<(), Box<dyn std::error::Error>>;

impl Encoding {
    /// Replaces the contents of `out` with the file for one frame, whose line in the log has `settings`.
    pub fn encode(
        &self,
        pixels: &[u8],
        settings: &Map<String, Value>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.check_length(pixels)?;
        out.clear();
        let samples = self.stored.samples();
        samples.inspect(|samples| warn_of_stray_bits(samples, pixels));
        let encoded = match (self.format, samples) {
            (Format::Raw, _) => out.write_all(pixels).map_err(Into::into),
            (Format::Png, _) => self.png(pixels, out),
            (Format::Jpeg, _) => self.jpeg(pixels, out),
            (Format::Dng, Some(samples)) => {
                dng::encode(
                    (&self.frame(), samples),
                    pixels,
                    &self.treatment,
                    settings,
                    out,
                );
                Ok(())
            }
            _ => self.uncompressed(pixels, out),
        };
        encoded.map_err(|cause| device_error!("cannot encode a frame as {}: {cause}", self.format))
    }

    /// Where a file is only a header and then the pixels as they are read, that header.
    pub fn plain_header(&self) -> Option<Vec<u8>> {
        let is_read_as_saved = match self.format {
            Format::Raw => true,
            Format::Rgb | Format::Ppm => self.stored.rgb().is_some() && !self.triples_grey(),
            _ => false,
        };
        is_read_as_saved.then(|| self.header())
    }

    /// The most that a file is likely to take. Noise grows by up to half when it is compressed.
    pub fn file_bytes(&self) -> usize {
        let picture = self.picture_bytes();
        if self.triples_grey() {
            picture.saturating_mul(3)
        } else {
            picture.saturating_add(picture / 2)
        }
    }

    fn triples_grey(&self) -> bool {
        self.format == Format::Rgb && self.is_grey()
    }

    fn header(&self) -> Vec<u8> {
        if self.format != Format::Ppm {
            return Vec::new();
        }
        let (Size { width, height }, maxval) = (self.size, (1_u32 << self.depth()) - 1);
        let magic = if self.is_grey() { "P5" } else { "P6" };
        format!("{magic}\n{width} {height}\n{maxval}\n").into_bytes()
    }

    fn uncompressed(&self, pixels: &[u8], out: &mut Vec<u8>) -> Encoded {
        out.extend(self.header());
        out.reserve_exact(self.picture_bytes());
        self.each_strip(pixels, |strip| {
            if self.triples_grey() {
                out.extend(strip.iter().flat_map(|&level| [level; 3]));
            } else {
                out.extend_from_slice(strip);
            }
            Ok(())
        })
    }

    fn png(&self, pixels: &[u8], out: &mut Vec<u8>) -> Encoded {
        let colour = if self.is_grey() {
            png::ColorType::Grayscale
        } else {
            png::ColorType::Rgb
        };
        let mut encoder = png::Encoder::new(out, self.size.width, self.size.height);
        encoder.set_color(colour);
        // On noisy sensor frames these fixed filters are both quicker and tighter than Paeth.
        let (depth, filter) = if self.depth() > 8 {
            (png::BitDepth::Sixteen, png::Filter::Sub)
        } else {
            (png::BitDepth::Eight, png::Filter::Avg)
        };
        encoder.set_depth(depth);
        encoder.set_deflate_compression(png::DeflateCompression::FdeflateUltraFast);
        encoder.set_filter(filter);
        let mut writer = encoder.write_header()?;
        if self.depth() > 8 {
            writer.write_chunk(png::chunk::sBIT, &[self.depth(); 3][..colour.samples()])?;
        }
        // Unlike `write_image_data`, the stream allocates nothing of a frame's size.
        let mut stream = writer.stream_writer_with_size(PNG_CHUNK_BYTES)?;
        self.each_strip(pixels, |strip| stream.write_all(strip))?;
        stream.finish()?;
        Ok(writer.finish()?)
    }

    fn jpeg(&self, pixels: &[u8], out: &mut Vec<u8>) -> Encoded {
        let (width, height) = (self.size.width.try_into()?, self.size.height.try_into()?);
        let colour = if self.is_grey() {
            jpeg_encoder::ColorType::Luma
        } else {
            jpeg_encoder::ColorType::Rgb
        };
        // This encoder takes only a whole picture.
        let mut rendered = Vec::new();
        let samples = if self.stored.rgb().is_some() {
            pixels
        } else {
            self.uncompressed(pixels, &mut rendered)
                .map(|()| &rendered[..])?
        };
        Ok(jpeg_encoder::Encoder::new(out, JPEG_QUALITY).encode(samples, width, height, colour)?)
    }
}

/// Bits above a layout's depth are dropped, which would spoil a picture in silence.
fn warn_of_stray_bits(samples: &SampleFormat, stored: &[u8]) {
    /// A prime, so that the words come from every column.
    const STEP: usize = 251;
    static WARNING: Once = Once::new();
    if !samples.is_in_words() {
        return;
    }
    let words = stored.as_chunks().0.iter().step_by(STEP);
    let used = words.fold(0, |used, &word| used | u16::from_le_bytes(word));
    let used = if samples.swapped {
        used.swap_bytes()
    } else {
        used
    };
    let bits = 16 - used.leading_zeros() as u8;
    if bits > samples.depth + samples.shift {
        WARNING.call_once(|| {
            tracing::warn!(
                "the words have values of {bits} bits, too many for {samples}, so the picture is wrong: \
                 `sensorctl inspect` on a raw frame finds the layout, --shift and --swap-bytes"
            );
        });
    }
}
