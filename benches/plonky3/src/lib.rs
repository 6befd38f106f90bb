//! Plonky3's packed BabyBear arithmetic behind a C interface.
//!
//! Plonky3 picks its instructions at compile time. As a shared library it can be built for the
//! native CPU and still race, in one process, against a plain build of this project.
//!
//! Plonky3 holds x as x·2³² mod p. Multiplying by a constant commutes with that scaling, so it can
//! work on the caller's plain residues as they are, with no conversion.
#![cfg(feature = "peers")]

mod extension;

use std::{array, slice};

use p3_baby_bear::BabyBear;
use p3_field::{Field, PackedValue, add_scaled_slice_in_place};

type Packed = <BabyBear as Field>::Packing;

const K: usize = 10;
const M: usize = 4;

/// The number of symbols in the packed type of this build.
#[unsafe(no_mangle)]
pub extern "C" fn lanes() -> usize {
    Packed::WIDTH
}

/// Adds `c` times `src` to `dst`.
///
/// # Safety
/// `src` and `dst` are disjoint and hold `len` reduced symbols each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mul_add(c: u32, src: *const BabyBear, dst: *mut BabyBear, len: usize) {
    // SAFETY: the caller's promise.
    let (src, dst) =
        unsafe { (slice::from_raw_parts(src, len), slice::from_raw_parts_mut(dst, len)) };
    add_scaled_slice_in_place(dst, src, BabyBear::new(c));
}

/// Multiplies ten shards by a 4 by 10 matrix, with `*` and `+` or, if `dot`, with Plonky3's dot
/// product, which reduces once for several terms.
///
/// # Safety
/// The shards are disjoint and hold `len` reduced symbols each, a multiple of [`lanes`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn encode(
    matrix: &[[u32; K]; M],
    data: &[*const BabyBear; K],
    parity: &[*mut BabyBear; M],
    len: usize,
    dot: bool,
) {
    // SAFETY: the caller's promise.
    let data = data.map(|shard| Packed::pack_slice(unsafe { slice::from_raw_parts(shard, len) }));
    // SAFETY: the caller's promise.
    let parity = parity.map(|shard| unsafe { slice::from_raw_parts_mut(shard, len) });
    let parity = parity.map(Packed::pack_slice_mut);
    let matrix = matrix.map(|row| row.map(BabyBear::new));
    if dot {
        // Five terms take one reduction, whereas a dot product of ten would take three.
        product(&matrix, data, parity, |column, row| {
            p3_field::chunked_linear_combination::<5, _, _>(column, row)
        });
    } else {
        product(&matrix, data, parity, |column, row| {
            (1..K).fold(column[0] * row[0], |sum, j| sum + column[j] * row[j])
        });
    }
}

fn product(
    matrix: &[[BabyBear; K]; M],
    data: [&[Packed]; K],
    mut parity: [&mut [Packed]; M],
    sum: impl Fn(&[Packed; K], &[BabyBear; K]) -> Packed,
) {
    for at in 0..data[0].len() {
        let column = array::from_fn(|j| data[j][at]);
        for (shard, row) in parity.iter_mut().zip(matrix) {
            shard[at] = sum(&column, row);
        }
    }
}
