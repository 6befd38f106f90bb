//! The tables that callers keep.
//!
//! Callers copy tables and point into the middle of them, so each stands alone. It has ISA-L's classic
//! form: the coefficient's products with each low nibble, and then with each high one. The kernels have
//! tables of their own, so only the product with 1, the coefficient itself, is ever read back.

use std::{array, ffi::c_int, sync::LazyLock};

use gf_kernels::Field;

use crate::{FIELD, count, list, product::Matrix, with_base_form};

pub type Table = [u8; 32];

/// The matrix whose first entry is in `tables[first]`, and whose rows have `k` tables each.
pub fn matrix(tables: &[Table], k: usize, first: usize) -> Matrix<'_> {
    const SIZE: usize = size_of::<Table>();
    (tables.as_flattened().get(first * SIZE + 1..).unwrap_or_default(), [k * SIZE, SIZE])
}

/// Some callers make tables for every stripe that they recover, so all 256 are ready to be copied.
static TABLES: LazyLock<[Table; 256]> = LazyLock::new(|| {
    let nibble = |at: usize| if at < 16 { at } else { (at - 16) << 4 } as u8;
    array::from_fn(|coefficient| array::from_fn(|at| FIELD.mul(coefficient as u8, nibble(at))))
});

with_base_form! {
    /// Writes the table of one coefficient.
    ///
    /// # Safety
    /// `table` has room for one table.
    fn gf_vect_mul_init | gf_vect_mul_init_base(coefficient: u8, table: *mut Table) {
        // SAFETY: there is room for a table, and a `Table` needs no alignment.
        unsafe { table.write(TABLES[usize::from(coefficient)]) };
    }
}

with_base_form! {
    /// Writes the tables of a `rows` by `k` matrix, row by row.
    ///
    /// # Safety
    /// `matrix` holds k·rows coefficients, and `tables` has room for as many tables, apart from it.
    fn ec_init_tables | ec_init_tables_base(
        k: c_int,
        rows: c_int,
        matrix: *const u8,
        tables: *mut Table,
    ) {
        // SAFETY: the matrix has this many entries, and the writes below do not reach it.
        let matrix = unsafe { list(matrix, count(k) * count(rows)) };
        for (at, &coefficient) in matrix.iter().enumerate() {
            // SAFETY: there is room for a table for each entry of the matrix.
            unsafe { tables.add(at).write(TABLES[usize::from(coefficient)]) };
        }
    }
}
