//! Choosing a back end, and sharing a row between it and the scalar code.

use std::ops::Range;

use super::back_end::BackEnd;
use super::scalar;
use super::shuffles::{GROUP, GROUP_LOAD};
use super::work::{Conversion, Demosaicing, Unpacking};

/// Each gives its back end if this processor can run it. The fastest is last.
const DETECTORS: &[fn() -> Option<BackEnd>] = &[
    #[cfg(target_arch = "x86_64")]
    super::x86::detect_sse41,
    #[cfg(target_arch = "x86_64")]
    super::x86::detect_avx2,
    #[cfg(target_arch = "x86_64")]
    super::x86::detect_avx512,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    super::aarch64::detect,
    #[cfg(all(target_arch = "arm", target_abi = "eabihf", target_endian = "little"))]
    super::arm::detect,
];

/// A back end that this processor is known to run, or none. Each method fills a whole row.
#[derive(Clone, Copy)]
pub struct Kernels(Option<BackEnd>);

impl Kernels {
    /// From the scalar ones to the fastest.
    pub fn available() -> impl Iterator<Item = Self> {
        let vector = DETECTORS.iter().filter_map(|detect| detect()).map(Some);
        [None].into_iter().chain(vector).map(Self)
    }

    pub fn name(&self) -> &'static str {
        self.0.map_or("scalar", |back_end| back_end.name)
    }

    /// `row` may go on past its pixels, which lets the vectors come nearer to their end.
    pub fn unpack(&self, work: &Unpacking, row: &[u8], out: &mut [u8]) {
        if work.is_copy() {
            return out.copy_from_slice(&row[..out.len()]);
        }
        let width = out.len() / work.scale.bytes();
        let last_load = row.len().checked_sub(GROUP_LOAD);
        let loadable = last_load.map_or(0, |last| (last / work.stored_bits + 1) * GROUP);
        let done = self.in_blocks(0..width.min(loadable), GROUP, |back_end, blocks| {
            // SAFETY: `in_blocks` gives a back end that runs here, and whole blocks that begin
            // with a group. They are among the groups whose loads stay in `row`.
            unsafe { (back_end.unpack)(work, row, blocks, out) }
        });
        scalar::unpack(work, row, done..width, out);
    }

    pub fn demosaic(&self, work: &Demosaicing<'_>, out: &mut [u8]) {
        let (first, width) = (work.first_red_or_blue(), out.len() / (3 * work.bytes));
        scalar::demosaic(work, 0..first, out);
        let done = self.in_blocks(first..width, 2, |back_end, blocks| {
            // SAFETY: `in_blocks` gives a back end that runs here, and whole blocks.
            unsafe { (back_end.demosaic)(work, blocks, out) }
        });
        scalar::demosaic(work, done..width, out);
    }

    pub fn convert(&self, work: &Conversion<'_>, out: &mut [u8]) {
        let width = out.len() / 3;
        let done = self.in_blocks(0..width, 2, |back_end, blocks| {
            // SAFETY: `in_blocks` gives a back end that runs here, and whole blocks.
            unsafe { (back_end.convert)(work, blocks, out) }
        });
        scalar::convert(work, done..width, out);
    }

    /// Covers the front of `columns` with blocks that begin a multiple of `step` into it, and
    /// returns the first column left. The last block overlaps the one before, which costs less
    /// than a scalar tail.
    fn in_blocks(
        &self,
        columns: Range<usize>,
        step: usize,
        mut run: impl FnMut(&BackEnd, Range<usize>),
    ) -> usize {
        let Some(back_end) = self.0.as_ref().filter(|own| own.block <= columns.len()) else {
            return columns.start;
        };
        let [whole, end] = [back_end.block, step].map(|unit| columns.end - columns.len() % unit);
        run(back_end, columns.start..whole);
        if whole < end {
            run(back_end, end - back_end.block..end);
        }
        end
    }
}
