//! The code with local groups: a pyramid code, whose local parities add up to one more global check.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::{Field, Gf256};

use super::{Code, Structure};
use crate::Error;
use crate::grs::Grs;
use crate::poly::div;

/// The data and the checks share the field's 256 points, and the sum of the local parities takes one.
pub const MAX_DATA: usize = 169;
pub const MAX_GLOBALS: usize = 86;

impl Code<Gf256> {
    pub fn from_groups(k: usize, groups: usize, globals: usize) -> Result<Self, Error> {
        if k == 0 {
            return Err(Error::NoDataShards);
        } else if k > MAX_DATA || globals > MAX_GLOBALS || !(1..=k).contains(&groups) {
            return Err(Error::GroupShape { data: k, groups, globals });
        }
        let field = Gf256::default();
        let grs = points(&field, k, globals);
        let mut matrix = vec![0; (globals + groups) * k];
        let (global_rows, local_rows) = matrix.split_at_mut(globals * k);
        for (row, &y) in global_rows.chunks_mut(k).zip(&grs.points[k..]) {
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = div(&field, 1, field.mul(grs.weights[j], grs.points[j] ^ y));
            }
        }
        let start = |group: usize| group * (k / groups) + group.min(k % groups);
        for (group, row) in local_rows.chunks_mut(k).enumerate() {
            row[start(group)..start(group + 1)].fill(1);
        }
        Self::new(&field, k, Structure::Groups { matrix, grs }, globals + 2)
    }

    /// The group whose local parity involves this shard, or is it.
    #[inline]
    pub fn group_of(&self, index: usize) -> Option<usize> {
        let Structure::Groups { matrix, grs } = &self.structure else { return None };
        let (k, first_local) = (grs.k, grs.points.len() - 1);
        let mut locals = matrix[(first_local - k) * k..].chunks(k);
        if index < k {
            return locals.position(|row| row[index] != 0);
        }
        index.checked_sub(first_local).filter(|&group| group < locals.len())
    }
}

/// The code of the data, the global parities and the plain sum of the data.
///
/// With p(e) = 1/(1 + 2ᵉ), data shard j is at p(86 + j) and the sum at p(1). The first two globals are at
/// 0 and 1, which lets two globals survive every loss that any code with these groups can, up to k = 86.
fn points(field: &Gf256, k: usize, globals: usize) -> Grs<u8> {
    let p = |e: usize| div(field, 1, 1 ^ field.pow(2, e as u64));
    let (data, sum) = ((0..k).map(|j| p(MAX_GLOBALS + j)), p(1));
    let checks = [0, 1].into_iter().chain((2..).map(p)).take(globals);
    let points: Vec<u8> = data.chain(checks).chain([sum]).collect();
    let weight = |(i, &x): (usize, &u8)| if i < k { div(field, 1, x ^ sum) } else { 1 };
    let weights = points.iter().enumerate().map(weight).collect();
    Grs::new(k, points, weights)
}
