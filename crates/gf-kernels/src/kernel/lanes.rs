//! Vector times vector: each lane has its own factors, as when many columns are decoded at once.

use core::panic::RefUnwindSafe;

use super::access::{Access, Body, Delivery, Mode, sweep_by};
use super::arithmetic::{Engine, LaneArithmetic};
use super::form::NATIVE;
use crate::Field;

/// One backend's lane-wise kernels. Each works on the length that its slices have in common.
pub trait LaneKernels<F: Field>: Sync + RefUnwindSafe {
    fn mul(&self, field: &F, src: &[F::Symbol], dst: &mut [F::Symbol]);
    fn mul_add(&self, field: &F, a: &[F::Symbol], b: &[F::Symbol], dst: &mut [F::Symbol]);
    fn invert(&self, field: &F, dst: &mut [F::Symbol]);
}

impl<F: Field, E: Engine<F>> LaneKernels<F> for E
where
    for<'a> E::Arithmetic<'a>: LaneArithmetic,
{
    fn mul(&self, field: &F, src: &[F::Symbol], dst: &mut [F::Symbol]) {
        run::<_, _, false>(self.bind(field), [Some(src), None], dst, false);
    }

    fn mul_add(&self, field: &F, a: &[F::Symbol], b: &[F::Symbol], dst: &mut [F::Symbol]) {
        run::<_, _, false>(self.bind(field), [Some(a), Some(b)], dst, true);
    }

    fn invert(&self, field: &F, dst: &mut [F::Symbol]) {
        run::<_, _, true>(self.bind(field), [None, None], dst, false);
    }
}

/// A factor that is `None` is `dst` itself.
#[inline(always)]
fn run<A: LaneArithmetic, S, const INVERT: bool>(
    a: A,
    factors: [Option<&[S]>; 2],
    dst: &mut [S],
    add: bool,
) {
    let len = factors.iter().flatten().fold(size_of_val(dst), |len, x| len.min(size_of_val(*x)));
    let dst = dst.as_mut_ptr().cast::<u8>();
    let [x, y] = factors.map(|x| x.map_or(dst.cast_const(), |x| x.as_ptr().cast()));
    a.vectorize(
        #[inline(always)]
        move || {
            let body = &Lanewise::<INVERT> { x, y, dst, add };
            // SAFETY: all three slices have `len` bytes of symbols.
            unsafe { sweep_by!(if A::TUNING.byte_vectors { 2 } else { 1 }, a, body, 0..len, false) }
        },
    );
}

struct Lanewise<const INVERT: bool> {
    x: *const u8,
    y: *const u8,
    dst: *mut u8,
    add: bool,
}

impl<A: LaneArithmetic, const INVERT: bool> Body<A> for Lanewise<INVERT> {
    #[inline(always)]
    unsafe fn run<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        // SAFETY: the bytes covered lie within both factors.
        let (mut x, mut y) =
            unsafe { (access.read(a, NATIVE, self.x, at), access.read(a, NATIVE, self.y, at)) };
        a.unpack(NATIVE, &mut x);
        a.unpack(NATIVE, &mut y);
        for v in 0..V {
            x[v] = if const { INVERT } { a.invert_lanes(x[v]) } else { a.mul_lanes(x[v], y[v]) };
        }
        a.pack(NATIVE, &mut x);
        let how = Delivery::new(if self.add { Mode::Add } else { Mode::Store }, NATIVE);
        // SAFETY: they lie within `dst` too, which is readable and writable.
        unsafe { access.deliver(a, how, &[x], &[self.dst], at) }
    }
}
