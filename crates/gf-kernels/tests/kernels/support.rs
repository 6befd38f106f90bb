//! The fields under test, each beside its oracle, and input for them.

use gf_kernels::{Backend, BinaryField, Field, Gf256, PrimeField};
use testkit::{Oracle, Random, Symbol};

/// The primes on each side of every width at which a reduction could overflow, and popular ones.
const PRIMES: [u32; 14] = [
    2,
    3,
    251,
    257,
    65_521,
    65_537,
    (1 << 30) - 35,
    (1 << 30) + 3,
    2_013_265_921,
    2_130_706_433,
    (1 << 31) - 1,
    (1 << 31) + 11,
    3_221_225_473,
    u32::MAX - 4,
];

/// A field whose symbols the oracle can read.
pub trait Tested: Field<Symbol: Symbol + bytemuck::Pod> {
    /// Fields of this type that differ in ways a kernel might care about, the usual one first.
    fn samples() -> Vec<(Self, Oracle)>;

    /// This field on each available backend.
    fn on_each_backend(&self) -> impl Iterator<Item = Self> {
        Backend::available().map(|backend| self.clone().with_backend(backend))
    }
}

impl Tested for Gf256 {
    fn samples() -> Vec<(Self, Oracle)> {
        [0x11D, 0x11B, 0x187].map(|p| (Self::new(p).unwrap(), Oracle::Binary(p))).into()
    }
}

impl Tested for PrimeField {
    fn samples() -> Vec<(Self, Oracle)> {
        PRIMES.map(|p| (Self::new(p).unwrap(), Oracle::Prime(p))).into()
    }
}

impl Tested for BinaryField {
    fn samples() -> Vec<(Self, Oracle)> {
        let field = |p: u32| (Self::new(p.ilog2(), p).unwrap(), Oracle::Binary(p));
        [0x1100B, 0x7, 0x13, 0x11B, 0x409].map(field).into()
    }
}

/// Makes each generic check a test for each type of field.
macro_rules! for_each_field {
    ($($check:ident),+ $(,)?) => {$(
        mod $check {
            #[test]
            fn gf256() {
                super::$check::<gf_kernels::Gf256>();
            }

            #[test]
            fn prime() {
                super::$check::<gf_kernels::PrimeField>();
            }

            #[test]
            fn binary() {
                super::$check::<gf_kernels::BinaryField>();
            }
        }
    )+};
}
pub(crate) use for_each_field;

/// Any values that the symbol type holds, in the field or not, rich in those at the edges.
pub fn unreduced<S: Symbol>(random: &mut Random, oracle: Oracle, len: usize) -> Vec<S> {
    let max = u32::MAX >> (32 - 8 * size_of::<S>());
    let order = oracle.order();
    let edges = [0, 1, order - 1, order, order + 1, max / 2, max / 2 + 1, max];
    let mut value = || match random.below(4) {
        0 => random.pick(&edges),
        1 => random.u32(),
        _ => random.u32() % order,
    };
    (0..len).map(|_| S::of(value() & max)).collect()
}

/// `count` buffers of [`unreduced`] values.
pub fn unreduced_rows<S: Symbol>(
    random: &mut Random,
    oracle: Oracle,
    count: usize,
    len: usize,
) -> Vec<Vec<S>> {
    (0..count).map(|_| unreduced(random, oracle, len)).collect()
}
