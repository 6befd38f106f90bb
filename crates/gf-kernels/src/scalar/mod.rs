//! The backend that runs anywhere: plain integer arithmetic, with no intrinsics.

mod binary;
mod gf256;
mod prime;

use core::marker::PhantomData;

use bytemuck::Pod;

use crate::kernel::costs;
use crate::kernel::simd::Simd;
use crate::kernel::tuning::Tuning;

/// The engine for every field.
#[derive(Clone, Copy)]
pub struct Scalar;

/// For an arithmetic whose vector is one symbol.
const ONE_AT_A_TIME: Tuning = Tuning {
    binary: false,
    byte_vectors: false,
    max_rows: 4,
    column_rows: 1,
    max_strip: 1,
    sums: [6; 3],
    paired_rows: 0,
    max_radix: 4,
    fixed_phases: false,
    costs: costs::SCALAR,
};

/// `N` integers standing in for a vector register.
#[derive(Clone, Copy)]
pub struct Integers<T, const N: usize>(PhantomData<T>);

impl<T, const N: usize> Simd for Integers<T, N>
where
    T: Pod
        + Sync
        + core::panic::RefUnwindSafe
        + Eq
        + core::ops::BitXor<Output = T>
        + core::ops::BitOr<Output = T>,
    [T; N]: Pod,
{
    type Vector = [T; N];
    const REGISTERS: usize = 16;

    #[inline(never)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        f()
    }

    #[inline(always)]
    fn xor(self, a: [T; N], b: [T; N]) -> [T; N] {
        core::array::from_fn(|i| a[i] ^ b[i])
    }

    #[inline(always)]
    fn or(self, a: [T; N], b: [T; N]) -> [T; N] {
        core::array::from_fn(|i| a[i] | b[i])
    }

    #[inline(always)]
    fn is_zero(self, a: [T; N]) -> bool {
        a == [T::zeroed(); N]
    }
}
