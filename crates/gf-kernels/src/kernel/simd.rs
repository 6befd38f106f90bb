//! What every kernel needs from an instruction set.

use core::panic::RefUnwindSafe;
use core::ptr::copy_nonoverlapping;

use bytemuck::{Pod, Zeroable};

/// A register's worth of bits. Holding a value proves that the processor has the instructions.
pub trait Simd: Copy + Sync + RefUnwindSafe + 'static {
    type Vector: Pod;
    const REGISTERS: usize;
    /// Whether part of a vector is loaded and stored as fast as a whole one.
    const MASKS: bool = false;
    /// Whether to [`stream`](Self::stream), which is safe to do only where one store fills a cache line. On
    /// Zen 3, two half lines gain nothing over plain stores, and at some addresses are three times slower.
    const STREAMS: bool = false;

    /// Runs `f` with the instructions enabled. All that `f` calls must be inlined into it.
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R;

    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn is_zero(self, a: Self::Vector) -> bool;

    /// Where this is one instruction, it overwrites `sum`, which keeps a loop's sums in their registers.
    #[inline(always)]
    fn xor3(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.xor(self.xor(sum, a), b)
    }

    /// The same vector, by way of an empty instruction that the compiler cannot see through.
    ///
    /// The compiler takes a run of XORs to be one sum, and moves them all to where the last was. In straight-line
    /// code that keeps every term in a register until then, and there are too few.
    #[inline(always)]
    fn opaque(self, vector: Self::Vector) -> Self::Vector {
        vector
    }

    /// A hint that the line at `address` will be needed. Any address is allowed.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}

    /// Stores past the caches, where the processor can.
    ///
    /// # Safety
    ///
    /// `to` must be writable and aligned, and [`fence`](Self::fence) must come before any other access.
    #[inline(always)]
    unsafe fn stream(self, to: *mut Self::Vector, vector: Self::Vector) {
        // SAFETY: `to` is writable and aligned.
        unsafe { to.write(vector) }
    }

    #[inline(always)]
    fn fence(self) {}

    /// Loads `len` bytes. Their symbols may land in any lanes, and in several, so long as `store_part`
    /// puts them back; the other lanes are zero.
    ///
    /// The default takes the first and the last 2ʲ bytes, which between them cover all.
    ///
    /// # Safety
    ///
    /// `from` must be readable for `len` bytes, which are no more than a vector holds.
    #[inline(always)]
    unsafe fn load_part(self, from: *const u8, len: usize) -> Self::Vector {
        let mut vector = Self::Vector::zeroed();
        let lanes = (&raw mut vector).cast::<u8>();
        // SAFETY: HALF is at most `len`, and at most half of the vector.
        with_half!(len, Self::Vector, |HALF| unsafe {
            copy_nonoverlapping(from, lanes, HALF);
            copy_nonoverlapping(from.add(len - HALF), lanes.add(HALF), HALF);
        });
        vector
    }

    /// # Safety
    ///
    /// `to` must be writable for `len` bytes, which are no more than a vector holds.
    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize, vector: Self::Vector) {
        let lanes = (&raw const vector).cast::<u8>();
        // SAFETY: HALF is at most `len`, and at most half of the vector.
        with_half!(len, Self::Vector, |HALF| unsafe {
            copy_nonoverlapping(lanes, to, HALF);
            copy_nonoverlapping(lanes.add(HALF), to.add(len - HALF), HALF);
        });
    }
}

/// Runs `$body` with the largest power of two up to `$len`, and up to half a vector, as a constant, so
/// that no copy is a call.
macro_rules! with_half {
    ($len:expr, $vector:ty, |$half:ident| $body:expr) => {
        const { assert!(size_of::<$vector>() <= 32, "two halves must cover the vector") };
        with_half!($len, $vector, $half, $body, 16 8 4 2 1)
    };
    ($len:expr, $vector:ty, $half:ident, $body:expr, $($size:literal)*) => {
        $(if const { size_of::<$vector>() >= 2 * $size } && $len >= $size {
            const $half: usize = $size;
            $body
        } else)* {}
    };
}
use with_half;
