//! NEON on 32-bit ARM. Its intrinsics are not stable, so these are the loops of `vector.rs` in
//! assembly. In the templates single braces are constants, and double ones register lists.

use std::arch::asm;

use super::back_end::{BackEnd, Loops, layouts, scales};
use super::formulas::{SPAN, Weights};
use super::work::Unpacking;

pub fn detect() -> Option<BackEnd> {
    crate::pixel::arm::detect().map(|(name, _)| BackEnd::new::<Neon>(name))
}

struct Neon;

impl Loops for Neon {
    const BLOCK: usize = 16;

    unsafe fn unpack<const SPLIT: bool, const SCALE: u8>(
        work: &Unpacking,
        row: *const u8,
        out: *mut u8,
        pixels: usize,
    ) {
        // SAFETY: the caller vouches for NEON, the blocks and the memory. The code reads the three
        // tables, and changes only its operands and the registers that a C function may change.
        unsafe {
            asm!(
                include_str!("unpack.s"),
                split = const SPLIT as u8,
                eight = const (SCALE == scales::EIGHT) as u8,
                own = const (SCALE == scales::OWN) as u8,
                full = const (SCALE == scales::FULL) as u8,
                inout("r0") row => _,
                inout("r1") out => _,
                inout("r2") pixels => _,
                inout("r3") &raw const work.shuffles => _,
                in("r4") work.stored_bits,
                inout("r12") usize::from(work.format.depth) => _,
                clobber_abi("C"),
                options(nostack),
            );
        }
    }

    unsafe fn demosaic<const BYTES: usize, const FINE: bool, const BLUE: bool>(
        rows: [*const u8; SPAN],
        white: u16,
        out: *mut u8,
        pixels: usize,
    ) {
        // SAFETY: the caller vouches for NEON, the blocks and the memory. The code changes only
        // its operands and the registers that a C function may change.
        unsafe {
            asm!(
                include_str!("demosaic.s"),
                bits = const 8 * BYTES,
                wide = const 16 * BYTES,
                fine = const FINE as u8,
                blue = const BLUE as u8,
                inout("r0") rows[0] => _,
                inout("r1") rows[1] => _,
                inout("r2") rows[2] => _,
                inout("r3") rows[3] => _,
                inout("r4") rows[4] => _,
                inout("r5") out => _,
                inout("r8") pixels * BYTES => _,
                in("r10") 2 * BYTES,
                inout("r12") usize::from(white) => _,
                out("d8") _, out("d9") _, out("d10") _, out("d11") _,
                out("d12") _, out("d13") _, out("d14") _, out("d15") _,
                clobber_abi("C"),
                options(nostack),
            );
        }
    }

    unsafe fn convert<const LAYOUT: u8>(
        weights: &Weights,
        row: *const u8,
        chroma: *const u8,
        out: *mut u8,
        pixels: usize,
    ) {
        // SAFETY: as for `unpack`. The code reads the twelve bytes of `weights`.
        unsafe {
            asm!(
                include_str!("convert.s"),
                uyvy = const (LAYOUT == layouts::UYVY) as u8,
                nv12 = const (LAYOUT == layouts::NV12) as u8,
                rgb565 = const (LAYOUT == layouts::RGB565) as u8,
                inout("r0") row => _,
                inout("r1") chroma => _,
                inout("r2") out => _,
                inout("r3") pixels => _,
                inout("r12") weights as *const Weights => _,
                clobber_abi("C"),
                options(nostack),
            );
        }
    }
}
