//! The fields, packings and points of the libraries that go past 256 shards.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use gf_kernels::{BinaryField, Field, Gf256};

use super::{Code, MAX_SHARDS};
use crate::Error;
use crate::format::{Packed, Packing};
use crate::grs::{Grs, counting};
use crate::poly::div;

const POLYNOMIAL_16: u32 = 0x1002D;
const POLYNOMIAL_8: u32 = 0x11D;

/// Cantor bases: each element is a root of x² + x = the element before it.
const CANTOR_16: [u16; 16] = [
    0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72, 0xB900,
    0xFDB8, 0xFB34, 0xFF38, 0x991E,
];
const CANTOR_8: [u8; 8] = [1, 214, 152, 146, 86, 200, 88, 230];

/// β⁰ to β⁷, then y times each, where β is a root of 0x11D and y² + β·y + β⁷ = 0. In this basis the
/// symbol with bytes a and b is a·y + b, which is how `galois_16` builds its field.
const TOWER: [u16; 16] = [
    0x0001, 0x0314, 0x0189, 0x85EE, 0x406C, 0xAE29, 0x17B6, 0xF98D, 0x04A2, 0xBF59, 0xD25C, 0xA8E8,
    0x22BD, 0x685D, 0xD3FF, 0x510E,
];

/// Which library's parity bytes a [`WideCode`](crate::WideCode) writes. All are systematic, and a
/// layout's bytes never change between releases.
///
/// In the limits, K and M are k and m rounded up to powers of two.
///
/// ```
/// use rs_core::{WideCode, WideLayout};
///
/// assert_eq!("leopard8".parse(), Ok(WideLayout::Leopard8));
/// assert!(WideCode::with_layout(192, 56, WideLayout::Leopard8).is_ok());
/// assert!(WideCode::with_layout(200, 56, WideLayout::Leopard8).is_err());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WideLayout {
    /// reed-solomon-simd 3, and Commonware. It needs k + M ≤ 65,536 if K ≥ M, and otherwise
    /// K + m ≤ 65,536.
    ///
    /// Each 64 bytes of a shard hold the low bytes of 32 symbols and then their high bytes, so a stripe
    /// can be cut into shorter stripes only at multiples of 64.
    #[default]
    RsSimd,
    /// klauspost/reedsolomon's `WithLeopardGF16`, and Leopard past 256 points. It needs k + M ≤ 65,536.
    /// Its symbols lie as in [`RsSimd`](Self::RsSimd).
    Leopard16,
    /// klauspost/reedsolomon's `WithLeopardGF` up to 256 shards (Celestia). It needs k + M ≤ 256. Its
    /// symbols are bytes, so it takes odd lengths too.
    Leopard8,
    /// JAM's test vectors, at 342+681 and 3+3. It needs K + m ≤ 65,536. A symbol is a little-endian pair
    /// of bytes.
    Jam,
    /// reed-solomon-erasure's `galois_16`. It needs k + m ≤ 65,536. A symbol is a pair of bytes, as in
    /// that crate's `[u8; 2]`.
    Galois16,
    /// reed-solomon-novelpoly 2, which writes Polkadot's chunks. It is [`Jam`](Self::Jam) with big-endian
    /// symbols, and has the same limit. That crate rounds k down to a power of two, so pass the rounded k.
    Polkadot,
}

/// A wide layout's code, in the format that the layout uses.
pub type AnyCode = ByFormat<Code<Gf256>, Code<Packed>>;

/// One thing for shards of 8-bit symbols, or another for shards of 16-bit ones.
#[derive(Clone)]
pub enum ByFormat<B, P> {
    Bytes(B),
    Pairs(P),
}

impl<B, P> ByFormat<B, P> {
    #[inline]
    pub fn as_ref(&self) -> ByFormat<&B, &P> {
        match self {
            Self::Bytes(bytes) => ByFormat::Bytes(bytes),
            Self::Pairs(pairs) => ByFormat::Pairs(pairs),
        }
    }

    #[inline]
    pub fn as_mut(&mut self) -> ByFormat<&mut B, &mut P> {
        match self {
            Self::Bytes(bytes) => ByFormat::Bytes(bytes),
            Self::Pairs(pairs) => ByFormat::Pairs(pairs),
        }
    }
}

/// Where a layout puts its shards among the points 0, 1, 2, …
#[derive(Clone, Copy)]
enum Arrangement {
    /// Parity in the first block of M points, and the data after that block.
    HighRate,
    /// Data in the first block of K points, and the parity after that block.
    LowRate,
    /// The data, and the parity straight after it.
    Consecutive,
}

impl WideLayout {
    /// Every wide layout.
    pub const ALL: &[Self] =
        &[Self::RsSimd, Self::Leopard16, Self::Leopard8, Self::Jam, Self::Galois16, Self::Polkadot];

    /// `rs-simd`, `leopard16`, `leopard8`, `jam`, `galois16` or `polkadot`. [`FromStr`] reads these, in any
    /// case.
    pub fn name(self) -> &'static str {
        match self {
            Self::RsSimd => "rs-simd",
            Self::Leopard16 => "leopard16",
            Self::Leopard8 => "leopard8",
            Self::Jam => "jam",
            Self::Galois16 => "galois16",
            Self::Polkadot => "polkadot",
        }
    }

    #[inline]
    pub(crate) fn build(self, k: usize, m: usize) -> Result<AnyCode, Error> {
        let limit = if self == Self::Leopard8 { 256 } else { MAX_SHARDS };
        if k == 0 {
            return Err(Error::NoDataShards);
        } else if k.saturating_add(m) > MAX_SHARDS {
            return Err(Error::TooManyShards { data: k, parity: m, limit });
        }
        let arrangement = self.arrangement(k, m);
        let points = arrangement.points(k, m);
        if points > limit {
            return Err(Error::TooManyPoints { layout: self, data: k, parity: m, points, limit });
        }
        let (field, packing) = match self {
            Self::RsSimd | Self::Leopard16 => (cantor_16(), Packing::Split),
            Self::Jam => (cantor_16(), Packing::LittleEndian),
            Self::Polkadot => (cantor_16(), Packing::BigEndian),
            Self::Galois16 => (tower(), Packing::BigEndian),
            Self::Leopard8 => {
                let field = cantor_8();
                return Code::from_points(&field, arrangement.grs(&field, k, m)?)
                    .map(AnyCode::Bytes);
            }
        };
        let grs = arrangement.grs(&field, k, m)?;
        Code::from_points(&Packed::new(field, packing), grs).map(AnyCode::Pairs)
    }

    fn arrangement(self, k: usize, m: usize) -> Arrangement {
        match self {
            _ if m == 0 => Arrangement::HighRate,
            Self::RsSimd if block(k) < block(m) => Arrangement::LowRate,
            Self::RsSimd | Self::Leopard16 | Self::Leopard8 => Arrangement::HighRate,
            Self::Jam | Self::Polkadot => Arrangement::LowRate,
            Self::Galois16 => Arrangement::Consecutive,
        }
    }
}

/// The points set aside for `count` shards that get a block of their own.
fn block(count: usize) -> usize {
    if count == 0 { 0 } else { count.next_power_of_two() }
}

impl Arrangement {
    /// One more than the highest point in use.
    fn points(self, k: usize, m: usize) -> usize {
        match self {
            Self::HighRate => block(m) + k,
            Self::LowRate => block(k) + m,
            Self::Consecutive => k + m,
        }
    }

    /// The block arrangements pad the data with zeros until it fills whole blocks. A weight is then a
    /// product over whole blocks, which is the same at every point of a block. In a Cantor basis, the
    /// polynomial that vanishes on block 0 is the element b throughout block b, and its derivative is 1.
    /// So block 0 weighs 1, and block b weighs b if it holds parity, or 1/b if it holds data.
    fn grs<F: Field>(self, field: &F, k: usize, m: usize) -> Result<Grs<F::Symbol>, Error> {
        let elements = || counting(field, self.points(k, m));
        let mut weights = vec![F::Symbol::from(1); k + m];
        let (data, parity) = weights.split_at_mut(k);
        let points: Vec<_> = match self {
            Self::Consecutive => return Grs::consecutive(field, k, k + m),
            Self::HighRate if m == 0 => elements(),
            Self::HighRate => {
                let elements = elements();
                for (weights, &b) in data.chunks_mut(block(m)).zip(&elements[1..]) {
                    weights.fill(div(field, 1.into(), b));
                }
                [&elements[block(m)..], &elements[..m]].concat()
            }
            Self::LowRate => {
                let elements = elements();
                for (weights, &b) in parity.chunks_mut(block(k)).zip(&elements[1..]) {
                    weights.fill(b);
                }
                [&elements[..k], &elements[block(k)..]].concat()
            }
        };
        Ok(Grs::new(k, points, weights))
    }
}

/// Defines a function that gives a field. With `std`, the field's tables are built once and shared.
macro_rules! shared_field {
    ($name:ident: $field:ty = $polynomial:expr, $basis:expr) => {
        #[inline]
        fn $name() -> $field {
            let build = || <$field>::with_basis($polynomial, &$basis).expect("a valid basis");
            #[cfg(feature = "std")]
            let build = || {
                static FIELD: std::sync::OnceLock<$field> = std::sync::OnceLock::new();
                FIELD.get_or_init(build).clone()
            };
            build()
        }
    };
}

shared_field!(cantor_16: BinaryField = POLYNOMIAL_16, CANTOR_16);
shared_field!(cantor_8: Gf256 = POLYNOMIAL_8, CANTOR_8);
shared_field!(tower: BinaryField = POLYNOMIAL_16, TOWER);

impl fmt::Display for WideLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for WideLayout {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|layout| layout.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| Error::UnknownWideLayout { name: name.into() })
    }
}
