//! The parity matrices of other libraries.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use gf_kernels::{Field, Gf256};

use super::{Code, Structure};
use crate::grs::{Grs, counting};
use crate::poly::{div, powers};
use crate::{Error, ReedSolomon, Verdict};

/// Which library's parity bytes a codec writes. All are systematic, over GF(2^8) modulo 0x11D, and a
/// layout's bytes never change between releases.
///
/// ```
/// use rs_core::Layout;
///
/// let stripe = [[1], [2], [3], [4], [69], [94]];
/// assert_eq!(Layout::detect(&stripe, 4)?, [Layout::Backblaze]);
/// assert_eq!("isal-rs".parse(), Ok(Layout::IsalRs));
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// The systematic Vandermonde matrix: klauspost/reedsolomon's default (MinIO, SeaweedFS), and
    /// reed-solomon-erasure.
    #[default]
    Backblaze,
    /// ISA-L's `gf_gen_cauchy1_matrix` (HDFS).
    Cauchy,
    /// Jerasure's `reed_sol_van` with w = 8 (Ceph).
    Jerasure,
    /// zfec, and infectious (Storj).
    Zfec,
    /// ISA-L's `gf_gen_rs_matrix` (Ceph's isa plugin).
    ///
    /// It survives every loss of m shards only if k ≤ 255 and k ≤ 3, m ≤ 3, m = 4 with k ≤ 21, k = 4 with
    /// m ≤ 21, or k = 5 with m ≤ 5. Other shapes are refused. It has no evaluation points, so it locates
    /// corruption only under [`Reach::Joint`](crate::Reach::Joint).
    IsalRs,
}

impl Layout {
    /// Every layout.
    pub const ALL: &[Self] =
        &[Self::Backblaze, Self::Cauchy, Self::Jerasure, Self::Zfec, Self::IsalRs];

    /// `backblaze`, `cauchy`, `jerasure`, `zfec` or `isal-rs`. [`FromStr`] reads these, in any case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Backblaze => "backblaze",
            Self::Cauchy => "cauchy",
            Self::Jerasure => "jerasure",
            Self::Zfec => "zfec",
            Self::IsalRs => "isal-rs",
        }
    }

    /// The layouts that could have written this whole, intact stripe.
    ///
    /// Several fit when they agree on its shape or its data: all do for a stripe of zeros, or with no
    /// parity. None fits a damaged stripe. [`IsalRs`](Self::IsalRs) is reported at any shape, since ISA-L
    /// also writes those that [`ReedSolomon::with_layout`] refuses.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`], [`Error::TooManyShards`], [`Error::UnequalLengths`], and
    /// [`Error::ShardCount`] if there are fewer than `data_shards`.
    pub fn detect<T: AsRef<[u8]>>(shards: &[T], data_shards: usize) -> Result<Vec<Self>, Error> {
        let too_few = Error::ShardCount { expected: data_shards, found: shards.len() };
        let parity_shards = shards.len().checked_sub(data_shards).ok_or(too_few)?;
        let mut fitting = Vec::new();
        for &layout in Self::ALL {
            let code = match ReedSolomon::with_layout(data_shards, parity_shards, layout) {
                Err(Error::UnsafeShape { data, parity }) => {
                    let field = Gf256::default();
                    Code::from_matrix(&field, data, isal_rs(&field, data, parity))?
                }
                code => code?.code,
            };
            if code.verify(shards, &[])? != Verdict::Inconsistent {
                fitting.push(layout);
            }
        }
        Ok(fitting)
    }

    /// Whether it survives every loss of m shards.
    pub(crate) const fn is_safe(self, k: usize, m: usize) -> bool {
        !matches!(self, Self::IsalRs)
            || matches!((k, m), (..=3, _) | (..=255, ..=3) | (..=21, 4) | (4, ..=21) | (5, ..=5))
    }

    /// The code for a shape that has been checked.
    #[inline]
    pub(crate) fn build(self, field: Gf256, k: usize, m: usize) -> Result<Code<Gf256>, Error> {
        let n = k + m;
        let grs = match self {
            Self::Backblaze => Grs::consecutive(&field, k, n)?,
            Self::Cauchy => Grs::new(k, counting(&field, n), vec![1; n]),
            Self::Jerasure => jerasure(&field, k, n),
            Self::Zfec => {
                let points = [0].into_iter().chain(powers(&field, 2)).take(n).collect();
                Grs::evaluation(&field, points, k)?
            }
            Self::IsalRs if self.is_safe(k, m) => {
                return Code::new(&field, k, Structure::Matrix(isal_rs(&field, k, m)), m + 1);
            }
            Self::IsalRs => return Err(Error::UnsafeShape { data: k, parity: m }),
        };
        Code::from_points(&field, grs)
    }
}

/// The weights are read off the matrix's first column and first row, since entry (i, j) must be
/// gᵢ / (gⱼ·(xᵢ − xⱼ)).
fn jerasure(field: &Gf256, k: usize, n: usize) -> Grs<u8> {
    let points: Vec<u8> = (0..n).map(|i| div(field, 1, (i ^ (n - 1)) as u8)).collect();
    let ratio = |i: usize, j: usize| {
        let column = div(field, (k ^ j) as u8, k as u8);
        let entry = match (n - k, n - 1 - i) {
            (1, _) => 1,
            (_, 0) => column,
            _ => field.mul(column, div(field, i as u8, (i ^ j) as u8)),
        };
        field.mul(entry, points[i] ^ points[j])
    };
    let weight = |i: usize| match i {
        _ if k == n => 1,
        _ if i < k => div(field, ratio(k, 0), ratio(k, i)),
        _ => ratio(i, 0),
    };
    let weights = (0..n).map(weight).collect();
    Grs::new(k, points, weights)
}

/// At any shape, safe or not.
fn isal_rs(field: &Gf256, k: usize, m: usize) -> Vec<u8> {
    powers(field, 2).take(m).flat_map(|ratio| powers(field, ratio).take(k)).collect()
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|layout| layout.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| Error::UnknownLayout { name: name.into() })
    }
}
