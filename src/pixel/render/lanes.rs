//! What the loops need of a vector register, and its lanes as the numbers of `formulas`.

use std::ops::{Add, BitAnd, Mul, Shr, Sub};

use super::formulas::{ColourNumber, Number};

/// A vector register, of one or more 16-byte parts.
///
/// `BYTES` is the size of a sample, and a lane is twice that. Without it, lanes have 16 bits.
/// Every method needs the implementor's instruction set, and is inlined into a function that
/// enables it. Pointers need no alignment.
pub trait Register: Copy {
    unsafe fn splat<const BYTES: usize>(value: i32) -> Self;
    unsafe fn add<const BYTES: usize>(self, other: Self) -> Self;
    unsafe fn subtract<const BYTES: usize>(self, other: Self) -> Self;
    unsafe fn multiply<const BYTES: usize>(self, other: Self) -> Self;
    /// As [`Number::rounded`].
    unsafe fn rounded<const BYTES: usize>(self, bits: i32) -> Self;
    /// As [`ColourNumber::scaled`].
    unsafe fn scaled(self, factors: Self) -> Self;
    /// Shifts zeros in.
    unsafe fn shift_right(self, bits: i32) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    /// Picks bytes within each part.
    unsafe fn shuffle(self, indexes: Self) -> Self;

    /// Loads each part `step` bytes after the one before.
    unsafe fn load_parts(from: *const u8, step: usize) -> Self;
    /// Loads a register's worth of samples, and gives the even ones and the odd ones.
    unsafe fn load_pairs<const BYTES: usize>(from: *const u8) -> [Self; 2];
    /// Loads two registers' worth of bytes, and deals them out in turn.
    unsafe fn load_quads(from: *const u8) -> [Self; 4];
    /// Stores the lanes' high bytes, which fill one register.
    unsafe fn store_high_bytes(to: *mut u8, words: [Self; 2]);
    /// Stores the colours of even and odd pixels, clamped, as three registers' worth of RGB.
    unsafe fn store_rgb<const BYTES: usize>(to: *mut u8, pixels: [[Self; 3]; 2], white: u16);
}

/// Defines inlined methods whose bodies are unsafe only by the contract of [`Register`].
macro_rules! methods {
    ($(fn $name:ident$(<$bytes:ident>)?($($parameters:tt)*) $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        unsafe fn $name$(<const $bytes: usize>)?($($parameters)*) $(-> $result)? {
            // SAFETY: the caller vouches for the instruction set, and for the memory that the
            // method is documented to touch.
            unsafe { $body }
        }
    )*};
}
pub(super) use methods;

/// Holding one proves that the processor has the register's instruction set.
#[derive(Clone, Copy)]
pub struct Lanes<R, const BYTES: usize>(R);

impl<R: Register, const BYTES: usize> Lanes<R, BYTES> {
    /// # Safety
    ///
    /// The processor has the register's instruction set.
    #[inline(always)]
    pub unsafe fn new(register: R) -> Self {
        Self(register)
    }

    #[inline(always)]
    pub fn registers([first, second, third]: [Self; 3]) -> [R; 3] {
        [first.0, second.0, third.0]
    }
}

/// Defines safe methods from those of the register, which is `$own` in their bodies.
macro_rules! operations {
    ($own:ident, $(fn $name:ident($other:ident: $type:ty) $body:block)*) => {$(
        #[inline(always)]
        fn $name(self, $other: $type) -> Self {
            let $own = self.0;
            // SAFETY: `self` proves the instruction set, and these touch no memory.
            Self(unsafe { $body })
        }
    )*};
}

impl<R: Register, const BYTES: usize> Add for Lanes<R, BYTES> {
    type Output = Self;
    operations! { own, fn add(other: Self) { own.add::<BYTES>(other.0) } }
}

impl<R: Register, const BYTES: usize> Sub for Lanes<R, BYTES> {
    type Output = Self;
    operations! { own, fn sub(other: Self) { own.subtract::<BYTES>(other.0) } }
}

impl<R: Register, const BYTES: usize> Mul<i32> for Lanes<R, BYTES> {
    type Output = Self;
    operations! { own, fn mul(factor: i32) { own.multiply::<BYTES>(R::splat::<BYTES>(factor)) } }
}

impl<R: Register> Shr<i32> for Lanes<R, 1> {
    type Output = Self;
    operations! { own, fn shr(bits: i32) { own.shift_right(bits) } }
}

impl<R: Register> BitAnd<i32> for Lanes<R, 1> {
    type Output = Self;
    operations! { own, fn bitand(mask: i32) { own.and(R::splat::<1>(mask)) } }
}

impl<R: Register, const BYTES: usize> Number for Lanes<R, BYTES> {
    operations! { own, fn rounded(bits: i32) { own.rounded::<BYTES>(bits) } }
}

impl<R: Register> ColourNumber for Lanes<R, 1> {
    operations! { own,
        fn less(offset: i16) { own.subtract::<1>(R::splat::<1>(offset.into())) }
        fn scaled(factor: i16) { own.scaled(R::splat::<1>(factor.into())) }
    }
}
