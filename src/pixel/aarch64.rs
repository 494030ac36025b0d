//! NEON on 64-bit ARM: 16 pixels a turn.

use std::arch::aarch64::*;
use std::arch::asm;

use super::vector::{self, Vector};

vector::back_end!("neon", uint8x16_t, is_aarch64_feature_detected!("neon"));

impl Vector for uint8x16_t {
    const REACH: usize = 16;

    /// Loads pairs of vectors, which the compiler never does for volatile loads.
    #[inline(always)]
    unsafe fn load<const N: usize>(source: *const Self) -> [Self; N] {
        // SAFETY: the caller gives `N` aligned vectors, and a pair needs no more alignment than
        // one of them.
        unsafe {
            let mut vectors = [vdupq_n_u8(0); N];
            let (pairs, rest) = vectors.as_chunks_mut();
            for (index, [first, second]) in pairs.iter_mut().enumerate() {
                asm!(
                    "ldp {first:q}, {second:q}, [{address}]",
                    first = out(vreg) *first,
                    second = out(vreg) *second,
                    address = in(reg) source.add(2 * index),
                    options(nostack, readonly, preserves_flags),
                );
            }
            if let [last] = rest {
                *last = source.add(N - 1).read_volatile();
            }
            vectors
        }
    }

    #[inline(always)]
    unsafe fn gather(self, input: Self, first: u8, indexes: Self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { vqtbx1q_u8(self, input, vsubq_u8(indexes, vdupq_n_u8(first))) }
    }

    #[inline(always)]
    unsafe fn ten_to_eight(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            // Shifts the low half right by 2 and the high half by 6.
            let shifts = vreinterpretq_s16_u32(vdupq_n_u32(0xFFFA_FFFE));
            let outer = vreinterpretq_u32_u16(vshlq_u16(vreinterpretq_u16_u8(self), shifts));
            let middle = vshrq_n_u32::<4>(vreinterpretq_u32_u8(self));
            vreinterpretq_u8_u32(vbslq_u32(vdupq_n_u32(0xFF00), middle, outer))
        }
    }

    #[inline(always)]
    unsafe fn multiply(self, factors: Self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            vreinterpretq_u8_u16(vmulq_u16(
                vreinterpretq_u16_u8(self),
                vreinterpretq_u16_u8(factors),
            ))
        }
    }

    #[inline(always)]
    unsafe fn lower_top_ten(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { vreinterpretq_u8_u16(vshrq_n_u16::<6>(vreinterpretq_u16_u8(self))) }
    }

    #[inline(always)]
    unsafe fn repeat_top_ten(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            let samples = vreinterpretq_u16_u8(self);
            vreinterpretq_u8_u16(vsriq_n_u16::<10>(samples, samples))
        }
    }

    #[inline(always)]
    unsafe fn swap_bytes(self) -> Self {
        // SAFETY: the caller vouches for the instruction set.
        unsafe { vrev16q_u8(self) }
    }
}
