//! AVX2: 32 pixels a turn. A shuffle stays within half a register, so the low halves take the
//! first 16 pixels and the high halves the rest.

use std::arch::x86_64::*;

use super::vector::{self, Vector};

vector::back_end!("avx2", __m256i, is_x86_feature_detected!("avx2"));

impl Vector for __m256i {
    const REACH: usize = 16;

    #[inline(always)]
    unsafe fn load<const N: usize>(source: *const Self) -> [Self; N] {
        // SAFETY: the caller vouches for the instruction set and the memory.
        unsafe {
            let mut vectors: [Self; N] = vector::load_each(source);
            let pairs: [[__m128i; 2]; N] = std::mem::transmute_copy(&vectors);
            let halves = pairs.as_flattened();
            for (index, vector) in vectors.iter_mut().enumerate() {
                *vector = _mm256_set_m128i(halves[N + index], halves[index]);
            }
            vectors
        }
    }

    #[inline(always)]
    unsafe fn store<const N: usize>(destination: *mut Self, mut vectors: [Self; N]) {
        // SAFETY: the caller vouches for the instruction set and the memory.
        unsafe {
            let pairs: [[__m128i; 2]; N] = std::mem::transmute_copy(&vectors);
            let half = |position: usize| pairs[position % N][position / N];
            for (index, vector) in vectors.iter_mut().enumerate() {
                *vector = _mm256_set_m128i(half(2 * index + 1), half(2 * index));
            }
            vector::store_each(destination, vectors);
        }
    }

    #[inline(always)]
    unsafe fn table(entries: *const u8) -> Self {
        // SAFETY: the caller vouches for the instruction set and 16 bytes.
        unsafe { _mm256_broadcastsi128_si256(_mm_loadu_si128(entries.cast())) }
    }

    #[inline(always)]
    unsafe fn gather(self, input: Self, first: u8, indexes: Self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            // A shuffle gives zero where the index has its top bit set, as 16 and up now do.
            let local = _mm256_sub_epi8(indexes, _mm256_set1_epi8(first as i8));
            let local = _mm256_adds_epu8(local, _mm256_set1_epi8(0x70));
            _mm256_or_si256(self, _mm256_shuffle_epi8(input, local))
        }
    }

    #[inline(always)]
    unsafe fn ten_to_eight(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            // Multiplying shifts the low half left by 6 and the high half by 2.
            let raised = _mm256_mullo_epi16(self, _mm256_set1_epi32(0x0004_0040));
            let middle = _mm256_and_si256(_mm256_srli_epi32::<4>(self), _mm256_set1_epi32(0xFF00));
            _mm256_or_si256(_mm256_srli_epi16::<8>(raised), middle)
        }
    }

    vector::x86_sample_steps! {
        multiply: _mm256_mullo_epi16,
        shift_left: _mm256_slli_epi16,
        shift_right: _mm256_srli_epi16,
        splat: _mm256_set1_epi16,
        and: _mm256_and_si256,
        or: _mm256_or_si256,
    }
}
