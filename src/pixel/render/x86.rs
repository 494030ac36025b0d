//! SSE4.1, AVX2 and AVX-512. Most wide instructions are those of SSE side by side, so all three
//! share their code.

use std::arch::x86_64::*;

use super::back_end::BackEnd;
use super::lanes::{Register, methods};
use super::vector;

vector::back_end!(
    detect_sse41,
    "sse4.1",
    __m128i,
    is_x86_feature_detected!("sse4.1")
);
vector::back_end!(
    detect_avx2,
    "avx2",
    __m256i,
    is_x86_feature_detected!("avx2")
);
vector::back_end!(
    detect_avx512,
    "avx512",
    __m512i,
    is_x86_feature_detected!("avx512bw")
);

/// Gives one name to an instruction's three widths.
macro_rules! instructions {
    ($($name:ident($operand:ty) = $sse:ident, $avx:ident, $avx512:ident;)*) => {
        pub trait Instructions: Copy {
            $(unsafe fn $name(self, operand: $operand) -> Self;)*
        }
        impl Instructions for __m128i {
            methods! { $(fn $name(self, operand: $operand) -> Self { $sse(self, operand) })* }
        }
        impl Instructions for __m256i {
            methods! { $(fn $name(self, operand: $operand) -> Self { $avx(self, operand) })* }
        }
        impl Instructions for __m512i {
            methods! { $(fn $name(self, operand: $operand) -> Self { $avx512(self, operand) })* }
        }
    };
}

instructions! {
    paddw(Self) = _mm_add_epi16, _mm256_add_epi16, _mm512_add_epi16;
    paddd(Self) = _mm_add_epi32, _mm256_add_epi32, _mm512_add_epi32;
    psubw(Self) = _mm_sub_epi16, _mm256_sub_epi16, _mm512_sub_epi16;
    psubd(Self) = _mm_sub_epi32, _mm256_sub_epi32, _mm512_sub_epi32;
    pmullw(Self) = _mm_mullo_epi16, _mm256_mullo_epi16, _mm512_mullo_epi16;
    pmulld(Self) = _mm_mullo_epi32, _mm256_mullo_epi32, _mm512_mullo_epi32;
    pmulhrsw(Self) = _mm_mulhrs_epi16, _mm256_mulhrs_epi16, _mm512_mulhrs_epi16;
    pminuw(Self) = _mm_min_epu16, _mm256_min_epu16, _mm512_min_epu16;
    pand(Self) = _mm_and_si128, _mm256_and_si256, _mm512_and_si512;
    por(Self) = _mm_or_si128, _mm256_or_si256, _mm512_or_si512;
    pshufb(Self) = _mm_shuffle_epi8, _mm256_shuffle_epi8, _mm512_shuffle_epi8;
    packuswb(Self) = _mm_packus_epi16, _mm256_packus_epi16, _mm512_packus_epi16;
    packusdw(Self) = _mm_packus_epi32, _mm256_packus_epi32, _mm512_packus_epi32;
    punpcklqdq(Self) = _mm_unpacklo_epi64, _mm256_unpacklo_epi64, _mm512_unpacklo_epi64;
    punpckhqdq(Self) = _mm_unpackhi_epi64, _mm256_unpackhi_epi64, _mm512_unpackhi_epi64;
    psrlw(__m128i) = _mm_srl_epi16, _mm256_srl_epi16, _mm512_srl_epi16;
    psrld(__m128i) = _mm_srl_epi32, _mm256_srl_epi32, _mm512_srl_epi32;
    psrad(__m128i) = _mm_sra_epi32, _mm256_sra_epi32, _mm512_sra_epi32;
}

/// What differs between the widths. The contract is that of [`Register`].
pub trait Parts: Instructions {
    unsafe fn repeat(part: __m128i) -> Self;
    unsafe fn load(from: *const u8, step: usize) -> Self;
    /// Takes the bytes of `other` where those of `mask` are all ones.
    unsafe fn blend(self, other: Self, mask: Self) -> Self;

    /// Puts the result of a pack, which works within each part, in its operands' order.
    #[inline(always)]
    unsafe fn in_order(self) -> Self {
        self
    }

    /// Puts the first part of each register before the second of any, and so on.
    #[inline(always)]
    unsafe fn part_by_part(registers: [Self; 3]) -> [Self; 3] {
        registers
    }
}

impl Parts for __m128i {
    #[inline(always)]
    unsafe fn repeat(part: __m128i) -> Self {
        part
    }

    methods! {
        fn load(from: *const u8, _step: usize) -> Self { _mm_loadu_si128(from.cast()) }
        fn blend(self, other: Self, mask: Self) -> Self { _mm_blendv_epi8(self, other, mask) }
    }
}

impl Parts for __m256i {
    methods! {
        fn repeat(part: __m128i) -> Self { _mm256_broadcastsi128_si256(part) }

        fn load(from: *const u8, step: usize) -> Self {
            _mm256_loadu2_m128i(from.add(step).cast(), from.cast())
        }

        fn blend(self, other: Self, mask: Self) -> Self { _mm256_blendv_epi8(self, other, mask) }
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

impl Parts for __m512i {
    methods! {
        fn repeat(part: __m128i) -> Self { _mm512_broadcast_i32x4(part) }

        fn load(from: *const u8, step: usize) -> Self {
            let low = _mm512_castsi256_si512(__m256i::load(from, step));
            _mm512_inserti64x4::<1>(low, __m256i::load(from.add(2 * step), step))
        }

        fn blend(self, other: Self, mask: Self) -> Self {
            _mm512_mask_blend_epi8(_mm512_movepi8_mask(mask), self, other)
        }

        fn in_order(self) -> Self {
            _mm512_permutexvar_epi64(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7), self)
        }

        fn part_by_part(registers: [Self; 3]) -> [Self; 3] {
            // With parts a0 to c3, these are a0 a2 b0 b2, then c0 c2 a1 a3, then b1 b3 c1 c3.
            let [a, b, c] = registers;
            let first = _mm512_shuffle_i64x2::<0b10_00_10_00>(a, b);
            let second = _mm512_shuffle_i64x2::<0b11_01_10_00>(c, a);
            let third = _mm512_shuffle_i64x2::<0b11_01_11_01>(b, c);
            [
                _mm512_shuffle_i64x2::<0b10_00_10_00>(first, second),
                _mm512_shuffle_i64x2::<0b11_01_10_00>(third, first),
                _mm512_shuffle_i64x2::<0b11_01_11_01>(second, third),
            ]
        }
    }
}

const EVEN_BYTES_FIRST: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];

/// How parts that each hold a colour's even pixels, and then its odd ones, become 48 bytes of RGB.
///
/// Three does not divide sixteen, so no two bytes of a colour have the same place in their thirds
/// of the 48. One shuffle therefore serves all the thirds, which are blends of the three colours.
struct Interleaving {
    /// For each colour.
    indexes: [[u8; 16]; 3],
    /// For each colour, its bytes of the 48.
    masks: [[u8; 48]; 3],
}

impl Interleaving {
    const fn new(bytes: usize) -> Self {
        let (mut indexes, mut masks) = ([[0; 16]; 3], [[0; 48]; 3]);
        let mut place = 0;
        while place < 48 {
            let (pixel, colour) = (place / bytes / 3, place / bytes % 3);
            indexes[colour][place % 16] = (pixel % 2 * 8 + pixel / 2 * bytes + place % bytes) as u8;
            masks[colour][place] = u8::MAX;
            place += 1;
        }
        Self { indexes, masks }
    }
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
            let indexes = R::load(EVEN_BYTES_FIRST.as_ptr(), 0);
            let first = R::load(from, 32).pshufb(indexes);
            let second = R::load(from.add(16), 32).pshufb(indexes);
            let [a, c] = split::<R, 1>(first.punpcklqdq(second));
            let [b, d] = split::<R, 1>(first.punpckhqdq(second));
            [a, b, c, d]
        }

        fn store_high_bytes(to: *mut u8, words: [Self; 2]) {
            let bytes = words[0].shift_right(8).packuswb(words[1].shift_right(8));
            to.cast::<R>().write_unaligned(bytes.in_order());
        }

        fn store_rgb<BYTES>(to: *mut u8, pixels: [[Self; 3]; 2], white: u16) {
            let mut rgb = [R::splat::<1>(0); 3];
            let Interleaving { indexes, masks } = const { &Interleaving::new(BYTES) };
            for colour in 0..3 {
                let (even, odd) = (pixels[0][colour], pixels[1][colour]);
                let plane = match BYTES {
                    1 => even.packuswb(odd),
                    _ => even.packusdw(odd).pminuw(R::splat::<1>(white.into())),
                };
                let placed = plane.pshufb(R::load(indexes[colour].as_ptr(), 0));
                for (third, out) in rgb.iter_mut().enumerate() {
                    let mask = R::load(masks[colour].as_ptr().add(16 * third), 0);
                    *out = if colour == 0 { placed } else { out.blend(placed, mask) };
                }
            }
            to.cast::<[R; 3]>().write_unaligned(R::part_by_part(rgb));
        }
    }
}
