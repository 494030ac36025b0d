//! The loop that the instruction sets with stable intrinsics share.

use super::plan::{UnpackPlan, steps};

/// A vector register.
///
/// Every method needs the implementor's instruction set, which is what makes them unsafe, and is
/// inlined into a function that enables it.
pub trait Vector: Copy {
    /// The bytes that one shuffle can reach. A wider register works on several groups of this
    /// many pixels side by side.
    const REACH: usize;

    /// Loads `N` vectors from an aligned address. The loads are volatile, so the compiler can
    /// neither split, merge nor repeat them.
    #[inline(always)]
    unsafe fn load<const N: usize>(source: *const Self) -> [Self; N] {
        // SAFETY: the caller gives `N` aligned, readable vectors.
        unsafe { load_each(source) }
    }

    /// Stores `N` vectors at any address.
    #[inline(always)]
    unsafe fn store<const N: usize>(destination: *mut Self, vectors: [Self; N]) {
        // SAFETY: the caller gives room for `N` vectors.
        unsafe { store_each(destination, vectors) }
    }

    /// Reads `REACH` bytes at any address, for each group.
    #[inline(always)]
    unsafe fn table(entries: *const u8) -> Self {
        // SAFETY: the caller gives `REACH` bytes, which is one vector here.
        unsafe { entries.cast::<Self>().read_unaligned() }
    }

    /// Fills the bytes of `self` whose index falls in `input`, which holds the `REACH` bytes from
    /// `first` on. Those bytes of `self` must be zero.
    unsafe fn gather(self, input: Self, first: u8, indexes: Self) -> Self;

    /// In each 32-bit word, puts bits 9:2, 19:12 and 29:22 in bytes 0, 1 and 2.
    unsafe fn ten_to_eight(self) -> Self;

    /// Multiplies 16-bit samples.
    unsafe fn multiply(self, factors: Self) -> Self;

    /// Moves each sample's top ten bits to the bottom.
    unsafe fn lower_top_ten(self) -> Self;

    /// Replaces each sample's low six bits with its top six.
    unsafe fn repeat_top_ten(self) -> Self;

    /// Swaps the two bytes of each sample.
    unsafe fn swap_bytes(self) -> Self;
}

/// Makes a [`Vector`] a back end: its loop, and the `detect` that hands the loop out.
///
/// One list of features is both checked for and enabled, so the two cannot disagree. This is a
/// macro because `target_feature` takes only literals.
macro_rules! back_end {
    ($name:literal, $vector:ty, $is_detected:ident!($($feature:tt),+)) => {
        pub fn detect() -> Option<super::plan::BackEnd> {
            let is_present = $(std::arch::$is_detected!($feature))&&+;
            is_present.then_some(($name, super::plan::kernel::<$vector>))
        }

        impl super::plan::Loop for $vector {
            $(#[target_feature(enable = $feature)])+
            unsafe fn run<const FROM: usize, const TO: usize, const STEPS: u8>(
                plan: &super::plan::UnpackPlan,
                source: *const u8,
                destination: *mut u8,
                pixels: usize,
            ) {
                // SAFETY: the contract is the caller's own.
                unsafe { vector::run::<Self, FROM, TO, STEPS>(plan, source, destination, pixels) }
            }
        }
    };
}
pub(super) use back_end;

/// The methods on 16-bit samples, which on x86 differ between widths only in the intrinsics' names.
#[cfg(target_arch = "x86_64")]
macro_rules! x86_sample_steps {
    (
        multiply: $multiply:ident, shift_left: $left:ident, shift_right: $right:ident,
        splat: $splat:ident, and: $and:ident, or: $or:ident,
    ) => {
        #[inline(always)]
        unsafe fn multiply(self, factors: Self) -> Self {
            // SAFETY: the caller vouches for the instruction set.
            unsafe { $multiply(self, factors) }
        }

        #[inline(always)]
        unsafe fn lower_top_ten(self) -> Self {
            // SAFETY: the caller vouches for the instruction set.
            unsafe { $right::<6>(self) }
        }

        #[inline(always)]
        unsafe fn repeat_top_ten(self) -> Self {
            // SAFETY: the caller vouches for the instruction set.
            unsafe { $or($and(self, $splat(!0x3F)), $right::<10>(self)) }
        }

        #[inline(always)]
        unsafe fn swap_bytes(self) -> Self {
            // SAFETY: the caller vouches for the instruction set.
            unsafe { $or($left::<8>(self), $right::<8>(self)) }
        }
    };
}
#[cfg(target_arch = "x86_64")]
pub(super) use x86_sample_steps;

/// # Safety
///
/// `source` is aligned, and has `N` readable vectors.
#[inline(always)]
pub unsafe fn load_each<V: Copy, const N: usize>(source: *const V) -> [V; N] {
    // SAFETY: by the contract above. `N` is never zero.
    unsafe {
        let mut vectors = [source.read_volatile(); N];
        for (index, vector) in vectors.iter_mut().enumerate().skip(1) {
            *vector = source.add(index).read_volatile();
        }
        vectors
    }
}

/// # Safety
///
/// `destination` has room for `N` vectors.
#[inline(always)]
pub unsafe fn store_each<V: Copy, const N: usize>(destination: *mut V, vectors: [V; N]) {
    for (index, &vector) in vectors.iter().enumerate() {
        // SAFETY: by the contract above.
        unsafe { destination.add(index).write_unaligned(vector) };
    }
}

/// Each turn takes as many pixels as a vector has bytes: `FROM` vectors in, and `TO` out.
///
/// # Safety
///
/// As for [`Loop::run`](super::plan::Loop::run).
#[inline(always)]
pub unsafe fn run<V: Vector, const FROM: usize, const TO: usize, const STEPS: u8>(
    plan: &UnpackPlan,
    source: *const u8,
    destination: *mut u8,
    pixels: usize,
) {
    let (source, destination) = (source.cast::<V>(), destination.cast::<V>());
    debug_assert!(source.is_aligned());
    // SAFETY: the caller vouches for the instruction set, the alignment and `pixels` on both
    // sides. Each table holds `TO` times the longest reach, and zero is a valid vector.
    unsafe {
        let zero: V = std::mem::zeroed();
        let (mut indexes, mut factors) = ([zero; TO], [zero; TO]);
        for out in 0..TO {
            indexes[out] = V::table(plan.gather.as_ptr().add(out * V::REACH));
            factors[out] = V::table(plan.scale.as_ptr().byte_add(out * V::REACH).cast());
        }
        for turn in 0..pixels / size_of::<V>() {
            let mut inputs = V::load::<FROM>(source.add(turn * FROM));
            if STEPS == steps::COPY {
                V::store(destination.add(turn * TO), inputs);
                continue;
            }
            if STEPS == steps::TEN_TO_EIGHT {
                for input in &mut inputs {
                    *input = match TO {
                        1 => input.multiply(factors[0]),
                        _ => input.ten_to_eight(),
                    };
                }
            }
            let mut outputs = [zero; TO];
            for (out, output) in outputs.iter_mut().enumerate() {
                for (index, &input) in inputs.iter().enumerate() {
                    if share_a_pixel(V::REACH, (index, FROM), (out, TO)) {
                        *output = output.gather(input, (index * V::REACH) as u8, indexes[out]);
                    }
                }
                if STEPS == steps::TEN_TO_TEN {
                    *output = output.multiply(factors[out]).lower_top_ten().swap_bytes();
                } else if STEPS == steps::TEN_TO_SIXTEEN {
                    *output = output.multiply(factors[out]).repeat_top_ten().swap_bytes();
                }
            }
            V::store(destination.add(turn * TO), outputs);
        }
    }
}

/// Whether two vectors overlap, each given as its number and its bytes per pixel. This folds to a
/// constant, which leaves only the shuffles that are needed.
#[inline(always)]
fn share_a_pixel(reach: usize, input: (usize, usize), output: (usize, usize)) -> bool {
    let pixels = |(vector, bytes): (usize, usize)| {
        vector * reach / bytes..((vector + 1) * reach).div_ceil(bytes)
    };
    let (input, output) = (pixels(input), pixels(output));
    input.start < output.end && output.start < input.end
}
