//! Orders this processor's accesses as a DMA master sees them, with the instructions of the
//! kernel's `readl` and `writel`.
//!
//! An atomic fence will not do on ARM: it is `dmb ish`, which orders only between the cores.

pub use arch::{finish_reads, finish_writes};

#[cfg(target_arch = "aarch64")]
mod arch {
    use std::arch::asm;

    /// No later access passes an earlier read.
    pub fn finish_reads() {
        // SAFETY: a barrier changes no register and no memory.
        unsafe { asm!("dmb oshld", options(nostack, preserves_flags)) }
    }

    /// No later write passes an earlier one.
    pub fn finish_writes() {
        // SAFETY: as above.
        unsafe { asm!("dmb oshst", options(nostack, preserves_flags)) }
    }
}

/// The kernel's `writel` also drains an outer cache, which user space cannot. Nothing here needs
/// that: the processor writes no memory that the block reads.
#[cfg(target_arch = "arm")]
mod arch {
    use std::arch::asm;

    const HWCAP_VFPV3: usize = 1 << 13;

    macro_rules! dsb {
        ($instruction:literal) => {
            if rustix::param::linux_hwcap().0 & HWCAP_VFPV3 != 0 {
                // SAFETY: VFPv3 came with ARMv7, as `dsb` did. It changes no register or memory.
                unsafe { asm!(".arch armv7-a", $instruction, options(nostack, preserves_flags)) }
            } else {
                // By its number, since an ARMv7 assembler warns of `mcr p15, 0, r0, c7, c10, 4`.
                // SAFETY: this is ARMv6's spelling of `dsb sy`, and is open to user space.
                unsafe { asm!(".inst 0xEE070F9A", in("r0") 0, options(nostack, preserves_flags)) }
            }
        };
    }

    pub fn finish_reads() {
        dsb!("dsb sy");
    }

    pub fn finish_writes() {
        dsb!("dsb st");
    }
}

/// On x86 the kernel needs no instruction at all. Elsewhere a full fence is the best guess.
#[cfg(not(any(target_arch = "aarch64", target_arch = "arm")))]
mod arch {
    use std::sync::atomic::{Ordering, fence};

    pub fn finish_reads() {
        fence(Ordering::SeqCst);
    }

    pub fn finish_writes() {
        fence(Ordering::SeqCst);
    }
}
