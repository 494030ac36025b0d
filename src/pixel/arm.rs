//! NEON on 32-bit ARM: 16 pixels a turn. Its intrinsics are not stable, so this is the loop of
//! `vector.rs` in assembly.

use std::arch::asm;

use super::plan::{self, BackEnd, Loop, UnpackPlan, steps};

const HWCAP_NEON: usize = 1 << 12;

pub fn detect() -> Option<BackEnd> {
    let present = rustix::param::linux_hwcap().0 & HWCAP_NEON != 0;
    present.then_some(("neon", plan::kernel::<Neon>))
}

struct Neon;

impl Loop for Neon {
    unsafe fn run<const FROM: usize, const TO: usize, const STEPS: u8>(
        plan: &UnpackPlan,
        source: *const u8,
        destination: *mut u8,
        pixels: usize,
    ) {
        // SAFETY: the caller vouches for NEON, the alignment, and a positive multiple of 16
        // pixels on both sides. The code reads 48 bytes of each table, and changes only the
        // operands, q4 and the registers that a C function may change.
        unsafe {
            asm!(
                include_str!("arm.s"),
                from = const FROM,
                to = const TO,
                copy = const (STEPS == steps::COPY) as u8,
                ten_to_eight = const (STEPS == steps::TEN_TO_EIGHT) as u8,
                ten_to_ten = const (STEPS == steps::TEN_TO_TEN) as u8,
                ten_to_sixteen = const (STEPS == steps::TEN_TO_SIXTEEN) as u8,
                inout("r0") source => _,
                inout("r1") destination => _,
                inout("r2") pixels => _,
                inout("r3") plan.gather.as_ptr() => _,
                inout("r12") plan.scale.as_ptr() => _,
                out("d8") _,
                out("d9") _,
                clobber_abi("C"),
                options(nostack),
            );
        }
    }
}
