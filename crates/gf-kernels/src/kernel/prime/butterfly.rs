//! The number-theoretic transform: up to three layers of butterflies on rows that are held in registers.
//!
//! A polynomial modulo x²ʰ − t² is A + xʰ·B, which is A + t·B modulo xʰ − t and A − t·B modulo xʰ + t.
//! That is one *butterfly* on each pair of coefficients, and t is its *twiddle*. The rows are shards for
//! a stripe, and equal parts of the one slice for a word. Only a word's last layers, which lie within a
//! few vectors, have a loop of their own.
//!
//! A butterfly takes about 25 cycles from end to end, and a layer of eight rows has only four. So each loop
//! works on two vectors of every row at a time.

use core::hint::black_box;

use bytemuck::{Zeroable, cast_slice, pod_read_unaligned};

use super::residues::{Residues, Vector};
use crate::kernel::CACHE_LINE;
use crate::kernel::simd::Simd;

/// The most rows in a step.
pub const MAX_RADIX: usize = 8;
/// The vectors that a loop takes from each row at a time.
const STRIP: usize = 2;

/// A strip of each of R rows.
type Block<A, const R: usize> = [[Vector<A>; STRIP]; R];
/// The constants for each vector of a strip.
type Factors<'a, A, const R: usize> = [&'a [<A as Residues>::Factor; R]; STRIP];

/// A loop of up to [`MAX_RADIX`] turns that is sure to be unrolled, so that the rows stay in registers. A
/// debug build gets a plain loop, since without optimisation each copy would have its own stack.
macro_rules! unrolled {
    ($i:ident < $count:expr, $body:block) => {
        #[cfg(debug_assertions)]
        for $i in 0..$count $body
        #[cfg(not(debug_assertions))]
        unrolled!($i < $count, $body, 0 1 2 3 4 5 6 7);
    };
    ($i:ident < $count:expr, $body:block, $($value:literal)*) => {
        $(if const { $value < $count } {
            let $i: usize = core::convert::identity($value);
            $body
        })*
    };
}

/// Which layers a step applies. Each list of twiddles is a binary heap, with one fewer than the rows: that
/// of the widest butterflies first, and those of the pairs last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layers {
    /// None at all, with no twiddles.
    None,
    /// (a, b) becomes (a + t·b, a − t·b), the widest butterflies first.
    Forward,
    /// (a, b) becomes (a + b, t·(a − b)), the widest butterflies last. With the inverse of each twiddle,
    /// that undoes `Forward` but for a factor of two a layer.
    Inverse,
    /// `Inverse` and then `Forward`, with a list for each. In the widest forward butterflies the twiddle
    /// multiplies a in place of b, so between them the two first twiddles can scale the result for free.
    Both,
}

impl Layers {
    /// The twiddles of a step on `radix` rows.
    pub fn twiddles(self, radix: usize) -> usize {
        match self {
            Self::None => 0,
            Self::Forward | Self::Inverse => radix - 1,
            Self::Both => 2 * (radix - 1),
        }
    }
}

/// One step. All constants are reduced and in Montgomery's form.
///
/// # Safety
///
/// `len` must be whole vectors. Each row of `from` must be readable for that many bytes. Each row of `to`
/// must be readable if it is added to or compared, and writable unless it is compared.
pub struct Job<'a> {
    pub layers: Layers,
    /// 2, 4 or 8 rows.
    pub from: &'a [*mut u8],
    /// As many.
    pub to: &'a [*mut u8],
    /// Empty, or a factor for each row as it is read.
    pub scales_in: &'a [u32],
    pub twiddles: &'a [u32],
    /// Empty, or a factor for each row before it is written.
    pub scales_out: &'a [u32],
    /// Whether `from` may hold symbols outside the field.
    pub is_loose: bool,
    /// Adds to the rows of `to`, which are reduced.
    pub add: bool,
    /// A bit for each row of `to` that is compared, and not written.
    pub compared: u8,
    /// Empty, or a row to prefetch beside each of `from`.
    pub ahead: &'a [*mut u8],
    pub len: usize,
}

/// Returns false if a comparison finds a difference.
///
/// # Safety
///
/// See [`Job`].
#[inline(always)]
pub unsafe fn run<A: Residues>(a: A, job: &Job<'_>) -> bool {
    // SAFETY: the caller vouches for the job.
    unsafe {
        match job.from.len() {
            2 => rows::<A, 2>(a, job),
            4 => rows::<A, 4>(a, job),
            _ => rows::<A, MAX_RADIX>(a, job),
        }
    }
}

/// # Safety
///
/// See [`Job`].
#[inline(always)]
unsafe fn rows<A: Residues, const R: usize>(a: A, job: &Job<'_>) -> bool {
    a.simd().vectorize(
        #[inline(always)]
        move || {
            let (s, &Job { is_loose, add, compared, ahead, len, .. }) = (a.simd(), job);
            let from: [_; R] = *job.from.first_chunk().expect("a whole block of rows");
            let to: [_; R] = *job.to.first_chunk().expect("a whole block of rows");
            let is_inverse = matches!(job.layers, Layers::Inverse | Layers::Both);
            let is_forward = matches!(job.layers, Layers::Forward | Layers::Both);
            let (first, second) = job.twiddles.split_at(if is_inverse { R - 1 } else { 0 });
            let mut factors = [[a.factor(a.modulus().one); R]; 4];
            let lists = [job.scales_in, first, second, job.scales_out];
            for list in 0..4 {
                for r in 0..lists[list].len().min(R) {
                    factors[list][r] = a.factor(lists[list][r]);
                }
            }
            // Each is then loaded where it is used, which is free. Left to itself, the compiler would
            // splat them all beforehand, spill them, and multiply in 64 bits.
            let [scales_in, inverse, forward, scales_out] = black_box(&factors);
            let ahead = ahead.first_chunk::<R>();

            let (bytes, mut differences) = (size_of::<Vector<A>>(), Vector::<A>::zeroed());
            for start in (0..len).step_by(STRIP * bytes) {
                // A last vector that is alone is taken twice. Each row is read whole before it is written.
                let at = [start, (start + bytes).min(len - bytes)];
                let mut x: Block<A, R> = [[Zeroable::zeroed(); STRIP]; R];
                for r in 0..R {
                    // SAFETY: the row is readable, and `len` is whole vectors.
                    x[r] = unsafe { read::<A>(from[r], at) };
                }
                if let Some(ahead) = ahead {
                    for r in 0..R {
                        for line in 0..(STRIP * bytes).div_ceil(CACHE_LINE) {
                            s.prefetch(ahead[r].wrapping_add(start + line * CACHE_LINE));
                        }
                    }
                }
                // With no scales of its own, a step reduces its rows by the factor one.
                if !job.scales_in.is_empty() || is_loose && !a.is_reduced(x.as_flattened()) {
                    scale(a, &mut x, scales_in);
                }
                if is_inverse {
                    inverse_layers(a, &mut x, [inverse; STRIP]);
                }
                if is_forward {
                    forward_layers(a, &mut x, [forward; STRIP], is_inverse);
                }
                if !job.scales_out.is_empty() {
                    scale(a, &mut x, scales_out);
                }
                if !add && compared == 0 {
                    for r in 0..R {
                        // SAFETY: no row is compared, so all are writable.
                        unsafe { write::<A>(to[r], at, x[r]) };
                    }
                    continue;
                }
                unrolled!(r < R, {
                    // SAFETY: a row that is compared or added to is readable, and one that is not compared
                    // is writable.
                    unsafe {
                        if compared >> r & 1 != 0 {
                            let [u, v] = read::<A>(to[r], at);
                            differences =
                                s.or(differences, s.or(s.xor(u, x[r][0]), s.xor(v, x[r][1])));
                        } else if add {
                            let [u, v] = read::<A>(to[r], at);
                            write::<A>(to[r], at, [a.add(u, x[r][0]), a.add(v, x[r][1])]);
                        } else {
                            write::<A>(to[r], at, x[r]);
                        }
                    }
                });
            }
            s.is_zero(differences)
        },
    )
}

/// # Safety
///
/// The row must be readable for a vector at each offset.
#[inline(always)]
unsafe fn read<A: Residues>(row: *mut u8, at: [usize; STRIP]) -> [Vector<A>; STRIP] {
    let [u, v] = [row.wrapping_add(at[0]).cast::<Vector<A>>(), row.wrapping_add(at[1]).cast()];
    // SAFETY: those bytes are readable, and any bits are a vector.
    unsafe { [u.read_unaligned(), v.read_unaligned()] }
}

/// # Safety
///
/// The row must be writable for a vector at each offset.
#[inline(always)]
unsafe fn write<A: Residues>(row: *mut u8, at: [usize; STRIP], x: [Vector<A>; STRIP]) {
    for v in 0..STRIP {
        // SAFETY: those bytes are writable.
        unsafe { row.add(at[v]).cast::<Vector<A>>().write_unaligned(x[v]) };
    }
}

#[inline(always)]
fn scale<A: Residues, const R: usize>(a: A, x: &mut Block<A, R>, by: &[A::Factor; R]) {
    unrolled!(r < R, {
        x[r] = [a.scale(x[r][0], by[r]), a.scale(x[r][1], by[r])];
    });
}

/// Takes and gives reduced rows. `turned` is for [`Layers::Both`].
#[inline(always)]
fn forward_layers<A: Residues, const R: usize>(
    a: A,
    x: &mut Block<A, R>,
    twiddles: Factors<'_, A, R>,
    turned: bool,
) {
    forward_layer::<A, R, 4>(a, x, twiddles, turned);
    forward_layer::<A, R, 2>(a, x, twiddles, turned);
    forward_layer::<A, R, 1>(a, x, twiddles, turned);
}

/// The butterflies on rows that are `HALF` apart, if there are any.
#[inline(always)]
fn forward_layer<A: Residues, const R: usize, const HALF: usize>(
    a: A,
    x: &mut Block<A, R>,
    twiddles: Factors<'_, A, R>,
    turned: bool,
) {
    if const { HALF >= R } {
        return;
    }
    if HALF == R / 2 && turned {
        unrolled!(i < HALF, {
            x[i] = [a.scale(x[i][0], twiddles[0][0]), a.scale(x[i][1], twiddles[1][0])];
        });
    } else if HALF == R / 2 {
        unrolled!(i < HALF, {
            let [u, v] = x[i + HALF];
            x[i + HALF] = [a.scale(u, twiddles[0][0]), a.scale(v, twiddles[1][0])];
        });
    }
    unrolled!(pair < R / 2, {
        for at in 0..STRIP {
            let (i, t) = (pair / HALF * HALF + pair, twiddles[at][R / 2 / HALF - 1 + pair / HALF]);
            let (u, v) = (x[i][at], x[i + HALF][at]);
            let v = if HALF == R / 2 { v } else { a.scale(v, t) };
            // Rows that the next layer multiplies can stay loose.
            (x[i][at], x[i + HALF][at]) = match i & (HALF / 2) {
                0 => (a.add(u, v), a.sub(u, v)),
                _ => (a.loose_add(u, v), a.loose_sub(u, v)),
            };
        }
    });
}

/// Takes and gives reduced rows.
#[inline(always)]
fn inverse_layers<A: Residues, const R: usize>(
    a: A,
    x: &mut Block<A, R>,
    twiddles: Factors<'_, A, R>,
) {
    inverse_layer::<A, R, 1>(a, x, twiddles);
    inverse_layer::<A, R, 2>(a, x, twiddles);
    inverse_layer::<A, R, 4>(a, x, twiddles);
}

#[inline(always)]
fn inverse_layer<A: Residues, const R: usize, const HALF: usize>(
    a: A,
    x: &mut Block<A, R>,
    twiddles: Factors<'_, A, R>,
) {
    if const { HALF >= R } {
        return;
    }
    unrolled!(pair < R / 2, {
        for at in 0..STRIP {
            let (i, t) = (pair / HALF * HALF + pair, twiddles[at][R / 2 / HALF - 1 + pair / HALF]);
            let (u, v) = (x[i][at], x[i + HALF][at]);
            (x[i][at], x[i + HALF][at]) = (a.add(u, v), a.scale(a.loose_sub(u, v), t));
        }
    });
}

/// Every layer within each *leaf*, of [`MAX_RADIX`] vectors, of `data`, which is reduced.
///
/// The twiddle of node j is `table[j]`, and its halves are the nodes 2j and 2j + 1. The first leaf is node
/// `first`. Its values come out in an order that depends on the lanes, which the other direction expects.
#[inline(always)]
pub fn leaves<A: Residues, const FORWARD: bool>(
    a: A,
    table: &[u32],
    first: usize,
    data: &mut [u32],
) {
    a.simd().vectorize(
        #[inline(always)]
        move || {
            let count = data.len() / (MAX_RADIX * A::LANES);
            for start in (0..count).step_by(STRIP) {
                // A strip is a vector from each of two leaves. A last leaf that is alone is taken twice.
                let leaves = [start, (start + 1).min(count - 1)];
                let nodes = [first + leaves[0], first + leaves[1]];
                let mut x: Block<A, MAX_RADIX> = [[Zeroable::zeroed(); STRIP]; MAX_RADIX];
                let mut heaps = [[A::Factor::zeroed(); MAX_RADIX]; STRIP];
                for at in 0..STRIP {
                    let leaf = &data[leaves[at] * MAX_RADIX * A::LANES..][..MAX_RADIX * A::LANES];
                    let mut heap = [table[nodes[at]]; MAX_RADIX];
                    heap[1..3].copy_from_slice(&table[2 * nodes[at]..][..2]);
                    heap[3..7].copy_from_slice(&table[4 * nodes[at]..][..4]);
                    for r in 0..MAX_RADIX {
                        x[r][at] =
                            pod_read_unaligned(cast_slice(&leaf[r * A::LANES..][..A::LANES]));
                        heaps[at][r] = a.factor(heap[r]);
                    }
                }
                let [left, right] = black_box(&heaps);
                if FORWARD {
                    forward_layers(a, &mut x, [left, right], false);
                    lane_layer::<A, 2, true>(a, &mut x, table, nodes);
                    lane_layer::<A, 4, true>(a, &mut x, table, nodes);
                    lane_layer::<A, 8, true>(a, &mut x, table, nodes);
                    lane_layer::<A, 16, true>(a, &mut x, table, nodes);
                } else {
                    lane_layer::<A, 16, false>(a, &mut x, table, nodes);
                    lane_layer::<A, 8, false>(a, &mut x, table, nodes);
                    lane_layer::<A, 4, false>(a, &mut x, table, nodes);
                    lane_layer::<A, 2, false>(a, &mut x, table, nodes);
                    inverse_layers(a, &mut x, [left, right]);
                }
                for at in 0..STRIP {
                    let leaf =
                        &mut data[leaves[at] * MAX_RADIX * A::LANES..][..MAX_RADIX * A::LANES];
                    for r in 0..MAX_RADIX {
                        leaf[r * A::LANES..][..A::LANES].copy_from_slice(cast_slice(&[x[r][at]]));
                    }
                }
            }
        },
    );
}

/// The layer in which each pair of vectors holds N nodes. Zipping the pair puts the first halves of all
/// N in one vector and their second halves in the other, with the nodes taking the lanes in turn.
#[inline(always)]
fn lane_layer<A: Residues, const N: usize, const FORWARD: bool>(
    a: A,
    x: &mut Block<A, MAX_RADIX>,
    table: &[u32],
    nodes: [usize; STRIP],
) {
    const { assert!(A::LANES <= 16) };
    if const { N > A::LANES } {
        return;
    }
    let len = MAX_RADIX / 2 * N;
    let twiddles = [&table[len * nodes[0]..][..len], &table[len * nodes[1]..][..len]];
    unrolled!(i < MAX_RADIX / 2, {
        for at in 0..STRIP {
            let t = a.repeat(&twiddles[at].as_chunks::<N>().0[i]);
            let [u, v] = [x[2 * i][at], x[2 * i + 1][at]];
            [x[2 * i][at], x[2 * i + 1][at]] = if FORWARD {
                let [u, v] = a.zip([u, v]);
                let v = a.mul(v, t);
                [a.add(u, v), a.sub(u, v)]
            } else {
                a.unzip([a.add(u, v), a.mul(a.loose_sub(u, v), t)])
            };
        }
    });
}
