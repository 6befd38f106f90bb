//! The codec on a caller's evaluation points.

use alloc::sync::Arc;

use gf_kernels::Field;
use gf_kernels::prime::{self, is_prime};

use super::{ReedSolomon, check_shape};
use crate::code::Code;
use crate::grs::{Cosets, Grs};
use crate::map::MAX_BLOCK_ENTRIES;
use crate::{Error, progression};

impl<F: Field> ReedSolomon<F> {
    /// The code in which shard i holds a polynomial's values at `points[i]`, and the first `k` are the data.
    ///
    /// Over GF(p), the points may lie on cosets of a group of 2ʲ roots of unity, in any order, so long as
    /// they fill a quarter of those cosets. Encoding, checking and recovery then take O(n log n) a column,
    /// and correcting e errors O(n log n + e log² e). With up to 4,096 cosets, k · m has no limit. Data on a
    /// group and parity on a coset of it is the *low-degree extension* of proof systems such as Plonky3.
    /// Past k · m = 2²⁴, [`Reach::Joint`](crate::Reach::Joint) does no more than the default, and
    /// [`parity_matrix`](Self::parity_matrix) still takes 4 · k · m bytes.
    ///
    /// Any other points cost what those of [`with_field`](Self::with_field) do, and have its limits.
    ///
    /// ```
    /// use rs_core::{Field, PrimeField, ReedSolomon};
    ///
    /// let field = PrimeField::new(2_013_265_921)?; // BabyBear
    /// let root = field.pow(31, (field.order() - 1) / 1024);
    /// let coset = |shift| (0..1024).map(move |i| (shift, i));
    /// let points: Vec<u32> =
    ///     coset(1).chain(coset(31)).map(|(shift, i)| field.mul(shift, field.pow(root, i))).collect();
    /// let code = ReedSolomon::with_points(field, &points, 1024)?;
    ///
    /// // The data is the polynomial x, so the parity is its own points too.
    /// let mut parity = vec![[0]; 1024];
    /// code.encode(points[..1024].as_chunks::<1>().0, &mut parity)?;
    /// assert_eq!(parity.as_flattened(), &points[1024..]);
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`with_field`](Self::with_field), [`Error::MessageSize`] if there are fewer than `k` points,
    /// and [`Error::NotInField`] or [`Error::RepeatedPoint`] for a bad point.
    pub fn with_points(field: F, points: &[F::Symbol], k: usize) -> Result<Self, Error> {
        let n = points.len();
        let shape = check_shape(&field, k, n.checked_sub(k).ok_or(Error::MessageSize { n, k })?);
        if !matches!(shape, Err(Error::MatrixTooLarge { .. })) {
            shape.clone()?;
        }
        progression::check_distinct(&field, points)?;
        let mut cosets = None;
        if const { is_prime::<F>() } {
            cosets = Cosets::of_power_of_two(prime::field(&field), prime::words(points))?;
        }
        if cosets.as_ref().is_none_or(|all| all.leaders.len().pow(2) > MAX_BLOCK_ENTRIES) {
            shape?;
        }
        let grs = Grs::on_cosets(&field, points.to_vec(), k, cosets.map(Arc::new))?;
        Ok(Self { code: Code::from_points(&field, grs)?, layout: None })
    }
}
