//! GF(p), vector by vector: each lane has its own operands.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::residues::{Residues, Vector};
use crate::kernel::simd::Simd;

/// The chains of dependent products that run side by side, to hide their latency.
const CHAINS: usize = 4;
/// The vectors in each chain that share one inversion.
const BATCH: usize = 32;

/// What becomes of each symbol of `dst`.
#[derive(Clone, Copy)]
pub enum Lanewise<'a> {
    /// dst·a, for any integers.
    Mul(&'a [u32]),
    /// dst + a·b, for any integers.
    MulAdd(&'a [u32], &'a [u32]),
    /// a + c, for any a and reduced c.
    Offset(&'a [u32], u32),
    /// dst·a/R, for reduced symbols.
    Montgomery(&'a [u32]),
    /// dst + a·b/R, for reduced symbols.
    MontgomeryAdd(&'a [u32], &'a [u32]),
}

#[inline(always)]
pub fn run<A: Residues>(a: A, operation: Lanewise<'_>, dst: &mut [u32]) {
    a.simd().vectorize(
        #[inline(always)]
        move || {
            let square = a.factor(a.modulus().square);
            match operation {
                Lanewise::Mul(x) => each(
                    a,
                    [x, x],
                    dst,
                    #[inline(always)]
                    |d, x, _| a.mul(d, a.scale(x, square)),
                ),
                Lanewise::MulAdd(x, y) => each(
                    a,
                    [x, y],
                    dst,
                    #[inline(always)]
                    |d, x, y| a.add(reduced(a, d), a.mul(x, a.scale(y, square))),
                ),
                Lanewise::Offset(x, c) => each(
                    a,
                    [x, x],
                    dst,
                    #[inline(always)]
                    |_, x, _| a.add(reduced(a, x), a.splat(c)),
                ),
                Lanewise::Montgomery(x) => each(
                    a,
                    [x, x],
                    dst,
                    #[inline(always)]
                    |d, x, _| a.mul(d, x),
                ),
                Lanewise::MontgomeryAdd(x, y) => each(
                    a,
                    [x, y],
                    dst,
                    #[inline(always)]
                    |d, x, y| a.add(d, a.mul(x, y)),
                ),
            }
        },
    );
}

#[inline(always)]
fn reduced<A: Residues>(a: A, x: Vector<A>) -> Vector<A> {
    let mut x = [x];
    a.reduce(&mut x);
    x[0]
}

/// `dst = f(dst, x, y)`.
#[inline(always)]
fn each<A: Residues>(
    a: A,
    [x, y]: [&[u32]; 2],
    dst: &mut [u32],
    f: impl Fn(Vector<A>, Vector<A>, Vector<A>) -> Vector<A>,
) {
    let len = dst.len().min(x.len()).min(y.len());
    let whole = len - len % A::LANES;
    let [dst, x, y] = [dst.as_mut_ptr().cast_const(), x.as_ptr(), y.as_ptr()];
    let mut at = 0;
    while at < whole {
        // SAFETY: each slice has a vector's worth of symbols from `at`, and `dst` is borrowed mutably.
        unsafe {
            let to = dst.add(at).cast::<Vector<A>>().cast_mut();
            let (x, y) = (x.add(at).cast::<Vector<A>>(), y.add(at).cast::<Vector<A>>());
            to.write_unaligned(f(to.read_unaligned(), x.read_unaligned(), y.read_unaligned()));
        }
        at += A::LANES;
    }
    if whole < len {
        let (s, bytes) = (a.simd(), 4 * (len - whole));
        // SAFETY: each slice has this many bytes left, which are fewer than a vector holds.
        unsafe {
            let to = dst.add(whole).cast::<u8>().cast_mut();
            let (x, y) = (x.add(whole).cast(), y.add(whole).cast());
            let result = f(s.load_part(to, bytes), s.load_part(x, bytes), s.load_part(y, bytes));
            s.store_part(to, bytes, result);
        }
    }
}

/// Montgomery's trick in each lane: three products a symbol, and one inversion a batch.
#[inline(always)]
pub fn invert<A: Residues>(a: A, dst: &mut [u32]) {
    a.simd().vectorize(
        #[inline(always)]
        move || {
            let (modulus, one) = (a.modulus(), a.splat(1));
            let mut values = [[Vector::<A>::zeroed(); CHAINS]; BATCH];
            let mut prefixes = values;
            for batch in dst.chunks_mut(BATCH * CHAINS * A::LANES) {
                cast_slice_mut(values.as_flattened_mut())[..batch.len()].copy_from_slice(batch);
                let count = batch.len().div_ceil(CHAINS * A::LANES).min(BATCH);
                let mut products = [a.splat(modulus.one); CHAINS];
                for i in 0..count {
                    a.reduce(&mut values[i]);
                    prefixes[i] = products;
                    for c in 0..CHAINS {
                        products[c] = a.mul(products[c], a.max(values[i][c], one));
                    }
                }
                // A symbol x is Montgomery's form of x/R, whose inverse has the form R²/x. Starting the
                // power from 1/R, in place of R, takes the R² away.
                let mut inverses = [a.splat(modulus.mul(1, 1)); CHAINS];
                let mut exponent = modulus.p - 2;
                while exponent != 0 {
                    for c in 0..CHAINS {
                        if exponent & 1 == 1 {
                            inverses[c] = a.mul(inverses[c], products[c]);
                        }
                        products[c] = a.mul(products[c], products[c]);
                    }
                    exponent >>= 1;
                }
                for i in (0..count).rev() {
                    for c in 0..CHAINS {
                        let x = values[i][c];
                        values[i][c] = a.where_nonzero(x, a.mul(inverses[c], prefixes[i][c]));
                        inverses[c] = a.mul(inverses[c], a.max(x, one));
                    }
                }
                batch.copy_from_slice(&cast_slice(values.as_flattened())[..batch.len()]);
            }
        },
    );
}

/// See [`PrimeKernels::mul_differences`](super::PrimeKernels::mul_differences).
#[inline(always)]
pub fn mul_differences<A: Residues>(a: A, points: &[u32], roots: &[u32], dst: &mut [u32]) {
    a.simd().vectorize(
        #[inline(always)]
        move || {
            // Otherwise the compiler adds a second loop for this case, which only copies.
            if roots.is_empty() {
                return;
            }
            let (one, mut group) = (a.splat(1), [[Vector::<A>::zeroed(); CHAINS]; 2]);
            let (len, mut at) = (points.len().min(dst.len()), 0);
            while at < len {
                let count = (len - at).min(CHAINS * A::LANES);
                cast_slice_mut(&mut group[0])[..count].copy_from_slice(&points[at..][..count]);
                cast_slice_mut(&mut group[1])[..count].copy_from_slice(&dst[at..][..count]);
                let [x, mut products] = group;
                for &root in roots {
                    for c in 0..CHAINS {
                        products[c] = a.mul(products[c], a.max(a.sub(x[c], a.splat(root)), one));
                    }
                }
                group[1] = products;
                dst[at..][..count].copy_from_slice(&cast_slice(&group[1])[..count]);
                at += count;
            }
        },
    );
}
