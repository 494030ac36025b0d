//! NEON on 64-bit ARM. The compiler folds the widening and narrowing into the arithmetic.

use std::arch::aarch64::*;

use super::back_end::BackEnd;
use super::lanes::{Register, methods};
use super::vector;

vector::back_end!(
    detect,
    "neon",
    int16x8_t,
    is_aarch64_feature_detected!("neon")
);

/// Applies the intrinsic for 16-bit lanes, or the one for 32-bit lanes.
macro_rules! by_size {
    ($bytes:ident, $short:ident, $long:ident, $($operand:expr),+) => {
        match $bytes {
            1 => $short($($operand),+),
            _ => vreinterpretq_s16_s32($long($(vreinterpretq_s32_s16($operand)),+)),
        }
    };
}

#[target_feature(enable = "neon")]
#[inline]
fn widened(bytes: uint8x8_t) -> int16x8_t {
    vreinterpretq_s16_u16(vmovl_u8(bytes))
}

#[target_feature(enable = "neon")]
#[inline]
fn byte_plane(even: int16x8_t, odd: int16x8_t) -> uint8x16_t {
    let zipped = vzip_u8(vqmovun_s16(even), vqmovun_s16(odd));
    vcombine_u8(zipped.0, zipped.1)
}

#[target_feature(enable = "neon")]
#[inline]
fn word_plane(even: int16x8_t, odd: int16x8_t, white: u16) -> uint16x8_t {
    let (even, odd) = (vreinterpretq_s32_s16(even), vreinterpretq_s32_s16(odd));
    let zipped = vzip_u16(vqmovun_s32(even), vqmovun_s32(odd));
    vminq_u16(vcombine_u16(zipped.0, zipped.1), vdupq_n_u16(white))
}

impl Register for int16x8_t {
    methods! {
        fn splat<BYTES>(value: i32) -> Self {
            match BYTES {
                1 => vdupq_n_s16(value as i16),
                _ => vreinterpretq_s16_s32(vdupq_n_s32(value)),
            }
        }

        fn add<BYTES>(self, other: Self) -> Self {
            by_size!(BYTES, vaddq_s16, vaddq_s32, self, other)
        }

        fn subtract<BYTES>(self, other: Self) -> Self {
            by_size!(BYTES, vsubq_s16, vsubq_s32, self, other)
        }

        fn multiply<BYTES>(self, other: Self) -> Self {
            by_size!(BYTES, vmulq_s16, vmulq_s32, self, other)
        }

        fn rounded<BYTES>(self, bits: i32) -> Self {
            by_size!(BYTES, vrshlq_s16, vrshlq_s32, self, Self::splat::<BYTES>(-bits))
        }

        fn scaled(self, factors: Self) -> Self { vqrdmulhq_s16(self, factors) }

        fn shift_right(self, bits: i32) -> Self {
            vreinterpretq_s16_u16(vshlq_u16(vreinterpretq_u16_s16(self), Self::splat::<1>(-bits)))
        }

        fn and(self, other: Self) -> Self { vandq_s16(self, other) }
        fn or(self, other: Self) -> Self { vorrq_s16(self, other) }

        fn shuffle(self, indexes: Self) -> Self {
            let (bytes, indexes) = (vreinterpretq_u8_s16(self), vreinterpretq_u8_s16(indexes));
            vreinterpretq_s16_u8(vqtbl1q_u8(bytes, indexes))
        }

        fn load_parts(from: *const u8, _step: usize) -> Self { vreinterpretq_s16_u8(vld1q_u8(from)) }

        fn load_pairs<BYTES>(from: *const u8) -> [Self; 2] {
            if BYTES == 1 {
                let pairs = vld2_u8(from);
                [widened(pairs.0), widened(pairs.1)]
            } else {
                let pairs = vld2_u16(from.cast());
                [vreinterpretq_s16_u32(vmovl_u16(pairs.0)), vreinterpretq_s16_u32(vmovl_u16(pairs.1))]
            }
        }

        fn load_quads(from: *const u8) -> [Self; 4] {
            let quads = vld4_u8(from);
            [widened(quads.0), widened(quads.1), widened(quads.2), widened(quads.3)]
        }

        fn store_high_bytes(to: *mut u8, words: [Self; 2]) {
            vst1q_u8(to, vuzp2q_u8(vreinterpretq_u8_s16(words[0]), vreinterpretq_u8_s16(words[1])));
        }

        fn store_rgb<BYTES>(to: *mut u8, pixels: [[Self; 3]; 2], white: u16) {
            let [even, odd] = pixels;
            if BYTES == 1 {
                let plane = |colour: usize| byte_plane(even[colour], odd[colour]);
                vst3q_u8(to, uint8x16x3_t(plane(0), plane(1), plane(2)));
            } else {
                let plane = |colour: usize| word_plane(even[colour], odd[colour], white);
                vst3q_u16(to.cast(), uint16x8x3_t(plane(0), plane(1), plane(2)));
            }
        }
    }
}
