//! SSSE3: 16 pixels a turn.

use std::arch::x86_64::*;

use super::Unpacker;
use super::plan::{self, Loop, Plan};
use super::vector::{self, Vector};

pub fn detect() -> Option<Unpacker> {
    let present = is_x86_feature_detected!("ssse3");
    // SAFETY: the kernel is handed out only if its instructions are present.
    present.then(|| unsafe { Unpacker::new("ssse3", plan::kernel::<__m128i>) })
}

impl Loop for __m128i {
    #[target_feature(enable = "ssse3")]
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

    #[inline(always)]
    unsafe fn multiply(self, factors: Self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { _mm_mullo_epi16(self, factors) }
    }

    #[inline(always)]
    unsafe fn lower_top_ten(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { _mm_srli_epi16::<6>(self) }
    }

    #[inline(always)]
    unsafe fn repeat_top_ten(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            let top = _mm_and_si128(self, _mm_set1_epi16(!0x3F));
            _mm_or_si128(top, _mm_srli_epi16::<10>(self))
        }
    }

    #[inline(always)]
    unsafe fn swap_bytes(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { _mm_or_si128(_mm_slli_epi16::<8>(self), _mm_srli_epi16::<8>(self)) }
    }
}
