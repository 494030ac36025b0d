//! How a source stores a frame. Code elsewhere asks these types, and assumes no size of pixel.

use serde_json::{Map, Value};

use super::{Layout, Output, Size, Source, Unpacker};
use crate::base::error::Result;
use crate::base::names::named_enum;

named_enum! {
    /// Where three ten-bit colours sit in their word: bits 29:0, or 31:2.
    pub enum TenBit("ten-bit position") {
        Low = "low",
        High = "high",
    }
}

named_enum! {
    /// Which channel of a pixel holds the grey level, or `Packed` for one byte a pixel.
    pub enum MonoStorage("B/W storage") {
        Low = "low",
        Middle = "middle",
        High = "high",
        Packed = "packed",
    }
}

/// A layout, and the choices that the block's specification leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PixelFormat {
    pub layout: Layout,
    pub mono: bool,
    pub ten_bit: TenBit,
    pub mono_storage: MonoStorage,
}

impl Default for PixelFormat {
    fn default() -> Self {
        Self {
            layout: Layout::Rgb24,
            mono: false,
            ten_bit: TenBit::Low,
            mono_storage: MonoStorage::Low,
        }
    }
}

impl PixelFormat {
    fn is_packed(&self) -> bool {
        self.mono && self.mono_storage == MonoStorage::Packed
    }

    /// The length of `width` pixels once unpacked. `Output::Raw` gives it as stored.
    fn row_bytes(&self, width: u32, output: Output) -> usize {
        match output {
            Output::Raw if self.is_packed() => width as usize,
            _ => width as usize * output.bytes_per_pixel(self.layout),
        }
    }

    /// How far above its usual place a pixel's content sits.
    fn shift(&self) -> u32 {
        let channel = u32::from(self.mono) * self.mono_storage as u32;
        if self.layout.is_ten_bit() {
            10 * channel + 2 * self.ten_bit as u32
        } else {
            8 * channel
        }
    }

    /// Whether unpacking to `output` would only copy the bytes.
    fn is_already(&self, output: Output) -> bool {
        match output {
            Output::Raw => true,
            Output::Grey8 => self.is_packed(),
            Output::Rgb8 => self.layout == Layout::Rgb24 && !self.mono,
            _ => false,
        }
    }

    /// Unpacks whole pixels, reading `source` once.
    fn unpack(
        &self,
        output: Output,
        source: Source<'_>,
        pixels: &mut [u8],
        scratch: &mut Vec<u8>,
    ) -> Result<()> {
        let (layout, unpacker) = (self.layout, Unpacker::best());
        let step = layout.bytes_per_pixel();
        let source = if self.is_packed() {
            let greys = &mut pixels[..source.len()];
            source.copy_words(greys);
            if self.is_already(output) {
                return Ok(());
            }
            let spare_bits = 2 * u32::from(layout.is_ten_bit());
            let widen = |&grey: &u8| (u32::from(grey) * 0x101) >> (8 - spare_bits);
            scratch.clear();
            let words = greys.iter().map(widen);
            scratch.extend(words.flat_map(|word| word.to_le_bytes().into_iter().take(step)));
            scratch.as_slice().into()
        } else if self.shift() != 0 && output != Output::Raw {
            scratch.resize(source.len(), 0);
            unpacker.unpack(layout, Output::Raw, source, scratch)?;
            for pixel in scratch.chunks_exact_mut(step) {
                let word = pixel
                    .iter()
                    .rev()
                    .fold(0, |high, &low| high << 8 | u32::from(low));
                pixel.copy_from_slice(&(word >> self.shift()).to_le_bytes()[..step]);
            }
            scratch.as_slice().into()
        } else {
            source
        };
        unpacker.unpack(layout, output, source, pixels)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameFormat {
    pub size: Size,
    /// The bytes from the start of one row to the next: its pixels, and then any padding.
    pub stride: usize,
    pub pixels: PixelFormat,
}

impl FrameFormat {
    pub fn unpadded(size: Size, pixels: PixelFormat) -> Self {
        let stride = pixels.row_bytes(size.width, Output::Raw);
        Self {
            size,
            stride,
            pixels,
        }
    }

    pub fn stored_bytes(&self) -> usize {
        self.stride * self.size.height as usize
    }

    /// No output keeps the padding, not even `Output::Raw`.
    pub fn unpacked_bytes(&self, output: Output) -> usize {
        self.pixels.row_bytes(self.size.width, output) * self.size.height as usize
    }

    /// Whether the stored bytes are `output` as they stand.
    pub fn is_already(&self, output: Output) -> bool {
        self.pixels.is_already(output) && self.stored_bytes() == self.unpacked_bytes(output)
    }

    /// Unpacks a frame, or a strip of its rows. `scratch` keeps its room for reuse.
    pub fn unpack(
        &self,
        output: Output,
        mut source: Source<'_>,
        out: &mut [u8],
        scratch: &mut Vec<u8>,
    ) -> Result<()> {
        let [from, to] = [Output::Raw, output].map(|to| self.pixels.row_bytes(self.size.width, to));
        if self.stride == from {
            // In one run, so that the vector kernels are set up once and not for each row.
            return self.pixels.unpack(output, source, out, scratch);
        }
        out.chunks_mut(to).try_for_each(|row| {
            let stored = source.take(self.stride).take(from);
            self.pixels.unpack(output, stored, row, scratch)
        })
    }

    /// The settings that every line of a frame log starts with.
    pub fn describe(&self) -> Map<String, Value> {
        Map::from_iter([
            ("size".into(), self.size.to_string().into()),
            ("layout".into(), self.pixels.layout.to_string().into()),
            ("mono".into(), self.pixels.mono.into()),
        ])
    }
}
