//! The arithmetic on one block in registers.

use bytemuck::Zeroable;

use crate::kernel::access::unrolled;
use crate::kernel::arithmetic::{Arithmetic, Vector};
use crate::kernel::{constant, load_factor};

pub type Rows<A, const V: usize, const B: usize> = [[Vector<A>; V]; B];

/// The rest of a list of prepared constants.
pub struct Constants(pub *const u32);

impl Constants {
    #[inline(always)]
    pub fn take<A: Arithmetic>(&mut self, count: usize) -> *const u32 {
        let rest = self.0.cast::<A::Prepared>().wrapping_add(count).cast();
        core::mem::replace(&mut self.0, rest)
    }
}

/// # Safety
///
/// There must be `B` scales.
#[inline(always)]
pub unsafe fn scale<A: Arithmetic, const V: usize, const B: usize>(
    a: A,
    rows: &mut Rows<A, V, B>,
    scales: *const u32,
) {
    for i in 0..B {
        // SAFETY: the index is below B.
        scale_all(a, core::array::from_mut(&mut rows[i]), unsafe { load_factor(a, scales, i) });
    }
}

#[inline(always)]
pub fn scale_all<A: Arithmetic, const V: usize, const B: usize>(
    a: A,
    rows: &mut Rows<A, V, B>,
    c: A::Factor,
) {
    for i in 0..B * V {
        rows[i / V][i % V] = a.mul(&a.operand(rows[i / V][i % V]), c);
    }
}

/// All the layers of a block. `at_zero` says that each one's first twiddle is zero, and `small` is as
/// for [`Arithmetic::add_products`].
///
/// # Safety
///
/// There must be `B - 1` twiddles.
#[inline(always)]
pub unsafe fn transform<A: Arithmetic, const V: usize, const B: usize, const FORWARD: bool>(
    a: A,
    rows: &mut Rows<A, V, B>,
    twiddles: *const u32,
    at_zero: bool,
    small: bool,
) {
    macro_rules! layers {
        ($($half:literal)*) => {$(
            if const { $half < B } {
                // SAFETY: there are B − 1 twiddles.
                unsafe { layer::<A, V, B, $half, FORWARD>(a, rows, twiddles, at_zero, small) };
            }
        )*};
    }
    if const { FORWARD } {
        layers!(8 4 2 1);
    } else {
        layers!(1 2 4 8);
    }
}

/// The butterflies between rows that are `HALF` apart.
///
/// # Safety
///
/// As for [`transform`].
#[inline(always)]
unsafe fn layer<
    A: Arithmetic,
    const V: usize,
    const B: usize,
    const HALF: usize,
    const FORWARD: bool,
>(
    a: A,
    rows: &mut Rows<A, V, B>,
    twiddles: *const u32,
    at_zero: bool,
    small: bool,
) {
    let groups = B / (2 * HALF);
    unrolled!(group, B / (2 * HALF), {
        let (low, high) = rows[2 * HALF * group..][..2 * HALF].split_at_mut(HALF);
        let (low, high) = (low.as_flattened_mut(), high.as_flattened_mut());
        if const { !FORWARD } {
            add(a, high, low);
        }
        if group > 0 || !at_zero {
            // SAFETY: the index is below 2·groups − 1, which is B − 1 at most.
            let twiddle = unsafe { constant::<A>(twiddles, groups - 1 + group) };
            a.add_products(low, high, twiddle, small);
        }
        if const { FORWARD } {
            add(a, high, low);
        }
    }, 0 1 2 3 4 5 6 7);
}

#[inline(always)]
fn add<A: Arithmetic>(a: A, sums: &mut [Vector<A>], x: &[Vector<A>]) {
    for i in 0..x.len() {
        sums[i] = a.add(sums[i], x[i]);
    }
}

/// # Safety
///
/// There must be a factor for each bit of an index below `B`.
#[inline(always)]
pub unsafe fn derivative<A: Arithmetic, const V: usize, const B: usize, const ONES: bool>(
    a: A,
    rows: &mut Rows<A, V, B>,
    factors: *const u32,
) {
    // Each row needs only later ones, so the work is done in place.
    unrolled!(i, B, {
        let mut sum = [Zeroable::zeroed(); V];
        unrolled!(j, B.ilog2(), {
            if i >> j & 1 == 0 {
                if const { ONES } {
                    add(a, &mut sum, &rows[i | 1 << j]);
                } else {
                    // SAFETY: j is such a bit.
                    let factor = unsafe { constant::<A>(factors, j) };
                    a.add_products(&mut sum, &rows[i | 1 << j], factor, false);
                }
            }
        }, 0 1 2);
        rows[i] = sum;
    }, 0 1 2 3 4 5 6 7);
}
