//! AVX-512 with VBMI: 64 pixels a turn.

use std::arch::x86_64::*;

use super::Unpacker;
use super::plan::{self, Loop, Plan};
use super::vector::{self, Vector};

pub fn detect() -> Option<Unpacker> {
    let present = is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vbmi");
    // SAFETY: the kernel is handed out only if its instructions are present.
    present.then(|| unsafe { Unpacker::new("avx512vbmi", plan::kernel::<__m512i>) })
}

impl Loop for __m512i {
    #[target_feature(enable = "avx512bw,avx512vbmi")]
    unsafe fn run<const FROM: usize, const TO: usize, const STEPS: u8>(
        plan: &Plan,
        source: *const u8,
        destination: *mut u8,
        pixels: usize,
    ) {
        // SAFETY: the contract is the caller's own.
        unsafe { vector::run::<Self, FROM, TO, STEPS>(plan, source, destination, pixels) }
    }
}

impl Vector for __m512i {
    const REACH: usize = 64;

    #[inline(always)]
    unsafe fn gather(self, input: Self, first: u8, indexes: Self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            let local = _mm512_sub_epi8(indexes, _mm512_set1_epi8(first as i8));
            let inside = _mm512_cmplt_epu8_mask(local, _mm512_set1_epi8(64));
            _mm512_mask_permutexvar_epi8(self, inside, indexes, input)
        }
    }

    #[inline(always)]
    unsafe fn ten_to_eight(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            // The bit that each byte starts from, for the two pixels in 64 bits.
            let starts = i64::from_le_bytes([2, 12, 22, 0, 34, 44, 54, 0]);
            _mm512_multishift_epi64_epi8(_mm512_set1_epi64(starts), self)
        }
    }

    #[inline(always)]
    unsafe fn multiply(self, factors: Self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { _mm512_mullo_epi16(self, factors) }
    }

    #[inline(always)]
    unsafe fn lower_top_ten(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { _mm512_srli_epi16::<6>(self) }
    }

    #[inline(always)]
    unsafe fn repeat_top_ten(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            let top = _mm512_and_si512(self, _mm512_set1_epi16(!0x3F));
            _mm512_or_si512(top, _mm512_srli_epi16::<10>(self))
        }
    }

    #[inline(always)]
    unsafe fn swap_bytes(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { _mm512_or_si512(_mm512_slli_epi16::<8>(self), _mm512_srli_epi16::<8>(self)) }
    }
}
