//! Products of tables with buffers.
//!
//! In every function here an output may be uninitialised, unless it is added to, and may be the very
//! same buffer as an input or another output. See [`product::apply`].

use std::ffi::c_int;

use crate::{
    count, list,
    product::{self, Mode},
    tables::{Table, matrix},
    with_base_form,
};

/// ISA-L's `gf_vect_mul` takes only multiples of this length.
const MULTIPLY_BLOCK: usize = 32;

/// Overwrites the outputs with the product of a matrix and the inputs.
///
/// # Safety
/// As for `ec_encode_data`.
unsafe fn encode(len: c_int, tables: *const Table, inputs: &[*const u8], outputs: &[*mut u8]) {
    // SAFETY: there is a table for each pair of an input and an output, and buffers of `len` bytes.
    unsafe {
        let tables = list(tables, inputs.len() * outputs.len());
        product::apply(
            matrix(tables, inputs.len(), 0),
            inputs,
            outputs,
            count(len),
            Mode::Overwrite,
        );
    }
}

/// Adds the share of input `index` of `k` to the outputs. There is no such share if `index` is not
/// below `k`.
///
/// # Safety
/// As for `ec_encode_data_update`.
unsafe fn update(
    len: c_int,
    (index, k): (c_int, c_int),
    tables: *const Table,
    input: *const u8,
    outputs: &[*mut u8],
) {
    if (0..k).contains(&index) {
        let (index, k) = (count(index), count(k));
        // SAFETY: each output has a row of k tables.
        let column = matrix(unsafe { list(tables, k * outputs.len()) }, k, index);
        // SAFETY: the buffers hold `len` bytes, and the outputs are initialised.
        unsafe { product::apply(column, &[input], outputs, count(len), Mode::Add) };
    }
}

with_base_form! {
    /// Overwrites the `rows` outputs with the product of a matrix and the `k` inputs.
    ///
    /// # Safety
    /// There are k·rows tables, and that many inputs and outputs of `len` bytes each.
    fn ec_encode_data | ec_encode_data_base(
        len: c_int,
        k: c_int,
        rows: c_int,
        tables: *const Table,
        inputs: *const *const u8,
        outputs: *const *mut u8,
    ) {
        // SAFETY: the lists have k and `rows` entries, and `encode` requires no more than this does.
        unsafe { encode(len, tables, list(inputs, count(k)), list(outputs, count(rows))) };
    }
}

with_base_form! {
    /// `ec_encode_data` for one output.
    ///
    /// # Safety
    /// As there, with one row.
    fn gf_vect_dot_prod | gf_vect_dot_prod_base(
        len: c_int,
        k: c_int,
        tables: *const Table,
        inputs: *const *const u8,
        output: *mut u8,
    ) {
        // SAFETY: the list has k entries, and there is one row of tables for the one output.
        unsafe { encode(len, tables, list(inputs, count(k)), &[output]) };
    }
}

with_base_form! {
    /// Adds the share of input `index` to the `rows` outputs.
    ///
    /// # Safety
    /// There are k·rows tables. The input and the `rows` outputs hold `len` bytes each.
    fn ec_encode_data_update | ec_encode_data_update_base(
        len: c_int,
        k: c_int,
        rows: c_int,
        index: c_int,
        tables: *const Table,
        input: *const u8,
        outputs: *const *mut u8,
    ) {
        // SAFETY: the list has `rows` entries, and `update` requires no more than this does.
        unsafe { update(len, (index, k), tables, input, list(outputs, count(rows))) };
    }
}

with_base_form! {
    /// `ec_encode_data_update` for one output.
    ///
    /// # Safety
    /// As there, with one row.
    fn gf_vect_mad | gf_vect_mad_base(
        len: c_int,
        k: c_int,
        index: c_int,
        tables: *const Table,
        input: *const u8,
        output: *mut u8,
    ) {
        // SAFETY: there is one row of tables for the one output.
        unsafe { update(len, (index, k), tables, input, &[output]) };
    }
}

with_base_form! {
    /// Overwrites the output with a multiple of the input, and returns 0. If `len` is no multiple of
    /// 32, it returns -1 and writes nothing.
    ///
    /// # Safety
    /// There is one table, and both buffers have `len` bytes.
    fn gf_vect_mul | gf_vect_mul_base(
        len: c_int,
        table: *const Table,
        input: *const u8,
        output: *mut u8,
    ) -> c_int {
        if !count(len).is_multiple_of(MULTIPLY_BLOCK) {
            return -1;
        }
        // SAFETY: the one table is the whole matrix of one input and one output.
        unsafe { encode(len, table, &[input], &[output]) };
        0
    }
}
