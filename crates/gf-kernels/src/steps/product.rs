//! A product that is prepared afresh, on slices in any storage.

use super::Storage;
use crate::product::{gather, readable, writable};
use crate::{Error, Field, Matrix};

/// [`Matrix::accumulate`], with a row of `coefficients` for each output and a column for each input.
///
/// # Errors
///
/// [`Error::MatrixShape`] and [`Error::UnequalLengths`], with nothing written.
pub fn add_product<'i, 'o, T: Storage>(
    storage: &T,
    coefficients: &[<T::Field as Field>::Symbol],
    inputs: impl ExactSizeIterator<Item = &'i [T::Unit]>,
    outputs: impl ExactSizeIterator<Item = &'o mut [T::Unit]>,
) -> Result<(), Error> {
    let (rows, columns) = (outputs.len(), inputs.len());
    let matrix = Matrix::new(storage.field(), rows, columns, coefficients)?;
    let (inputs, outputs) = ((readable(inputs), columns), (writable(outputs), rows));
    // SAFETY: the slices are borrowed, the outputs mutably, and `gather` holds their counts to the matrix's.
    unsafe { gather(storage, inputs, outputs, |slices| matrix.run(slices, true)) }.map(drop)
}
