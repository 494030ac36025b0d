//! Any packing as tables for a vector.
//!
//! Eight samples are a whole number of bytes, sixteen at most, so one shuffle reaches them all. It
//! gives each sample a word with the two bytes that it lies in, and a multiplication shifts each
//! word by its own count, until the sample is at the top. Below it is junk. MIPI's samples are
//! split: those steps bring up their low bits, and a second shuffle fetches their top bytes.

use crate::pixel::{Packing, SampleFormat};

/// The samples that one set of tables serves.
pub const GROUP: usize = 8;
/// The bytes that are loaded for them.
pub const GROUP_LOAD: usize = 16;
/// An index that gives zero, on x86 and on ARM.
const NOTHING: u8 = 0x80;

/// `arm/unpack.s` reads the fields in this order.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Shuffles {
    /// The indexes of each word's low and high byte.
    pub words: [[u8; 2]; GROUP],
    pub factors: [u16; GROUP],
    /// Likewise, for words that hold only a split sample's top byte.
    pub tops: [[u8; 2]; GROUP],
}

impl Shuffles {
    pub fn new(format: SampleFormat, stored_bits: usize) -> Self {
        let depth = usize::from(format.depth);
        let mut shuffles = Self {
            words: [[NOTHING; 2]; GROUP],
            factors: [0; GROUP],
            tops: [[NOTHING; 2]; GROUP],
        };
        for x in 0..GROUP {
            // Where the sample's bits begin, and how many lie together there.
            let (mut bit, mut bits) = (x * stored_bits, depth);
            if format.packing == Packing::Mipi {
                let pixels = if depth == 12 { 2 } else { 4 };
                let (start, place) = (x / pixels * pixels * depth, x % pixels);
                shuffles.tops[x][1] = (start / 8 + place) as u8;
                bits = depth - 8;
                bit = start + 8 * pixels + place * bits;
            }
            let byte = (bit / 8) as u8;
            let is_big_endian = format.swapped || format.packing == Packing::HighFirst;
            shuffles.words[x] = if is_big_endian {
                [byte + 1, byte]
            } else {
                [byte, byte + 1]
            };
            let above = match format.packing {
                Packing::HighFirst => bit % 8,
                _ => 16 - bits - bit % 8 - usize::from(format.shift),
            };
            shuffles.factors[x] = 1 << above;
        }
        shuffles
    }
}
