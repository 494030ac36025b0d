//! How a block stores its pixels, where its specification leaves a choice.

use serde_json::{Map, Value};

use crate::base::error::Result;
use crate::base::names::named_enum;
use crate::pixel::{Layout, Output, Size, Source, Unpacker};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Storage {
    pub layout: Layout,
    pub mono: bool,
    pub ten_bit: TenBit,
    pub mono_storage: MonoStorage,
}

impl Default for Storage {
    fn default() -> Self {
        let (ten_bit, mono_storage) = (TenBit::Low, MonoStorage::Low);
        Self {
            layout: Layout::Rgb24,
            mono: false,
            ten_bit,
            mono_storage,
        }
    }
}

impl Storage {
    fn is_packed(&self) -> bool {
        self.mono && self.mono_storage == MonoStorage::Packed
    }

    pub fn frame_bytes(&self, size: Size) -> usize {
        size.pixels()
            * if self.is_packed() {
                1
            } else {
                self.layout.bytes_per_pixel()
            }
    }

    /// How far above its usual place a pixel's content sits.
    fn shift(&self) -> u32 {
        let channel = if self.mono {
            self.mono_storage as u32
        } else {
            0
        };
        match self.layout.is_ten_bit() {
            true => 10 * channel + 2 * self.ten_bit as u32,
            false => 8 * channel,
        }
    }

    pub fn unpacked_bytes(&self, size: Size, output: Output) -> usize {
        match output {
            Output::Raw => self.frame_bytes(size),
            _ => size.pixels() * output.bytes_per_pixel(self.layout),
        }
    }

    /// Whether unpacking to `output` would only copy the bytes.
    pub fn is_already(&self, output: Output) -> bool {
        match output {
            Output::Raw => true,
            Output::Grey8 => self.is_packed(),
            Output::Rgb8 => self.layout == Layout::Rgb24 && !self.mono,
            _ => false,
        }
    }

    /// Unpacks whole pixels, reading `source` once. `scratch` keeps its room for reuse.
    pub fn unpack(
        &self,
        output: Output,
        source: Source<'_>,
        pixels: &mut [u8],
        scratch: &mut Vec<u8>,
    ) -> Result<()> {
        let (layout, unpacker) = (self.layout, Unpacker::best());
        let step = layout.bytes_per_pixel();
        let source = if self.is_packed() {
            source.copy_words(pixels);
            if self.is_already(output) {
                return Ok(());
            }
            let widen = |&grey: &u8| match layout.is_ten_bit() {
                true => u32::from(grey) << 2 | u32::from(grey) >> 6,
                false => u32::from(grey),
            };
            let greys = pixels.iter().take(source.len());
            scratch.clear();
            scratch.extend(greys.flat_map(|grey| widen(grey).to_le_bytes().into_iter().take(step)));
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

    /// The settings that every line of a frame log starts with.
    pub fn describe(&self, size: Size) -> Map<String, Value> {
        Map::from_iter([
            ("size".into(), size.to_string().into()),
            ("layout".into(), self.layout.to_string().into()),
            ("mono".into(), self.mono.into()),
        ])
    }
}
