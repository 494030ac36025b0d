//! A frame in memory: its size, its stride and its pixels.

use serde_json::{Map, Value};

use super::{Output, PixelFormat, Size, Source, Unpacker};
use crate::base::error::{Cause, Result};

const MOST_BYTES: usize = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameFormat {
    pub size: Size,
    /// The bytes from the start of one row to the next: its pixels, and then any padding.
    pub stride: usize,
    pub pixels: PixelFormat,
}

impl FrameFormat {
    /// Those of [`describe`](Self::describe) that only some layouts have.
    pub const LAYOUT_KEYS: [&str; 4] = ["shift", "swap_bytes", "matrix", "range"];

    pub fn unpadded(size: Size, pixels: impl Into<PixelFormat>) -> Self {
        let pixels = pixels.into();
        Self {
            size,
            stride: pixels.row_bytes(size.width),
            pixels,
        }
    }

    /// Fails for a stride that cannot hold a row, or that makes a frame too large to address.
    pub fn with_stride(self, stride: usize) -> Result<Self> {
        let (pixels, width, row) = (self.pixels, self.size.width, self.row_bytes(Output::Raw));
        if stride < row {
            return Err(input_error!(
                "a stride of {stride} bytes is below the row's length: {width} pixels of {pixels} take {row}"
            )
            .because(Cause::ShortStride));
        }
        if stride.saturating_mul(self.rows()) > MOST_BYTES {
            refuse!("a stride of {stride} bytes makes a frame larger than 1 GiB");
        }
        Ok(Self { stride, ..self })
    }

    /// As stored.
    pub fn rows(&self) -> usize {
        self.pixels.rows(self.size.height)
    }

    pub fn stored_bytes(&self) -> usize {
        self.stride * self.rows()
    }

    /// Only RGB has any output but `Output::Raw`, which is a row as stored, without its padding.
    pub fn row_bytes(&self, output: Output) -> usize {
        match self.pixels {
            PixelFormat::Rgb(rgb) => rgb.row_bytes(self.size.width, output),
            other => other.row_bytes(self.size.width),
        }
    }

    pub fn unpacked_bytes(&self, output: Output) -> usize {
        self.row_bytes(output) * self.rows()
    }

    /// Whether the stored bytes are `output` as they stand.
    pub fn is_already(&self, output: Output) -> bool {
        self.pixels.rgb().is_none_or(|rgb| rgb.is_already(output))
            && self.stored_bytes() == self.unpacked_bytes(output)
    }

    /// Unpacks a frame, or a strip of its rows. `scratch` keeps its room for reuse.
    pub fn unpack(
        &self,
        output: Output,
        mut source: Source<'_>,
        out: &mut [u8],
        scratch: &mut Vec<u8>,
    ) -> Result<()> {
        let mut run = |source: Source<'_>, out: &mut [u8]| match self.pixels {
            PixelFormat::Rgb(rgb) => rgb.unpack(output, source, out, scratch),
            _ => Unpacker::best().copy(source, out),
        };
        let [from, to] = [Output::Raw, output].map(|to| self.row_bytes(to));
        if self.stride == from {
            // In one run, so that the vector kernels are set up once and not for each row.
            return run(source, out);
        }
        out.chunks_mut(to)
            .try_for_each(|row| run(source.take(self.stride).take(from), row))
    }

    /// The settings that every line of a frame log starts with.
    pub fn describe(&self) -> Map<String, Value> {
        let mut facts = Map::from_iter([
            ("size".into(), self.size.to_string().into()),
            ("layout".into(), self.pixels.to_string().into()),
            ("mono".into(), self.pixels.is_grey().into()),
        ]);
        let mut add = |key: &str, value: Value| facts.insert(key.into(), value);
        match self.pixels {
            PixelFormat::Samples(samples) if samples.is_in_words() => {
                add("shift", samples.shift.into());
                add("swap_bytes", samples.swapped.into());
            }
            PixelFormat::Yuv(yuv) => {
                add("matrix", yuv.matrix.name().into());
                add("range", yuv.range().into());
            }
            _ => {}
        }
        facts
    }
}
