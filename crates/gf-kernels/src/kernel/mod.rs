//! The loops, each written once over [`Arithmetic`], and the object-safe traits that a backend exports
//! them through. They see a row as a pointer to bytes, at any alignment.
//!
//! Everything under a `vectorize` call must be inlined into it, or it is compiled without the vector
//! instructions. So the loops use no iterator adapters or plain closures around vector operations.
#![allow(clippy::needless_range_loop)]

mod access;
pub mod arithmetic;
pub mod butterfly;
pub mod costs;
pub mod form;
mod lanes;
pub mod prime;
pub mod product;
pub mod simd;
pub mod tuning;

use core::mem::MaybeUninit;
use core::ops::Range;
use core::panic::RefUnwindSafe;

pub use access::{CACHE_LINE, Mode};
pub use lanes::LaneKernels;

use self::access::{Access, Body, sweep};
use self::arithmetic::{Arithmetic, Engine};
use self::butterfly::ButterflyJob;
use self::form::NATIVE;
use self::product::{ProductJob, Shape};
use self::tuning::Tuning;
use crate::Field;

/// The most `u32` that a prepared constant takes.
pub const MAX_PREPARED: usize = 32;
/// The most bytes that a vector has.
pub const MAX_VECTOR: usize = 128;

/// The facts about a backend that planning needs.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// The bytes in a vector.
    pub vector: usize,
    /// The `u32` in a prepared constant.
    pub(crate) prepared: usize,
    /// As in [`Arithmetic::SHEARS`].
    pub(crate) shears: bool,
    /// As in [`product::prefetch::waits_on_caches`].
    pub(crate) waits_on_caches: bool,
    /// Sizes and costs.
    pub tuning: Tuning,
}

/// One backend's kernels for one field.
pub trait Kernels<F: Field>: Sync + RefUnwindSafe {
    fn profile(&self) -> &'static Profile;

    /// Prepares `constants`, which fill the start of `out`. Panics if they do not fit.
    fn prepare(&self, field: &F, constants: &[u32], out: &mut [MaybeUninit<u32>]);

    /// Prepares a matrix with no blocks for [`Self::product`], whose `shape.constants()` constants fill the start of
    /// `out`. Panics if they do not fit.
    fn prepare_matrix(
        &self,
        field: &F,
        shape: Shape,
        matrix: &[F::Symbol],
        stride: usize,
        out: &mut [MaybeUninit<u32>],
    );

    /// Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// See [`ProductJob`].
    unsafe fn product(&self, field: &F, job: &ProductJob<'_>, range: Range<usize>) -> bool;

    /// `dst = c · src` or `dst += c · src`: the smallest product, without its set-up.
    ///
    /// # Safety
    ///
    /// `rows` are `src` and `dst`. Both must be valid for `len` bytes of symbols, and either be the same
    /// or not overlap.
    unsafe fn scale(&self, field: &F, c: u32, rows: [*mut u8; 2], len: usize, add: bool);

    /// Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// See [`ButterflyJob`].
    unsafe fn butterflies(&self, field: &F, job: &ButterflyJob<'_>) -> bool;

    fn all_reduced(&self, field: &F, symbols: &[F::Symbol]) -> bool;
}

impl<F: Field, E: Engine<F>> Kernels<F> for E {
    fn profile(&self) -> &'static Profile {
        &const {
            let vector = E::Arithmetic::BYTES;
            let prepared = size_of::<<E::Arithmetic<'_> as Arithmetic>::Prepared>() / 4;
            assert!(MAX_VECTOR.is_multiple_of(vector) && prepared <= MAX_PREPARED);
            Profile {
                vector,
                prepared,
                shears: E::Arithmetic::SHEARS,
                waits_on_caches: product::prefetch::waits_on_caches::<E::Arithmetic<'_>>(),
                tuning: E::Arithmetic::TUNING,
            }
        }
    }

    fn prepare(&self, field: &F, constants: &[u32], out: &mut [MaybeUninit<u32>]) {
        prepare(self.bind(field), constants, out);
    }

    fn prepare_matrix(
        &self,
        field: &F,
        shape: Shape,
        matrix: &[F::Symbol],
        stride: usize,
        out: &mut [MaybeUninit<u32>],
    ) {
        let a = self.bind(field);
        let (size, mut rest) = (self.profile().prepared, out);
        shape.each_constant(&E::Arithmetic::TUNING, matrix, stride, |constants| {
            let slots =
                rest.split_off_mut(..constants.len() * size).expect("room for every constant");
            for (slot, &constant) in slots.chunks_exact_mut(size).zip(constants) {
                slot.write_copy_of_slice(bytemuck::cast_slice(&[a.prepare(constant)]));
            }
        });
    }

    unsafe fn product(&self, field: &F, job: &ProductJob<'_>, range: Range<usize>) -> bool {
        // SAFETY: the caller vouches for the job, whose constants this arithmetic prepared.
        unsafe { product::run(self.bind(field), self.profile(), job, range) }
    }

    unsafe fn scale(&self, field: &F, c: u32, rows: [*mut u8; 2], len: usize, add: bool) {
        // SAFETY: the two functions require the same of the rows.
        unsafe { product::scale(self.bind(field), c, rows, len, add) }
    }

    unsafe fn butterflies(&self, field: &F, job: &ButterflyJob<'_>) -> bool {
        // SAFETY: the caller vouches for the job, whose constants this arithmetic prepared.
        unsafe { butterfly::run(self.bind(field), job) }
    }

    fn all_reduced(&self, field: &F, symbols: &[F::Symbol]) -> bool {
        let (a, body) = (self.bind(field), RangeCheck(symbols.as_ptr().cast()));
        size_of::<F::Symbol>() == 1
            || a.vectorize(
                #[inline(always)]
                // SAFETY: the range is the slice.
                move || unsafe { sweep::<_, 4>(a, &body, 0..size_of_val(symbols), true) },
            )
    }
}

#[inline(always)]
fn prepare<A: Arithmetic>(a: A, constants: &[u32], out: &mut [MaybeUninit<u32>]) {
    assert!(constants.len() <= size_of_val(out) / size_of::<A::Prepared>());
    let out = out.as_mut_ptr().cast::<A::Prepared>();
    a.vectorize(
        #[inline(always)]
        move || {
            for i in 0..constants.len() {
                // SAFETY: the assertion shows that there is room.
                unsafe { out.add(i).write_unaligned(a.prepare(constants[i])) };
            }
        },
    );
}

struct RangeCheck(*const u8);

impl<A: Arithmetic> Body<A> for RangeCheck {
    #[inline(always)]
    unsafe fn run<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        // SAFETY: the bytes covered lie within the slice.
        a.is_reduced(&unsafe { access.read(a, NATIVE, self.0, at) })
    }
}

/// Constant number `index` of a list.
///
/// # Safety
///
/// The list must hold more than `index` constants, prepared by `A`, for as long as the result is used.
#[inline(always)]
unsafe fn constant<'a, A: Arithmetic>(list: *const u32, index: usize) -> &'a A::Prepared {
    const { assert!(align_of::<A::Prepared>() <= align_of::<u32>()) };
    // SAFETY: the list holds this constant, and a list of `u32` is aligned enough.
    unsafe { &*list.cast::<A::Prepared>().add(index) }
}

/// # Safety
///
/// As for [`constant`].
#[inline(always)]
unsafe fn load_factor<A: Arithmetic>(a: A, list: *const u32, index: usize) -> A::Factor {
    // SAFETY: the list holds this constant, and outlives the call.
    a.factor(unsafe { constant::<A>(list, index) })
}
