//! What an instruction set provides, and the choice of its loop for a piece of work.

use std::ops::Range;

use super::formulas::{SPAN, Weights};
use super::rendering::{Demosaic, Scale};
use super::shuffles::GROUP;
use super::work::{Conversion, Demosaicing, Unpacking};
use crate::pixel::{Packing, YuvLayout};

/// `Scale`, as a constant's type may be.
pub mod scales {
    pub const EIGHT: u8 = 0;
    pub const OWN_LITTLE: u8 = 1;
    pub const OWN: u8 = 2;
    pub const FULL: u8 = 3;
}

/// The layouts of a `Conversion`, likewise.
pub mod layouts {
    pub const YUYV: u8 = 0;
    pub const UYVY: u8 = 1;
    pub const NV12: u8 = 2;
    pub const RGB565: u8 = 3;
}

/// One instruction set's loops.
///
/// # Safety
///
/// For each: the processor has the instruction set, `pixels` is a positive multiple of `BLOCK`,
/// and every pointer is good for that many, at any alignment.
pub trait Loops {
    const BLOCK: usize;

    /// It loads `GROUP_LOAD` bytes from the start of each group. With `SPLIT`, `EIGHT` needs only
    /// the top bytes.
    unsafe fn unpack<const SPLIT: bool, const SCALE: u8>(
        work: &Unpacking,
        row: *const u8,
        out: *mut u8,
        pixels: usize,
    );

    /// The first pixel is red, or else `BLUE`. The `rows` begin `REACH` samples before it, and go
    /// on as far past the last.
    unsafe fn demosaic<const BYTES: usize, const FINE: bool, const BLUE: bool>(
        rows: [*const u8; SPAN],
        white: u16,
        out: *mut u8,
        pixels: usize,
    );

    /// Only `NV12` reads `chroma`.
    unsafe fn convert<const LAYOUT: u8>(
        weights: &Weights,
        row: *const u8,
        chroma: *const u8,
        out: *mut u8,
        pixels: usize,
    );
}

/// Its functions take what those of `scalar` take, and have the contract of [`Loops`].
#[derive(Clone, Copy)]
pub struct BackEnd {
    pub name: &'static str,
    pub block: usize,
    pub unpack: unsafe fn(&Unpacking, &[u8], Range<usize>, &mut [u8]),
    pub demosaic: unsafe fn(&Demosaicing<'_>, Range<usize>, &mut [u8]),
    pub convert: unsafe fn(&Conversion<'_>, Range<usize>, &mut [u8]),
}

impl BackEnd {
    pub fn new<L: Loops>(name: &'static str) -> Self {
        Self {
            name,
            block: L::BLOCK,
            unpack: unpack::<L>,
            demosaic: demosaic::<L>,
            convert: convert::<L>,
        }
    }
}

/// The address of `columns`, which panics unless the row has them all.
fn start(row: &[u8], columns: &Range<usize>, bytes: usize) -> *const u8 {
    row[columns.start * bytes..columns.end * bytes].as_ptr()
}

fn start_mut(row: &mut [u8], columns: &Range<usize>, bytes: usize) -> *mut u8 {
    row[columns.start * bytes..columns.end * bytes].as_mut_ptr()
}

unsafe fn unpack<L: Loops>(work: &Unpacking, row: &[u8], columns: Range<usize>, out: &mut [u8]) {
    use scales::*;
    let run = match (work.format.packing, work.scale) {
        (Packing::Mipi, Scale::Eight) => L::unpack::<true, EIGHT>,
        (Packing::Mipi, Scale::Own) => L::unpack::<true, OWN>,
        (Packing::Mipi, Scale::Full) => L::unpack::<true, FULL>,
        (Packing::Mipi, _) => L::unpack::<true, OWN_LITTLE>,
        (_, Scale::Eight) => L::unpack::<false, EIGHT>,
        (_, Scale::Own) => L::unpack::<false, OWN>,
        (_, Scale::Full) => L::unpack::<false, FULL>,
        _ => L::unpack::<false, OWN_LITTLE>,
    };
    let row = row[columns.start / GROUP * work.stored_bits..].as_ptr();
    let out = start_mut(out, &columns, work.scale.bytes());
    // SAFETY: the caller vouches for the instruction set, the blocks and the loads.
    unsafe { run(work, row, out, columns.len()) }
}

unsafe fn demosaic<L: Loops>(work: &Demosaicing<'_>, columns: Range<usize>, out: &mut [u8]) {
    let run = match (work.method, work.is_blue_row()) {
        (Demosaic::Bilinear, false) => [
            L::demosaic::<1, false, false>,
            L::demosaic::<2, false, false>,
        ],
        (Demosaic::Bilinear, true) => {
            [L::demosaic::<1, false, true>, L::demosaic::<2, false, true>]
        }
        (Demosaic::Fine, false) => [L::demosaic::<1, true, false>, L::demosaic::<2, true, false>],
        (Demosaic::Fine, true) => [L::demosaic::<1, true, true>, L::demosaic::<2, true, true>],
    }[work.bytes - 1];
    let with_margins = columns.start..columns.end + SPAN - 1;
    let rows = work.rows.map(|row| start(row, &with_margins, work.bytes));
    let out = start_mut(out, &columns, 3 * work.bytes);
    // SAFETY: the caller vouches for the instruction set and the blocks. Both sides were sliced.
    unsafe { run(rows, work.white, out, columns.len()) }
}

unsafe fn convert<L: Loops>(work: &Conversion<'_>, columns: Range<usize>, out: &mut [u8]) {
    use layouts::*;
    let (layout, weights) = work.yuv.unzip();
    let run = match layout {
        Some(YuvLayout::Yuyv) => L::convert::<YUYV>,
        Some(YuvLayout::Uyvy) => L::convert::<UYVY>,
        Some(YuvLayout::Nv12) => L::convert::<NV12>,
        None => L::convert::<RGB565>,
    };
    let [row, chroma] = match layout {
        Some(YuvLayout::Nv12) => [work.row, work.chroma].map(|row| start(row, &columns, 1)),
        _ => [start(work.row, &columns, 2); 2],
    };
    let out = start_mut(out, &columns, 3);
    // SAFETY: the caller vouches for the instruction set and the blocks. Both sides were sliced.
    unsafe {
        run(
            &weights.unwrap_or_default(),
            row,
            chroma,
            out,
            columns.len(),
        )
    }
}
