//! How kernels read and write rows: whole vectors, or part of one.

use core::ops::Range;

use bytemuck::Zeroable;

use super::arithmetic::{Arithmetic, Vector};
use super::form::Form;
use super::product::prefetch::waits_on_caches;
use super::simd::Simd;

pub const CACHE_LINE: usize = 64;

/// What a kernel does with each vector that it computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Store,
    Add,
    /// Compares some rows, which are only read, and stores others.
    Check,
}

/// How results reach a group of rows.
#[derive(Clone, Copy)]
pub struct Delivery {
    pub mode: Mode,
    pub form: Form,
    /// In `Check` mode, a bit for each row that is compared.
    pub compared: u32,
    /// In `Check` mode, a bit for each row that is stored. A row with neither bit is not touched.
    pub stored: u32,
    /// In `Store` mode, write past the caches if the backend does so, which saves reading the lines first.
    pub streams: bool,
    /// If it streams, a bit for each row that is left out. Streaming to one line again and again is very slow.
    pub unwanted: u32,
}

impl Delivery {
    #[inline(always)]
    pub fn new(mode: Mode, form: Form) -> Self {
        Self { mode, form, compared: 0, stored: 0, streams: false, unwanted: 0 }
    }
}

/// `for $i in 0..$len`, for a constant of 16 at most. The compiler gives up unrolling a large body, and
/// the vectors that it indexes then live in memory.
macro_rules! unrolled {
    ($i:ident in 0..$len:ident => $body:block) => {
        unrolled!($i, $len, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($i:ident, $len:expr, $body:block, $($value:literal)*) => {
        $(if const { $value < $len } {
            let $i: usize = $value;
            $body
        })*
    };
}
pub(super) use unrolled;

/// Makes the compiler align the frame of the function that this is inlined into. It would otherwise spill
/// vectors across cache lines and pages, at a cost that depends on where the stack happens to be.
#[inline(always)]
pub fn align_spills() {
    #[repr(align(64))]
    struct Slot;
    let slot = (Slot, 0u8);
    core::hint::black_box(&slot);
}

/// Asks for the lines that hold `V` vectors from `at`, which may be any address.
#[inline(always)]
pub fn prefetch<A: Arithmetic, const V: usize>(a: A, at: *const u8) {
    for line in 0..(V * A::BYTES).div_ceil(CACHE_LINE) {
        a.simd().prefetch(at.wrapping_add(line * CACHE_LINE));
    }
}

/// A way to move `V` vectors between registers and rows. It *covers* some bytes from an offset.
pub trait Access<const V: usize>: Copy {
    /// Reads packed vectors.
    ///
    /// # Safety
    ///
    /// The bytes covered must be readable, and `at` as [`Arithmetic::read`] requires.
    unsafe fn read<A: Arithmetic>(
        self,
        a: A,
        form: Form,
        row: *const u8,
        at: usize,
    ) -> [Vector<A>; V];

    /// Hands the packed `results[r]` to `rows[r]`. Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// The bytes covered must be readable in each row that is added to or compared, and writable in each
    /// that is changed. For streaming they must start on a cache line, and a fence must follow.
    unsafe fn deliver<A: Arithmetic, const R: usize>(
        self,
        a: A,
        how: Delivery,
        results: &[[Vector<A>; V]; R],
        rows: &[*mut u8; R],
        at: usize,
    ) -> bool;
}

/// `V` whole vectors, at any alignment.
#[derive(Clone, Copy)]
pub struct Whole;

impl<const V: usize> Access<V> for Whole {
    #[inline(always)]
    unsafe fn read<A: Arithmetic>(
        self,
        a: A,
        form: Form,
        row: *const u8,
        at: usize,
    ) -> [Vector<A>; V] {
        let mut vectors = [Zeroable::zeroed(); V];
        for v in 0..V {
            // SAFETY: this is one of the V vectors covered.
            vectors[v] = unsafe { a.read(form, row, at + v * A::BYTES) };
        }
        vectors
    }

    #[inline(always)]
    unsafe fn deliver<A: Arithmetic, const R: usize>(
        self,
        a: A,
        how: Delivery,
        results: &[[Vector<A>; V]; R],
        rows: &[*mut u8; R],
        at: usize,
    ) -> bool {
        let (simd, form) = (a.simd(), how.form);
        if const { A::Simd::STREAMS } && how.streams {
            const { assert!(!A::Simd::STREAMS || A::CONTIGUOUS && A::BYTES.is_multiple_of(CACHE_LINE)) };
            unrolled!(r in 0..R => {
                if how.unwanted >> r & 1 == 0 {
                    for v in 0..V {
                        // SAFETY: the vector is covered, and aligned because the first starts a line.
                        unsafe { simd.stream(rows[r].add(at + v * A::BYTES).cast(), results[r][v]) };
                    }
                }
            });
        } else if how.mode == Mode::Store {
            for r in 0..R {
                // SAFETY: in this mode every row is writable.
                unsafe { write(a, form, rows[r], at, &results[r]) };
            }
        } else if how.mode == Mode::Add {
            // All are read first, since a load waits for any earlier store at its offset in a page.
            let mut sums = *results;
            for r in 0..R {
                // SAFETY: in this mode every row is readable.
                let mut old: [_; V] = unsafe { self.read(a, form, rows[r], at) };
                a.reduce(form, &mut old);
                for v in 0..V {
                    sums[r][v] = a.add(old[v], sums[r][v]);
                }
            }
            for r in 0..R {
                // SAFETY: in this mode every row is writable.
                unsafe { write(a, form, rows[r], at, &sums[r]) };
            }
        } else {
            let mut difference = Zeroable::zeroed();
            unrolled!(r in 0..R => {
                if how.compared >> r & 1 == 1 {
                    // SAFETY: a row that is compared is readable.
                    let expected: [_; V] = unsafe { self.read(a, form, rows[r], at) };
                    for v in 0..V {
                        difference = simd.or(difference, simd.xor(expected[v], results[r][v]));
                    }
                } else if how.stored >> r & 1 == 1 {
                    // SAFETY: a row that is stored is writable.
                    unsafe { write(a, form, rows[r], at, &results[r]) };
                }
            });
            return simd.is_zero(difference);
        }
        true
    }
}

/// # Safety
///
/// As for [`Arithmetic::write`], for each of the vectors.
#[inline(always)]
unsafe fn write<A: Arithmetic, const V: usize>(
    a: A,
    form: Form,
    row: *mut u8,
    at: usize,
    vectors: &[Vector<A>; V],
) {
    for v in 0..V {
        // SAFETY: the caller vouches for this vector.
        unsafe { a.write(form, row, at + v * A::BYTES, vectors[v]) };
    }
}

/// This many bytes: one vector, or less. It ends a loop, or runs one that waits on memory, so it is written to
/// be small, not fast.
#[derive(Clone, Copy)]
pub struct Part(usize);

impl Access<1> for Part {
    #[inline(always)]
    unsafe fn read<A: Arithmetic>(
        self,
        a: A,
        form: Form,
        row: *const u8,
        at: usize,
    ) -> [Vector<A>; 1] {
        // SAFETY: each reads just the bytes covered, which `sweep` keeps to one vector at most.
        [unsafe {
            if const { !A::Simd::MASKS } && self.0 == A::BYTES {
                a.read(form, row, at)
            } else {
                a.simd().load_part(row.add(at), self.0)
            }
        }]
    }

    #[inline(always)]
    unsafe fn deliver<A: Arithmetic, const R: usize>(
        self,
        a: A,
        how: Delivery,
        results: &[[Vector<A>; 1]; R],
        rows: &[*mut u8; R],
        at: usize,
    ) -> bool {
        if const { A::Simd::STREAMS && waits_on_caches::<A>() } && how.streams && self.0 == A::BYTES
        {
            // SAFETY: a whole vector is covered.
            return unsafe {
                Whole.deliver(a, Delivery { streams: true, ..how }, results, rows, at)
            };
        }
        let (simd, checks) = (a.simd(), how.mode == Mode::Check);
        for r in 0..R {
            let [mut result] = results[r];
            if how.mode == Mode::Add || checks && how.compared >> r & 1 == 1 {
                // SAFETY: a row that is added to or compared is readable.
                let mut old = unsafe { self.read(a, how.form, rows[r], at) };
                if checks {
                    if simd.is_zero(simd.xor(old[0], result)) {
                        continue;
                    }
                    return false;
                }
                a.reduce(how.form, &mut old);
                result = a.add(result, old[0]);
            } else if checks && how.stored >> r & 1 == 0 {
                continue;
            }
            // SAFETY: the rows that get here are changed, so writable for the bytes covered.
            unsafe {
                if const { !A::Simd::MASKS } && self.0 == A::BYTES {
                    a.write(how.form, rows[r], at, result);
                } else {
                    simd.store_part(rows[r].add(at), self.0, result);
                }
            }
        }
        true
    }
}

/// The body of a loop over rows.
pub trait Body<A: Arithmetic> {
    /// Whether to take one vector at a time throughout.
    #[inline(always)]
    fn is_narrow(&self) -> bool {
        false
    }

    /// Handles the bytes that `access` covers from offset `at`. Returns false to stop.
    ///
    /// # Safety
    ///
    /// Those bytes must lie within every row, with `at` as [`Arithmetic::read`] requires.
    unsafe fn run<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool;
}

/// Runs `body` over `range`, `V` vectors at a time where it can. Returns false if the body stopped it.
///
/// Each byte is visited once, unless `repeatable` allows the last vector to reach back over others.
///
/// # Safety
///
/// The range must be whole symbols of every row, and whole blocks of those that are split.
#[inline(always)]
pub unsafe fn sweep<A: Arithmetic, const V: usize>(
    a: A,
    body: &impl Body<A>,
    range: Range<usize>,
    repeatable: bool,
) -> bool {
    let (mut at, end) = (range.start, range.end);
    // Scalar code on packed bytes is so large, and so slow, that it gets only the second loop.
    while const { V > 1 || size_of::<A::Operand>() < 16 * A::BYTES }
        && !body.is_narrow()
        && end - at >= V * A::BYTES
    {
        // SAFETY: V vectors are left.
        if !unsafe { body.run::<V>(a, Whole, at) } {
            return false;
        }
        at += V * A::BYTES;
    }
    // A vector of four bytes or fewer is one symbol, and leaves nothing over.
    while const { V > 1 || A::BYTES > 4 } && at < end {
        if const { !A::Simd::MASKS } && repeatable && end - range.start >= A::BYTES {
            at = at.min(end - A::BYTES);
        }
        // SAFETY: this much is left. A split row never has less than a vector, short of half of the
        // 128 bytes that AVX-512 takes, which are contiguous.
        if !unsafe { body.run(a, Part((end - at).min(A::BYTES)), at) } {
            return false;
        }
        at += A::BYTES;
    }
    true
}

/// [`sweep`] with a strip width that is worked out at compile time.
macro_rules! sweep_by {
    ($strip:expr, $($argument:expr),*) => {
        if const { 4 == $strip } {
            $crate::kernel::access::sweep::<_, 4>($($argument),*)
        } else if const { 2 == $strip } {
            $crate::kernel::access::sweep::<_, 2>($($argument),*)
        } else {
            $crate::kernel::access::sweep::<_, 1>($($argument),*)
        }
    };
}
pub(super) use sweep_by;
