//! SSE4.1 and AVX2. Most AVX2 instructions are two of SSE side by side, so they share their code.

use std::arch::x86_64::*;

use super::back_end::BackEnd;
use super::lanes::{Register, methods};
use super::shuffles::NOTHING;
use super::vector;

vector::back_end!(detect_sse41, __m128i, is_x86_feature_detected!("sse4.1"));
vector::back_end!(detect_avx2, __m256i, is_x86_feature_detected!("avx2"));

/// Gives one name to an instruction's two widths.
macro_rules! instructions {
    ($($name:ident($operand:ty) = $sse:ident, $avx:ident;)*) => {
        pub trait Instructions: Copy {
            $(unsafe fn $name(self, operand: $operand) -> Self;)*
        }
        impl Instructions for __m128i {
            methods! { $(fn $name(self, operand: $operand) -> Self { $sse(self, operand) })* }
        }
        impl Instructions for __m256i {
            methods! { $(fn $name(self, operand: $operand) -> Self { $avx(self, operand) })* }
        }
    };
}

instructions! {
    paddw(Self) = _mm_add_epi16, _mm256_add_epi16;
    paddd(Self) = _mm_add_epi32, _mm256_add_epi32;
    psubw(Self) = _mm_sub_epi16, _mm256_sub_epi16;
    psubd(Self) = _mm_sub_epi32, _mm256_sub_epi32;
    pmullw(Self) = _mm_mullo_epi16, _mm256_mullo_epi16;
    pmulld(Self) = _mm_mullo_epi32, _mm256_mullo_epi32;
    pmulhrsw(Self) = _mm_mulhrs_epi16, _mm256_mulhrs_epi16;
    pminuw(Self) = _mm_min_epu16, _mm256_min_epu16;
    pand(Self) = _mm_and_si128, _mm256_and_si256;
    por(Self) = _mm_or_si128, _mm256_or_si256;
    pshufb(Self) = _mm_shuffle_epi8, _mm256_shuffle_epi8;
    packuswb(Self) = _mm_packus_epi16, _mm256_packus_epi16;
    packusdw(Self) = _mm_packus_epi32, _mm256_packus_epi32;
    psrlw(__m128i) = _mm_srl_epi16, _mm256_srl_epi16;
    psrld(__m128i) = _mm_srl_epi32, _mm256_srl_epi32;
    psrad(__m128i) = _mm_sra_epi32, _mm256_sra_epi32;
}

/// What depends on the number of parts. The contract is that of [`Register`].
pub trait Parts: Instructions {
    unsafe fn repeat(part: __m128i) -> Self;
    unsafe fn load(from: *const u8, step: usize) -> Self;
    /// Puts the result of a pack, which works within each part, in its operands' order.
    unsafe fn in_order(self) -> Self;
    /// Puts the first part of each register before the second of any.
    unsafe fn part_by_part(registers: [Self; 3]) -> [Self; 3];
}

impl Parts for __m128i {
    #[inline(always)]
    unsafe fn repeat(part: __m128i) -> Self {
        part
    }

    methods! {
        fn load(from: *const u8, _step: usize) -> Self { _mm_loadu_si128(from.cast()) }
    }

    #[inline(always)]
    unsafe fn in_order(self) -> Self {
        self
    }

    #[inline(always)]
    unsafe fn part_by_part(registers: [Self; 3]) -> [Self; 3] {
        registers
    }
}

impl Parts for __m256i {
    methods! {
        fn repeat(part: __m128i) -> Self { _mm256_broadcastsi128_si256(part) }

        fn load(from: *const u8, step: usize) -> Self {
            _mm256_loadu2_m128i(from.add(step).cast(), from.cast())
        }

        fn in_order(self) -> Self { _mm256_permute4x64_epi64::<0b11_01_10_00>(self) }

        fn part_by_part(registers: [Self; 3]) -> [Self; 3] {
            let [first, second, third] = registers;
            [
                _mm256_permute2x128_si256::<0x20>(first, second),
                _mm256_permute2x128_si256::<0x30>(third, first),
                _mm256_permute2x128_si256::<0x31>(second, third),
            ]
        }
    }
}

/// For each colour, where 48 bytes of RGB come from in a part that holds its even pixels and then
/// its odd ones.
const fn interleaving(bytes: usize) -> [[u8; 48]; 3] {
    let mut indexes = [[NOTHING; 48]; 3];
    let mut place = 0;
    while place < 48 {
        let (pixel, colour) = (place / bytes / 3, place / bytes % 3);
        indexes[colour][place] = (pixel % 2 * 8 + pixel / 2 * bytes + place % bytes) as u8;
        place += 1;
    }
    indexes
}

/// The even samples and the odd ones, each in a lane.
#[inline(always)]
unsafe fn split<R: Parts, const BYTES: usize>(samples: R) -> [R; 2] {
    // SAFETY: the caller vouches for the instruction set.
    unsafe {
        let bits = _mm_cvtsi32_si128(8 * BYTES as i32);
        let odd = if BYTES == 1 {
            samples.psrlw(bits)
        } else {
            samples.psrld(bits)
        };
        [samples.pand(R::splat::<BYTES>((1 << (8 * BYTES)) - 1)), odd]
    }
}

impl<R: Parts> Register for R {
    methods! {
        fn splat<BYTES>(value: i32) -> Self {
            R::repeat(if BYTES == 1 { _mm_set1_epi16(value as i16) } else { _mm_set1_epi32(value) })
        }

        fn add<BYTES>(self, other: Self) -> Self {
            if BYTES == 1 { self.paddw(other) } else { self.paddd(other) }
        }

        fn subtract<BYTES>(self, other: Self) -> Self {
            if BYTES == 1 { self.psubw(other) } else { self.psubd(other) }
        }

        fn multiply<BYTES>(self, other: Self) -> Self {
            if BYTES == 1 { self.pmullw(other) } else { self.pmulld(other) }
        }

        fn rounded<BYTES>(self, bits: i32) -> Self {
            if BYTES == 1 {
                self.pmulhrsw(R::splat::<1>(1 << (15 - bits)))
            } else {
                self.paddd(R::splat::<2>(1 << (bits - 1))).psrad(_mm_cvtsi32_si128(bits))
            }
        }

        fn scaled(self, factors: Self) -> Self { self.pmulhrsw(factors) }
        fn shift_right(self, bits: i32) -> Self { self.psrlw(_mm_cvtsi32_si128(bits)) }
        fn and(self, other: Self) -> Self { self.pand(other) }
        fn or(self, other: Self) -> Self { self.por(other) }
        fn shuffle(self, indexes: Self) -> Self { self.pshufb(indexes) }
        fn load_parts(from: *const u8, step: usize) -> Self { R::load(from, step) }

        fn load_pairs<BYTES>(from: *const u8) -> [Self; 2] {
            split::<R, BYTES>(from.cast::<R>().read_unaligned())
        }

        fn load_quads(from: *const u8) -> [Self; 4] {
            let first = split::<R, 1>(R::load(from, 32));
            let second = split::<R, 1>(R::load(from.add(16), 32));
            let [a, c] = split::<R, 1>(first[0].packuswb(second[0]));
            let [b, d] = split::<R, 1>(first[1].packuswb(second[1]));
            [a, b, c, d]
        }

        fn store_high_bytes(to: *mut u8, words: [Self; 2]) {
            let bytes = words[0].shift_right(8).packuswb(words[1].shift_right(8));
            to.cast::<R>().write_unaligned(bytes.in_order());
        }

        fn store_rgb<BYTES>(to: *mut u8, pixels: [[Self; 3]; 2], white: u16) {
            let mut rgb = [R::splat::<1>(0); 3];
            for (colour, indexes) in const { &interleaving(BYTES) }.iter().enumerate() {
                let (even, odd) = (pixels[0][colour], pixels[1][colour]);
                let plane = match BYTES {
                    1 => even.packuswb(odd),
                    _ => even.packusdw(odd).pminuw(R::splat::<1>(white.into())),
                };
                for (third, out) in rgb.iter_mut().enumerate() {
                    *out = out.por(plane.pshufb(R::load(indexes.as_ptr().add(16 * third), 0)));
                }
            }
            to.cast::<[R; 3]>().write_unaligned(R::part_by_part(rgb));
        }
    }
}
