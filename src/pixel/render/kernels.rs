//! Choosing a back end, and sharing a row between it and the scalar code.

use super::scalar;
use super::work::{Conversion, Demosaicing, Unpacking};

#[derive(Clone, Copy)]
pub struct Kernels;

impl Kernels {
    pub fn available() -> impl Iterator<Item = Self> {
        [Self].into_iter()
    }

    pub fn name(self) -> &'static str {
        "scalar"
    }

    pub fn unpack(self, work: &Unpacking, row: &[u8], out: &mut [u8]) {
        scalar::unpack(work, row, 0..out.len() / work.scale.bytes(), out);
    }

    pub fn demosaic(self, work: &Demosaicing<'_>, out: &mut [u8]) {
        scalar::demosaic(work, 0..out.len() / (3 * work.bytes), out);
    }

    pub fn convert(self, work: &Conversion<'_>, out: &mut [u8]) {
        scalar::convert(work, 0..out.len() / 3, out);
    }
}
