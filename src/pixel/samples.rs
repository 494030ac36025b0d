//! A sensor's own samples, one a pixel: grey, or a Bayer mosaic.

use std::fmt;

use crate::base::error::Result;
use crate::base::names::named_enum;

named_enum! {
    /// The colours of a mosaic's first cell, row by row.
    pub enum Order("Bayer order") {
        Rggb = "rggb",
        Grbg = "grbg",
        Gbrg = "gbrg",
        Bggr = "bggr",
    }
}

impl Order {
    /// 0 is red, 1 green and 2 blue.
    pub fn colours(self) -> [usize; 4] {
        std::array::from_fn(|place| [0, 1, 1, 2][place ^ self as usize])
    }

    /// After the flips that turn `before` into `after`.
    pub fn flipped_as(self, before: Self, after: Self) -> Self {
        Self::ALL[self as usize ^ before as usize ^ after as usize]
    }

    /// Whether some of these flips, horizontal and vertical, turn it into `other`.
    pub fn can_flip_to(self, other: Self, [horizontal, vertical]: [bool; 2]) -> bool {
        let possible = usize::from(horizontal) | usize::from(vertical) << 1;
        (self as usize ^ other as usize) & !possible == 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// A byte, or above eight bits a little-endian word.
    Plain,
    /// A group's top bytes, and then its low bits.
    Mipi,
    /// A stream of bits with no gaps, the lowest first.
    LowFirst,
    HighFirst,
}

/// How a layout's name ends.
const STORAGES: [(&str, u8, Packing); 11] = [
    ("8", 8, Packing::Plain),
    ("10", 10, Packing::Plain),
    ("12", 12, Packing::Plain),
    ("14", 14, Packing::Plain),
    ("16", 16, Packing::Plain),
    ("10p", 10, Packing::Mipi),
    ("12p", 12, Packing::Mipi),
    ("14p", 14, Packing::Mipi),
    ("10lsb", 10, Packing::LowFirst),
    ("12lsb", 12, Packing::LowFirst),
    ("10msb", 10, Packing::HighFirst),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    /// `None` is grey.
    pub order: Option<Order>,
    pub depth: u8,
    pub packing: Packing,
    /// How far up in its word a value sits.
    pub shift: u8,
    /// The words are big-endian.
    pub swapped: bool,
}

impl SampleFormat {
    pub const fn new(order: Option<Order>, depth: u8, packing: Packing) -> Self {
        Self {
            order,
            depth,
            packing,
            shift: 0,
            swapped: false,
        }
    }

    /// Every one that has a name.
    pub fn all() -> impl Iterator<Item = Self> {
        let orders = Order::ALL.iter().copied().map(Some).chain([None]);
        orders.flat_map(|order| STORAGES.map(|(_, depth, how)| Self::new(order, depth, how)))
    }

    pub fn is_in_words(&self) -> bool {
        self.packing == Packing::Plain && self.depth > 8
    }

    /// The largest value.
    pub fn white(&self) -> u16 {
        u16::MAX >> (16 - self.depth)
    }

    pub fn row_bytes(&self, width: u32) -> usize {
        let (width, depth) = (width as usize, usize::from(self.depth));
        match self.packing {
            Packing::Plain => width * depth.div_ceil(8),
            Packing::Mipi => width.next_multiple_of(if depth == 12 { 2 } else { 4 }) * depth / 8,
            Packing::LowFirst | Packing::HighFirst => (width * depth).div_ceil(8),
        }
    }

    /// Fails where the shift or the byte order has no word to apply to.
    pub fn check(&self) -> Result<()> {
        let (shift, depth) = (self.shift, self.depth);
        if (shift != 0 || self.swapped) && !self.is_in_words() {
            refuse!("{self} has no 16-bit words to shift or swap");
        }
        if shift > 16 - depth {
            let most = 16 - depth;
            refuse!(
                "{self} has {depth} bits, so in a word its shift is at most {most}, not {shift}"
            );
        }
        Ok(())
    }
}

/// The name tells neither the shift nor the byte order.
impl fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_own = |&(_, depth, how): &(&str, _, _)| (depth, how) == (self.depth, self.packing);
        let (storage, ..) = STORAGES.into_iter().find(is_own).ok_or(fmt::Error)?;
        write!(f, "{}{storage}", self.order.map_or("grey", Order::name))
    }
}
