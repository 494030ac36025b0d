//! AVX-512 with VBMI: 64 pixels a turn.

use std::arch::x86_64::*;

use super::vector::{self, Vector};

vector::back_end!(
    "avx512vbmi",
    __m512i,
    is_x86_feature_detected!("avx512bw", "avx512vbmi")
);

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

    vector::x86_sample_steps! {
        multiply: _mm512_mullo_epi16,
        shift_left: _mm512_slli_epi16,
        shift_right: _mm512_srli_epi16,
        splat: _mm512_set1_epi16,
        and: _mm512_and_si512,
        or: _mm512_or_si512,
    }
}
