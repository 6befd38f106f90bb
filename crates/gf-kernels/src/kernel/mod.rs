//! The loops, each written once over [`Arithmetic`], and the object-safe traits that a backend exports
//! them through.
//!
//! Everything under a `vectorize` call must be inlined into it, or it is compiled without the vector
//! instructions. So the loops use no iterator adapters or plain closures around vector operations.
#![allow(clippy::needless_range_loop)]

mod access;
pub mod arithmetic;
pub mod butterfly;
mod lanes;
pub mod product;

use core::mem::MaybeUninit;
use core::ops::Range;

pub use access::{CACHE_LINE, Mode};
pub use lanes::LaneKernels;

use self::access::{Access, Step, sweep};
use self::arithmetic::{Arithmetic, Engine, Traits};
use self::butterfly::Butterflies;
use self::product::{Fused, Shape};
use crate::Field;

/// The most words that a prepared constant takes.
pub const MAX_WORDS: usize = 8;

/// The facts about a backend that planning needs.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// Symbols in a vector.
    pub lanes: usize,
    /// Words in a prepared constant.
    pub words: usize,
    pub traits: Traits,
}

/// One backend's kernels for one field.
pub trait Kernels<F: Field>: Sync {
    fn profile(&self) -> &'static Profile;

    /// Prepares a matrix for [`Self::product`]. Row r starts at `matrix[r * stride]`. Fills the first
    /// `shape.constants() * words` of `out`.
    fn pack(
        &self,
        field: &F,
        shape: Shape,
        matrix: &[F::Symbol],
        stride: usize,
        out: &mut [MaybeUninit<u32>],
    );

    /// Runs the fused product over `range`. Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// See [`Fused`].
    unsafe fn product(&self, field: &F, job: &Fused<'_, F::Symbol>, range: Range<usize>) -> bool;

    /// `dst = c · src` or `dst += c · src`: the smallest product, without its set-up.
    ///
    /// # Safety
    ///
    /// Both must be valid for `len` symbols, and either be the same or not overlap. `mode` must be
    /// `Store` or `Add`.
    unsafe fn scale(
        &self,
        field: &F,
        c: F::Symbol,
        rows: (*const F::Symbol, *mut F::Symbol),
        len: usize,
        mode: Mode,
    );

    /// Runs block transforms over `range`. Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// See [`Butterflies`].
    unsafe fn butterflies(
        &self,
        field: &F,
        job: &Butterflies<'_, F::Symbol>,
        range: Range<usize>,
    ) -> bool;

    fn all_reduced(&self, field: &F, symbols: &[F::Symbol]) -> bool;
}

impl<F: Field, E: Engine<F>> Kernels<F> for E {
    fn profile(&self) -> &'static Profile {
        &const {
            Profile {
                lanes: E::Arithmetic::LANES,
                words: size_of::<<E::Arithmetic<'_> as Arithmetic>::Prepared>() / size_of::<u32>(),
                traits: E::Arithmetic::TRAITS,
            }
        }
    }

    fn pack(
        &self,
        field: &F,
        shape: Shape,
        matrix: &[F::Symbol],
        stride: usize,
        out: &mut [MaybeUninit<u32>],
    ) {
        product::pack(field, self.bind(field), shape, matrix, stride, out);
    }

    unsafe fn product(&self, field: &F, job: &Fused<'_, F::Symbol>, range: Range<usize>) -> bool {
        // SAFETY: the caller's promise.
        unsafe { product::run(self.bind(field), job, range) }
    }

    unsafe fn scale(
        &self,
        field: &F,
        c: F::Symbol,
        (src, dst): (*const F::Symbol, *mut F::Symbol),
        len: usize,
        mode: Mode,
    ) {
        // SAFETY: the caller's promise.
        unsafe { product::scale(self.bind(field), c, src, dst, len, mode) }
    }

    unsafe fn butterflies(
        &self,
        field: &F,
        job: &Butterflies<'_, F::Symbol>,
        range: Range<usize>,
    ) -> bool {
        // SAFETY: the caller's promise.
        unsafe { butterfly::run(self.bind(field), job, range) }
    }

    fn all_reduced(&self, field: &F, symbols: &[F::Symbol]) -> bool {
        let a = self.bind(field);
        a.vectorize(
            #[inline(always)]
            // SAFETY: the range is the slice.
            move || unsafe { sweep::<_, 4>(a, &RangeCheck(symbols), 0, symbols.len()) },
        )
    }
}

struct RangeCheck<'a, S>(&'a [S]);

impl<A: Arithmetic> Step<A> for RangeCheck<'_, A::Symbol> {
    #[inline(always)]
    unsafe fn step<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        // SAFETY: the caller's promise.
        a.is_reduced(&unsafe { access.load(a, self.0.as_ptr().add(at)) })
    }
}

/// Loads constant number `index` of a packed list.
///
/// # Safety
///
/// The list must hold that many constants, prepared by `A`.
#[inline(always)]
unsafe fn load_factor<A: Arithmetic>(a: A, packed: *const u32, index: usize) -> A::Factor {
    // SAFETY: the caller's promise.
    a.factor(unsafe { packed.cast::<A::Prepared>().add(index).read_unaligned() })
}
