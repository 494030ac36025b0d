//! The loops that the instruction sets with stable intrinsics share.
//!
//! They use no closures, which would be compiled without the instruction set unless inlined.

use super::back_end::{layouts, scales};
use super::formulas::{self, Neighbours, REACH, SPAN, Weights};
use super::lanes::{Lanes, Register};
use super::work::Unpacking;

/// Makes a [`Register`] a back end: its loops, and the function that hands them out.
///
/// One feature is both checked for and enabled, so the two cannot disagree. This is a macro
/// because `target_feature` takes only literals.
macro_rules! back_end {
    ($detect:ident, $name:literal, $register:ty, $is_detected:ident!($feature:tt)) => {
        pub fn $detect() -> Option<BackEnd> {
            std::arch::$is_detected!($feature).then(|| BackEnd::new::<$register>($name))
        }

        impl super::back_end::Loops for $register {
            const BLOCK: usize = size_of::<Self>();

            #[target_feature(enable = $feature)]
            unsafe fn unpack<const SPLIT: bool, const SCALE: u8>(
                work: &super::work::Unpacking,
                row: *const u8,
                out: *mut u8,
                pixels: usize,
            ) {
                // SAFETY: the contract is the caller's own.
                unsafe { vector::unpack::<Self, SPLIT, SCALE>(work, row, out, pixels) }
            }

            #[target_feature(enable = $feature)]
            unsafe fn demosaic<const BYTES: usize, const FINE: bool, const BLUE: bool>(
                rows: [*const u8; super::formulas::SPAN],
                white: u16,
                out: *mut u8,
                pixels: usize,
            ) {
                // SAFETY: the contract is the caller's own.
                unsafe { vector::demosaic::<Self, BYTES, FINE, BLUE>(rows, white, out, pixels) }
            }

            #[target_feature(enable = $feature)]
            unsafe fn convert<const LAYOUT: u8>(
                weights: &super::formulas::Weights,
                row: *const u8,
                chroma: *const u8,
                out: *mut u8,
                pixels: usize,
            ) {
                // SAFETY: the contract is the caller's own.
                unsafe { vector::convert::<Self, LAYOUT>(*weights, row, chroma, out, pixels) }
            }
        }
    };
}
pub(super) use back_end;

const SWAP_BYTES: [u8; 16] = [1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14];

/// Each part of a register takes one group, by the steps that `shuffles` describes.
///
/// # Safety
///
/// As for [`Loops`](super::back_end::Loops).
#[inline(always)]
pub unsafe fn unpack<R: Register, const SPLIT: bool, const SCALE: u8>(
    work: &Unpacking,
    mut row: *const u8,
    out: *mut u8,
    pixels: usize,
) {
    let (group_bytes, depth) = (work.stored_bits, i32::from(work.format.depth));
    // SAFETY: the caller vouches for the instruction set, each group's load and the output. Each
    // table has 16 bytes.
    unsafe {
        let words = R::load_parts(work.shuffles.words.as_ptr().cast(), 0);
        let factors = R::load_parts(work.shuffles.factors.as_ptr().cast(), 0);
        let tops = R::load_parts(work.shuffles.tops.as_ptr().cast(), 0);
        let swap = R::load_parts(SWAP_BYTES.as_ptr(), 0);
        let without_junk = R::splat::<1>(-1 << (16 - depth));
        for turn in 0..pixels / size_of::<R>() {
            let mut samples = [swap; 2];
            for sample in &mut samples {
                let stored = R::load_parts(row, group_bytes);
                row = row.add(size_of::<R>() / 16 * group_bytes);
                let raised = stored.shuffle(words).multiply::<1>(factors);
                let top = match (SPLIT, SCALE) {
                    (false, _) => raised,
                    (true, scales::EIGHT) => stored.shuffle(tops),
                    (true, _) => stored.shuffle(tops).or(raised.shift_right(8)),
                };
                *sample = match SCALE {
                    scales::EIGHT => top,
                    scales::OWN_LITTLE => top.shift_right(16 - depth),
                    scales::OWN => top.shift_right(16 - depth).shuffle(swap),
                    _ => (top.and(without_junk).or(top.shift_right(depth))).shuffle(swap),
                };
            }
            if SCALE == scales::EIGHT {
                R::store_high_bytes(out.add(turn * size_of::<R>()), samples);
            } else {
                out.cast::<[R; 2]>().add(turn).write_unaligned(samples);
            }
        }
    }
}

/// A lane serves two pixels: a red or blue one, and the green one after it.
///
/// # Safety
///
/// As for [`Loops`](super::back_end::Loops).
#[inline(always)]
pub unsafe fn demosaic<R: Register, const BYTES: usize, const FINE: bool, const BLUE: bool>(
    rows: [*const u8; SPAN],
    white: u16,
    out: *mut u8,
    pixels: usize,
) {
    // SAFETY: the caller vouches for the instruction set, the output, and rows that have
    // `2 * REACH` more samples, which is how far on the last load of a turn begins.
    unsafe {
        for turn in 0..pixels * BYTES / size_of::<R>() {
            let offset = turn * size_of::<R>();
            // The compiler drops the loads that the formulas do not use.
            let mut seen = [[Lanes::<R, BYTES>::new(R::splat::<1>(0)); SPAN + 1]; SPAN];
            for y in 0..SPAN {
                for x in [0, REACH, 2 * REACH] {
                    let [even, odd] = R::load_pairs::<BYTES>(rows[y].add(offset + x * BYTES));
                    (seen[y][x], seen[y][x + 1]) = (Lanes::new(even), Lanes::new(odd));
                }
            }
            let mut even = Lanes::registers(Neighbours::new(&seen, REACH).at_red_or_blue::<FINE>());
            let mut odd = Lanes::registers(Neighbours::new(&seen, REACH + 1).at_green::<FINE>());
            if BLUE {
                even.swap(0, 2);
                odd.swap(0, 2);
            }
            R::store_rgb::<BYTES>(out.add(3 * offset), [even, odd], white);
        }
    }
}

/// A lane serves two pixels, which in YUV share their colour.
///
/// # Safety
///
/// As for [`Loops`](super::back_end::Loops).
#[inline(always)]
pub unsafe fn convert<R: Register, const LAYOUT: u8>(
    weights: Weights,
    row: *const u8,
    chroma: *const u8,
    out: *mut u8,
    pixels: usize,
) {
    // SAFETY: the caller vouches for the instruction set, and for `pixels` on both sides.
    unsafe {
        for turn in 0..pixels / size_of::<R>() {
            let x = turn * size_of::<R>();
            let [a, b, c, d] = if LAYOUT == layouts::NV12 {
                let [even, odd] = R::load_pairs::<1>(row.add(x));
                let [cb, cr] = R::load_pairs::<1>(chroma.add(x));
                [even, cb, odd, cr]
            } else {
                R::load_quads(row.add(2 * x))
            };
            let [a, b, c, d] = [Lanes::new(a), Lanes::new(b), Lanes::new(c), Lanes::new(d)];
            let [even, odd]: [[Lanes<R, 1>; 3]; 2] = match LAYOUT {
                layouts::RGB565 => [formulas::rgb565(a, b), formulas::rgb565(c, d)],
                layouts::UYVY => [weights.rgb(b, a, c), weights.rgb(d, a, c)],
                _ => [weights.rgb(a, b, d), weights.rgb(c, b, d)],
            };
            let colours = [Lanes::registers(even), Lanes::registers(odd)];
            R::store_rgb::<1>(out.add(3 * x), colours, u8::MAX.into());
        }
    }
}
