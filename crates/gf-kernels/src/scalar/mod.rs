//! The backend that runs anywhere: plain integer arithmetic, with no intrinsics.

mod gf256;
mod word;

use core::marker::PhantomData;

use bytemuck::Pod;

use crate::BinaryField;
use crate::backend::Entry;
use crate::kernel::Kernels;
use crate::kernel::arithmetic::Simd;

pub static ENTRY: Entry =
    Entry { name: "scalar", detected: || true, gf256: &Scalar, gf256_lanes: None, prime: &Scalar };

/// The engine for every field.
#[derive(Clone, Copy)]
pub struct Scalar;

impl Scalar {
    pub const BINARY: &'static dyn Kernels<BinaryField> = &Self;
}

/// `N` integers standing in for a vector register.
#[derive(Clone, Copy)]
pub struct Integers<T, const N: usize>(PhantomData<T>);

impl<T, const N: usize> Simd for Integers<T, N>
where
    T: Pod + Sync + Eq + core::ops::BitXor<Output = T> + core::ops::BitOr<Output = T>,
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
