//! Whole colours in 24 or 32 bits, as the block stores them.

use super::{Layout, Output, Source, Unpacker};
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
pub struct RgbFormat {
    pub layout: Layout,
    pub mono: bool,
    pub ten_bit: TenBit,
    pub mono_storage: MonoStorage,
}

impl Default for RgbFormat {
    fn default() -> Self {
        Self::new(Layout::Rgb24)
    }
}

impl RgbFormat {
    pub const fn new(layout: Layout) -> Self {
        Self {
            layout,
            mono: false,
            ten_bit: TenBit::Low,
            mono_storage: MonoStorage::Low,
        }
    }

    fn is_packed(&self) -> bool {
        self.mono && self.mono_storage == MonoStorage::Packed
    }

    /// The length of `width` pixels once unpacked. `Output::Raw` gives it as stored.
    pub(super) fn row_bytes(&self, width: u32, output: Output) -> usize {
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
    pub(super) fn is_already(&self, output: Output) -> bool {
        match output {
            Output::Raw => true,
            Output::Grey8 => self.is_packed(),
            Output::Rgb8 => self.layout == Layout::Rgb24 && !self.mono,
            _ => false,
        }
    }

    /// Unpacks whole pixels, reading `source` once.
    pub(super) fn unpack(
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
