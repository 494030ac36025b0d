//! SSSE3: 16 pixels a turn.

use std::arch::x86_64::*;

use super::vector::{self, Vector};

vector::back_end!("ssse3", __m128i, is_x86_feature_detected!("ssse3"));

impl Vector for __m128i {
    const REACH: usize = 16;

    #[inline(always)]
    unsafe fn gather(self, input: Self, first: u8, indexes: Self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            // A shuffle gives zero where the index has its top bit set, as 16 and up now do.
            let local = _mm_sub_epi8(indexes, _mm_set1_epi8(first as i8));
            let local = _mm_adds_epu8(local, _mm_set1_epi8(0x70));
            _mm_or_si128(self, _mm_shuffle_epi8(input, local))
        }
    }

    #[inline(always)]
    unsafe fn ten_to_eight(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            // Multiplying shifts the low half left by 6 and the high half by 2.
            let raised = _mm_mullo_epi16(self, _mm_set1_epi32(0x0004_0040));
            let middle = _mm_and_si128(_mm_srli_epi32::<4>(self), _mm_set1_epi32(0xFF00));
            _mm_or_si128(_mm_srli_epi16::<8>(raised), middle)
        }
    }

    vector::x86_sample_steps! {
        multiply: _mm_mullo_epi16,
        shift_left: _mm_slli_epi16,
        shift_right: _mm_srli_epi16,
        splat: _mm_set1_epi16,
        and: _mm_and_si128,
        or: _mm_or_si128,
    }
}
