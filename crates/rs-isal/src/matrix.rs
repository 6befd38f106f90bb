//! Single elements, and matrices of them. A matrix is stored row by row.

use std::{ffi::c_int, iter};

use gf_kernels::{Field, elimination::eliminate};

use crate::{FIELD, count, list};

#[unsafe(no_mangle)]
extern "C" fn gf_mul(a: u8, b: u8) -> u8 {
    FIELD.mul(a, b)
}

/// The inverse, or 0 for 0.
#[unsafe(no_mangle)]
extern "C" fn gf_inv(a: u8) -> u8 {
    FIELD.inv(a).unwrap_or(0)
}

/// Writes an n by k generator: the identity, and under it the rows of `weight(row, column)`.
///
/// # Safety
/// `matrix` has room for n·k bytes.
unsafe fn generate(matrix: *mut u8, n: c_int, k: c_int, weight: impl Fn(usize, usize) -> u8) {
    let (n, k) = (count(n), count(k));
    for at in 0..n * k {
        let (row, column) = (at / k, at % k);
        let entry = if row < k { u8::from(row == column) } else { weight(row, column) };
        // SAFETY: `at` is below n·k.
        unsafe { matrix.add(at).write(entry) };
    }
}

/// The generator whose parity row i weighs data shard j by 2^(i·j).
///
/// # Safety
/// `matrix` has room for n·k bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn gf_gen_rs_matrix(matrix: *mut u8, n: c_int, k: c_int) {
    let weight = |row: usize, column: usize| FIELD.pow(2, ((row - count(k)) * column) as u64);
    // SAFETY: there is room for n·k bytes.
    unsafe { generate(matrix, n, k, weight) };
}

/// The generator whose row i weighs data shard j by 1/(i ⊕ j).
///
/// # Safety
/// `matrix` has room for n·k bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn gf_gen_cauchy1_matrix(matrix: *mut u8, n: c_int, k: c_int) {
    // SAFETY: there is room for n·k bytes.
    unsafe { generate(matrix, n, k, |row, column| gf_inv((row ^ column) as u8)) };
}

/// Writes the inverse of an n by n matrix and returns 0, or returns -1 if it is singular.
///
/// # Safety
/// `matrix` holds n·n bytes, and `inverse` has room for as many.
#[unsafe(no_mangle)]
unsafe extern "C" fn gf_invert_matrix(matrix: *const u8, inverse: *mut u8, n: c_int) -> c_int {
    let n = count(n);
    // SAFETY: the matrix has n·n entries, and `invert` is done with them before anything is written.
    let Some(entries) = invert(unsafe { list(matrix, n * n) }, n) else { return -1 };
    // SAFETY: there is room for the n·n entries, which are in memory of our own.
    unsafe { inverse.copy_from_nonoverlapping(entries.as_ptr(), entries.len()) };
    0
}

/// Gauss-Jordan elimination, on rows that are the matrix's followed by the identity's.
fn invert(matrix: &[u8], n: usize) -> Option<Vec<u8>> {
    let augmented = |row: usize| {
        let unit = iter::repeat_n(0, row).chain([1]).chain(iter::repeat_n(0, n - row - 1));
        matrix[row * n..][..n].iter().copied().chain(unit).collect()
    };
    let mut rows: Vec<Vec<u8>> = (0..n).map(augmented).collect();
    for column in 0..n {
        let found = (column..n).find(|&row| rows[row][column] != 0)?;
        rows.swap(column, found);
        let mut pivot = std::mem::take(&mut rows[column]);
        let others =
            rows.iter_mut().filter_map(|row| Some((*row.get(column)?, row.as_mut_slice())));
        eliminate(&*FIELD, (pivot[column], &mut pivot), others).expect("the rows are equally long");
        rows[column] = pivot;
    }
    Some(rows.iter().flat_map(|row| &row[n..]).copied().collect())
}
