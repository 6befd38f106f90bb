//! A few layers of the additive transform of Lin, Chung and Han, on 2 to 16 rows held in registers.

use core::hint::black_box;

use bytemuck::Zeroable;

use super::access::{Access, Body, Delivery, Whole, prefetch, unrolled};
use super::arithmetic::{Arithmetic, Vector};
use super::form::Form;
use super::load_factor;

/// The most rows in a step of butterflies.
pub const MAX_RADIX: usize = 16;
/// The most rows in one that takes a derivative.
pub const MAX_DERIVATIVE_RADIX: usize = 8;

/// What is done to the rows, as bits. The phases run in this order, and each takes its constants from
/// the list in turn.
pub mod phase {
    /// A constant for each row multiplies it.
    pub const SCALE_IN: u32 = 1;
    /// From values to coefficients. The twiddles are a binary heap: that of the widest butterflies
    /// first, and those of the pairs last.
    pub const INVERSE: u32 = 1 << 1;
    /// Row i becomes the sum of cⱼ times row i + 2ʲ, over the clear bits j of i.
    pub const DERIVATIVE: u32 = 1 << 2;
    /// From coefficients to values, with twiddles as for `INVERSE`.
    pub const FORWARD: u32 = 1 << 3;
    pub const SCALE_OUT: u32 = 1 << 4;

    /// The first twiddle of each layer of `INVERSE` is zero.
    pub const INVERSE_AT_ZERO: u32 = 1 << 5;
    /// The same for `FORWARD`.
    pub const FORWARD_AT_ZERO: u32 = 1 << 6;
    /// Every constant of `DERIVATIVE` is one.
    pub const DERIVATIVE_OF_ONES: u32 = 1 << 7;
}

/// Butterflies to run.
///
/// It is safe to run when:
/// - the field is binary, and the same kernels prepared all the `constants` that the `phases` take;
/// - `len` is whole vectors and whole cache lines;
/// - the first `radix` of `from` are readable for `len` bytes, and of `to` as the delivery needs.
pub struct Job<'a> {
    pub radix: usize,
    pub phases: u32,
    pub constants: *const u32,
    pub from: &'a [*mut u8; MAX_RADIX],
    pub form: Form,
    pub to: &'a [*mut u8; MAX_RADIX],
    pub delivery: Delivery,
    /// Any addresses, from which `len` bytes are prefetched for a later step.
    pub ahead: &'a [*const u8],
    pub len: usize,
}

/// # Safety
///
/// See [`Job`].
#[inline(always)]
pub unsafe fn run<A: Arithmetic>(a: A, job: &Job<'_>) -> bool {
    macro_rules! by_radix {
        ($($radix:literal)*) => {
            $(if const { A::TUNING.binary && $radix <= A::TUNING.max_radix } && job.radix == $radix {
                // SAFETY: the job is sound, and this is its radix.
                unsafe { sweep::<A, $radix>(a, job) }
            } else)* {
                unreachable!("no step has this radix")
            }
        };
    }
    by_radix!(16 8 4 2)
}

/// # Safety
///
/// See [`Job`], whose radix must be `B`.
#[inline(always)]
unsafe fn sweep<A: Arithmetic, const B: usize>(a: A, job: &Job<'_>) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            // Hidden from the compiler, which would otherwise move every pointer and constant out of
            // the loop, and spill them.
            let (body, len, mut at) = (Butterflies::<B>(black_box(job)), job.len, 0);
            while const { 2 * B <= A::TUNING.max_radix } && len - at >= 2 * A::BYTES {
                // SAFETY: two vectors are left.
                if !unsafe { body.run::<2>(a, Whole, at) } {
                    return false;
                }
                at += 2 * A::BYTES;
            }
            // Pairs of narrow vectors leave nothing of whole cache lines.
            while const { 2 * B > A::TUNING.max_radix || A::BYTES > 32 } && at < len {
                // SAFETY: the length is whole vectors, so one is left.
                if !unsafe { body.run::<1>(a, Whole, at) } {
                    return false;
                }
                at += A::BYTES;
            }
            true
        },
    )
}

struct Butterflies<'a, const B: usize>(&'a Job<'a>);

type Rows<A, const V: usize, const B: usize> = [[Vector<A>; V]; B];

impl<A: Arithmetic, const B: usize> Body<A> for Butterflies<'_, B> {
    #[inline(always)]
    unsafe fn run<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        let job = self.0;
        for row in job.ahead {
            prefetch::<A, V>(a, row.wrapping_add(at));
        }
        let mut rows: Rows<A, V, B> = [[Zeroable::zeroed(); V]; B];
        for i in 0..B {
            // SAFETY: the bytes covered are readable in the first B rows.
            rows[i] = unsafe { access.read(a, job.form, job.from[i], at) };
        }
        a.reduce(job.form, rows.as_flattened_mut());
        a.unpack(job.form, rows.as_flattened_mut());

        let (phases, mut constants) = (job.phases, Constants(job.constants));
        // SAFETY: the list has the constants of each phase that is set, in this order.
        unsafe {
            if phases & phase::SCALE_IN != 0 {
                scale(a, &mut rows, constants.take::<A>(B));
            }
            if phases & phase::INVERSE != 0 {
                let twiddles = (constants.take::<A>(B - 1), phases & phase::INVERSE_AT_ZERO != 0);
                layer::<A, V, B, 1, false>(a, &mut rows, twiddles);
                layer::<A, V, B, 2, false>(a, &mut rows, twiddles);
                layer::<A, V, B, 4, false>(a, &mut rows, twiddles);
                layer::<A, V, B, 8, false>(a, &mut rows, twiddles);
            }
            if const { B <= MAX_DERIVATIVE_RADIX } && phases & phase::DERIVATIVE != 0 {
                let factors = constants.take::<A>(B.ilog2() as usize);
                if phases & phase::DERIVATIVE_OF_ONES != 0 {
                    derivative::<A, V, B, true>(a, &mut rows, factors);
                } else {
                    derivative::<A, V, B, false>(a, &mut rows, factors);
                }
            }
            if phases & phase::FORWARD != 0 {
                let twiddles = (constants.take::<A>(B - 1), phases & phase::FORWARD_AT_ZERO != 0);
                layer::<A, V, B, 8, true>(a, &mut rows, twiddles);
                layer::<A, V, B, 4, true>(a, &mut rows, twiddles);
                layer::<A, V, B, 2, true>(a, &mut rows, twiddles);
                layer::<A, V, B, 1, true>(a, &mut rows, twiddles);
            }
            if phases & phase::SCALE_OUT != 0 {
                scale(a, &mut rows, constants.0);
            }
        }

        a.pack(job.delivery.form, rows.as_flattened_mut());
        let to = job.to.first_chunk().expect("B is a radix");
        let how = Delivery { streams: false, ..job.delivery };
        // SAFETY: the first B rows allow what the delivery needs, and nothing is streamed.
        unsafe { access.deliver(a, how, &rows, to, at) }
    }
}

/// The rest of a list of prepared constants.
struct Constants(*const u32);

impl Constants {
    #[inline(always)]
    fn take<A: Arithmetic>(&mut self, count: usize) -> *const u32 {
        let rest = self.0.cast::<A::Prepared>().wrapping_add(count).cast();
        core::mem::replace(&mut self.0, rest)
    }
}

/// # Safety
///
/// There must be `B` scales.
#[inline(always)]
unsafe fn scale<A: Arithmetic, const V: usize, const B: usize>(
    a: A,
    rows: &mut Rows<A, V, B>,
    scales: *const u32,
) {
    for i in 0..B {
        // SAFETY: the index is below B.
        let c = unsafe { load_factor(a, scales, i) };
        for v in 0..V {
            rows[i][v] = a.mul(&a.operand(rows[i][v]), c);
        }
    }
}

/// The butterflies between rows that are `HALF` apart, if there are that many rows.
///
/// # Safety
///
/// There must be `B - 1` twiddles.
#[inline(always)]
unsafe fn layer<A, const V: usize, const B: usize, const HALF: usize, const FORWARD: bool>(
    a: A,
    rows: &mut Rows<A, V, B>,
    (twiddles, at_zero): (*const u32, bool),
) where
    A: Arithmetic,
{
    if const { HALF >= B } {
        return;
    }
    let groups = B / (2 * HALF);
    let low = |pair: usize| 2 * pair - pair % HALF;
    if const { !FORWARD } {
        add_low_to_high::<A, V, B, HALF>(a, rows);
    }
    if !at_zero {
        // SAFETY: the index is below B − 1.
        let twiddle = unsafe { load_factor(a, twiddles, groups - 1) };
        for i in 0..HALF * V {
            let (i, v) = (i / V, i % V);
            rows[i][v] = a.add_product(rows[i][v], rows[i + HALF][v], twiddle);
        }
    }
    for pair in HALF..B / 2 {
        // SAFETY: the index is below 2·groups − 1, which is B − 1 at most.
        let twiddle = unsafe { load_factor(a, twiddles, groups - 1 + pair / HALF) };
        for v in 0..V {
            let i = low(pair);
            rows[i][v] = a.add_product(rows[i][v], rows[i + HALF][v], twiddle);
        }
    }
    if const { FORWARD } {
        add_low_to_high::<A, V, B, HALF>(a, rows);
    }
}

#[inline(always)]
fn add_low_to_high<A: Arithmetic, const V: usize, const B: usize, const HALF: usize>(
    a: A,
    rows: &mut Rows<A, V, B>,
) {
    for pair in 0..B / 2 {
        let i = 2 * pair - pair % HALF;
        for v in 0..V {
            rows[i + HALF][v] = a.add(rows[i + HALF][v], rows[i][v]);
        }
    }
}

/// # Safety
///
/// There must be a factor for each bit of an index below `B`.
#[inline(always)]
unsafe fn derivative<A: Arithmetic, const V: usize, const B: usize, const ONES: bool>(
    a: A,
    rows: &mut Rows<A, V, B>,
    factors: *const u32,
) {
    // Each row needs only later ones, so the work is done in place.
    unrolled!(i in 0..B => {
        let mut sum = [Zeroable::zeroed(); V];
        for j in 0..B.ilog2() as usize {
            for v in 0..if i >> j & 1 == 0 { V } else { 0 } {
                sum[v] = if const { ONES } {
                    a.add(sum[v], rows[i | 1 << j][v])
                } else {
                    // SAFETY: j is such a bit.
                    a.add_product(sum[v], rows[i | 1 << j][v], unsafe { load_factor(a, factors, j) })
                };
            }
        }
        rows[i] = sum;
    });
}
