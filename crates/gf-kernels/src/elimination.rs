//! The one step of Gauss-Jordan elimination, from which the workspace's inversions, ranks and searches are built.

use crate::{Error, Field};

/// Divides `pivot_row` by `pivot`, and subtracts from each of the `others` its entry times the result.
///
/// `pivot` and the entries are the rows' values in the pivot's column, so that column becomes 1 in the pivot
/// row and 0 in the others. The slices may leave it out, and any columns that the caller is done with.
///
/// # Errors
///
/// [`Error::UnequalLengths`].
///
/// # Panics
///
/// If `pivot` is zero.
#[inline]
pub fn eliminate<'r, F: Field>(
    field: &F,
    (pivot, pivot_row): (F::Symbol, &mut [F::Symbol]),
    others: impl Iterator<Item = (F::Symbol, &'r mut [F::Symbol])>,
) -> Result<(), Error> {
    field.scale_slice(field.inv(pivot).expect("a pivot is not zero"), pivot_row);
    for (entry, row) in others.filter(|(entry, _)| *entry != 0.into()) {
        field.mul_add_slice(field.neg(entry), pivot_row, row)?;
    }
    Ok(())
}
