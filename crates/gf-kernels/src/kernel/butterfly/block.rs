//! The transforms of one block of B rows, in registers.

use core::hint::black_box;
use core::ops::Range;

use bytemuck::Zeroable;

use crate::kernel::access::{Access, Whole};
use crate::kernel::arithmetic::{Arithmetic, Simd, Vector};
use crate::kernel::load_factor;

pub type Rows<A, const V: usize, const B: usize> = [[Vector<A>; V]; B];

/// A block's constants. Every method requires B − 1 `twiddles`, and B `scales` if there are any.
#[derive(Clone, Copy)]
pub struct Block<const B: usize> {
    /// A binary heap: the widest butterflies' first, the pairs' last.
    pub twiddles: *const u32,
    /// Multiplies each slice as it is read or written.
    pub scales: Option<*const u32>,
}

/// Moves a pointer into a packed list on by some constants.
#[inline(always)]
pub fn advance<A: Arithmetic>(packed: *const u32, by: usize) -> *const u32 {
    packed.cast::<A::Prepared>().wrapping_add(by).cast()
}

/// The offset of step `index` over `range`, if there is one. The last step ends with the range, and
/// overlaps what comes before. That spares a second copy of these large loops for the tail.
#[inline(always)]
pub fn offset<A: Arithmetic, const V: usize>(range: &Range<usize>, index: usize) -> Option<usize> {
    #[repr(align(64))]
    struct Slot(usize);
    let at = range.start + index * V * A::LANES;
    // Hidden from the compiler, which would otherwise derive a pointer for each slice from it, and spill
    // them. The aligned slot also makes it align the vectors that it spills.
    if at < range.end { Some(black_box(&Slot(at.min(range.end - V * A::LANES))).0) } else { None }
}

impl<const B: usize> Block<B> {
    /// The block whose constants follow this one's.
    #[inline(always)]
    pub fn next<A: Arithmetic>(self) -> Self {
        let scales = self.scales.map(|scales| advance::<A>(scales, B));
        Self { twiddles: advance::<A>(self.twiddles, B - 1), scales }
    }

    #[inline(always)]
    unsafe fn scale<A: Arithmetic, const V: usize>(self, a: A, rows: &mut Rows<A, V, B>) {
        let Some(scales) = self.scales else { return };
        for i in 0..B {
            // SAFETY: the caller's promise.
            rows[i] = times(a, rows[i], unsafe { load_factor(a, scales, i) });
        }
    }

    /// Loads and scales a row from each of `slices`, which must hold `V` vectors from `at`. Of the
    /// last `OPTIONAL` rows, those from `present` on are left zero.
    #[inline(always)]
    pub unsafe fn load<A: Arithmetic, const V: usize, const OPTIONAL: usize>(
        self,
        a: A,
        (slices, present): (&[*mut A::Symbol; B], usize),
        at: usize,
    ) -> Rows<A, V, B> {
        let mut rows = [[Zeroable::zeroed(); V]; B];
        for i in 0..B {
            if i + OPTIONAL < B || i < present {
                // SAFETY: the caller's promise.
                rows[i] = unsafe { Whole.load_reduced(a, slices[i].add(at)) };
            }
        }
        // SAFETY: the caller's promise.
        unsafe { self.scale(a, &mut rows) };
        rows
    }

    /// From values to coefficients. In the block `AT_ZERO`, each layer's first twiddle is zero.
    #[inline(always)]
    pub unsafe fn inverse<A: Arithmetic, const V: usize, const AT_ZERO: bool>(
        self,
        a: A,
        rows: &mut Rows<A, V, B>,
    ) {
        // SAFETY: the caller's promise.
        unsafe {
            self.layer::<A, V, 1, false, AT_ZERO>(a, rows);
            self.layer::<A, V, 2, false, AT_ZERO>(a, rows);
            self.layer::<A, V, 4, false, AT_ZERO>(a, rows);
            self.layer::<A, V, 8, false, AT_ZERO>(a, rows);
        }
    }

    /// From coefficients to scaled values.
    #[inline(always)]
    pub unsafe fn forward<A: Arithmetic, const V: usize>(self, a: A, rows: &mut Rows<A, V, B>) {
        // SAFETY: the caller's promise.
        unsafe {
            self.layer::<A, V, 8, true, false>(a, rows);
            self.layer::<A, V, 4, true, false>(a, rows);
            self.layer::<A, V, 2, true, false>(a, rows);
            self.layer::<A, V, 1, true, false>(a, rows);
            self.scale(a, rows);
        }
    }

    /// The butterflies between rows that are `HALF` apart, if the block is that large.
    #[inline(always)]
    unsafe fn layer<
        A,
        const V: usize,
        const HALF: usize,
        const FORWARD: bool,
        const AT_ZERO: bool,
    >(
        self,
        a: A,
        rows: &mut Rows<A, V, B>,
    ) where
        A: Arithmetic,
    {
        let groups = B / (2 * HALF);
        for group in 0..groups {
            // SAFETY: the index is below B − 1.
            let twiddle = unsafe { load_factor(a, self.twiddles, groups - 1 + group) };
            for i in 0..HALF {
                let (low, high) = (2 * HALF * group + i, 2 * HALF * group + i + HALF);
                for v in 0..V {
                    let (mut x, mut y) = (rows[low][v], rows[high][v]);
                    if !FORWARD {
                        y = a.add(y, x);
                    }
                    if !AT_ZERO || group > 0 {
                        x = a.add(x, a.mul(&a.operand(y), twiddle));
                    }
                    if FORWARD {
                        y = a.add(y, x);
                    }
                    (rows[low][v], rows[high][v]) = (x, y);
                }
            }
        }
    }
}

#[inline(always)]
pub fn times<A: Arithmetic, const V: usize>(
    a: A,
    mut row: [Vector<A>; V],
    c: A::Factor,
) -> [Vector<A>; V] {
    for v in 0..V {
        row[v] = a.mul(&a.operand(row[v]), c);
    }
    row
}

/// Stores a row in each of the first B `slices`, of which there may be fewer, or compares it. Returns
/// false if that finds a difference.
///
/// # Safety
///
/// Those slices must hold `V` vectors from `at`.
#[inline(always)]
pub unsafe fn deliver<A: Arithmetic, const V: usize, const B: usize>(
    a: A,
    compare: bool,
    rows: &Rows<A, V, B>,
    slices: &[*mut A::Symbol],
    at: usize,
) -> bool {
    let (simd, mut difference) = (a.simd(), Zeroable::zeroed());
    if compare {
        for i in 0..B {
            let Some(slice) = slices.get(i) else { break };
            // SAFETY: the caller's promise.
            let stored: [_; V] = unsafe { Whole.load(a, slice.add(at)) };
            for v in 0..V {
                difference = simd.or(difference, simd.xor(stored[v], rows[i][v]));
            }
        }
        return simd.is_zero(difference);
    }
    for i in 0..B {
        let Some(slice) = slices.get(i) else { break };
        // SAFETY: the caller's promise.
        unsafe { Whole.store(a, slice.add(at), rows[i]) };
    }
    true
}
