//! Vector times vector: each lane has its own factors, as when many columns are decoded at once.

use super::access::{Access, Step, sweep};
use super::arithmetic::{Engine, LaneArithmetic};
use crate::{Field, Gf256};

/// One backend's lane-wise kernels. Each works on the length that its slices have in common.
pub trait LaneKernels<F: Field>: Sync {
    fn mul(&self, field: &F, src: &[F::Symbol], dst: &mut [F::Symbol]);
    fn mul_add(&self, field: &F, a: &[F::Symbol], b: &[F::Symbol], dst: &mut [F::Symbol]);
    fn invert(&self, field: &F, dst: &mut [F::Symbol]);
}

impl<E: Engine<Gf256>> LaneKernels<Gf256> for E
where
    for<'a> E::Arithmetic<'a>: LaneArithmetic,
{
    fn mul(&self, field: &Gf256, src: &[u8], dst: &mut [u8]) {
        run::<_, MUL>(self.bind(field), Some(src), None, dst);
    }

    fn mul_add(&self, field: &Gf256, a: &[u8], b: &[u8], dst: &mut [u8]) {
        run::<_, MUL_ADD>(self.bind(field), Some(a), Some(b), dst);
    }

    fn invert(&self, field: &Gf256, dst: &mut [u8]) {
        run::<_, INVERT>(self.bind(field), None, None, dst);
    }
}

const MUL: u8 = 0;
const MUL_ADD: u8 = 1;
const INVERT: u8 = 2;

/// A factor that is `None` is `dst` itself.
fn run<A: LaneArithmetic, const OP: u8>(a: A, x: Option<&[u8]>, y: Option<&[u8]>, dst: &mut [u8]) {
    let len = [x, y].into_iter().flatten().fold(dst.len(), |len, factor| len.min(factor.len()));
    let dst = dst.as_mut_ptr();
    let [x, y] = [x, y].map(|factor| factor.map_or(dst.cast_const(), <[u8]>::as_ptr));
    a.vectorize(
        #[inline(always)]
        // SAFETY: all three slices have `len` symbols.
        move || unsafe { sweep::<_, 2>(a, &Lanewise::<OP> { x, y, dst }, 0, len) },
    );
}

struct Lanewise<const OP: u8> {
    x: *const u8,
    y: *const u8,
    dst: *mut u8,
}

impl<A: LaneArithmetic, const OP: u8> Step<A> for Lanewise<OP> {
    #[inline(always)]
    unsafe fn step<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        // SAFETY: the caller's promise.
        let (x, y, dst) = unsafe {
            (access.load(a, self.x.add(at)), access.load(a, self.y.add(at)), self.dst.add(at))
        };
        // SAFETY: the caller's promise.
        let mut results = unsafe { access.load(a, dst) };
        for v in 0..V {
            results[v] = match OP {
                MUL => a.mul_lanes(x[v], y[v]),
                MUL_ADD => a.add(results[v], a.mul_lanes(x[v], y[v])),
                _ => a.invert_lanes(x[v]),
            };
        }
        // SAFETY: the caller's promise.
        unsafe { access.store(a, dst, results) };
        true
    }
}
