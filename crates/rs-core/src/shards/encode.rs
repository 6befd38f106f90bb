//! Computing parity, and keeping it up to date.

use gf_kernels::{Field, Product};

use super::{ReedSolomon, check, parallel};
use crate::Error;

impl<F: Field> ReedSolomon<F> {
    /// Overwrites the m `parity` shards with the parity of the k `data` shards.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::UnequalLengths`] and [`Error::SymbolOutsideField`].
    pub fn encode<D, P>(&self, data: &[D], parity: &mut [P]) -> Result<(), Error>
    where
        D: AsRef<[F::Symbol]>,
        P: AsMut<[F::Symbol]>,
    {
        multiply(&self.parity, (data, |i| i), (parity, |i| self.data_shards() + i))
    }

    /// Brings `parity` up to date after data shard `index` has changed from `old` to `new`, without
    /// reading the other data shards.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::ShardCount`], [`Error::UnequalLengths`] and
    /// [`Error::SymbolOutsideField`].
    pub fn update<P: AsMut<[F::Symbol]>>(
        &self,
        index: usize,
        old: &[F::Symbol],
        new: &[F::Symbol],
        parity: &mut [P],
    ) -> Result<(), Error> {
        check::index(index, self.data_shards())?;
        let lengths = self.parity_lengths(parity)?;
        check::common_len([(index, old.len())].into_iter().chain(lengths))?;
        self.update_at(index, 0, old, new, parity)
    }

    /// As [`update`](Self::update), for a change to the part of the shard that starts at `offset`. `old`
    /// and `new` hold only that part, and `parity` holds whole shards.
    ///
    /// # Errors
    ///
    /// Those of [`update`](Self::update), and [`Error::DoesNotFit`] if the part ends past the shards.
    pub fn update_at<P: AsMut<[F::Symbol]>>(
        &self,
        index: usize,
        offset: usize,
        old: &[F::Symbol],
        new: &[F::Symbol],
        parity: &mut [P],
    ) -> Result<(), Error> {
        check::index(index, self.data_shards())?;
        let len = check::common_len([(index, old.len()), (index, new.len())].into_iter())?;
        let available = check::common_len(self.parity_lengths(parity)?)?;
        let needed = offset.saturating_add(len);
        if needed > available && !parity.is_empty() {
            return Err(Error::DoesNotFit { needed, available });
        }
        let parts = parity.iter_mut().map(|shard| &shard.as_mut()[offset..needed]);
        let read =
            [(index, old), (index, new)].into_iter().chain((self.data_shards()..).zip(parts));
        check::symbols(self.field(), read).map_err(|mut error| {
            if let Error::SymbolOutsideField { offset: in_part, .. } = &mut error {
                *in_part = in_part.saturating_add(offset);
            }
            error
        })?;
        let parts = parity.iter_mut().map(|shard| &mut shard.as_mut()[offset..needed]);
        Ok(self.parity.accumulate_change(index, old, new, parts)?)
    }

    fn parity_lengths<P: AsMut<[F::Symbol]>>(
        &self,
        parity: &mut [P],
    ) -> Result<impl Iterator<Item = (usize, usize)>, Error> {
        check::count(self.parity_shards(), parity.len())?;
        Ok((self.data_shards()..).zip(parity.iter_mut().map(|shard| shard.as_mut().len())))
    }
}

/// Checks two shard lists against `product`, then applies it. With each list comes the map from its
/// positions to indices in the stripe, for errors.
#[inline]
pub(super) fn multiply<F: Field, I: AsRef<[F::Symbol]>, O: AsMut<[F::Symbol]>>(
    product: &Product<F>,
    (inputs, input_index): (&[I], impl Fn(usize) -> usize),
    (outputs, output_index): (&mut [O], impl Fn(usize) -> usize),
) -> Result<(), Error> {
    let (field, len) = (product.field(), inputs.first().map_or(0, |input| input.as_ref().len()));
    // The product checks counts and lengths too, so a sound call on one thread need not pay twice.
    if parallel::pieces(inputs.len() + outputs.len(), len) == 1
        && check::all_inside(field, inputs)
        && product.apply(inputs, &mut *outputs).is_ok()
    {
        return Ok(());
    }
    check::count(product.columns(), inputs.len())?;
    check::count(product.rows(), outputs.len())?;
    let read = inputs.iter().enumerate().map(|(i, input)| (input_index(i), input.as_ref()));
    let written = outputs.iter_mut().enumerate().map(|(i, o)| (output_index(i), o.as_mut().len()));
    let len = check::common_len(read.clone().map(|(i, input)| (i, input.len())).chain(written))?;
    check::symbols(field, read)?;
    parallel::apply(product, len, inputs.iter().map(I::as_ref), outputs.iter_mut().map(O::as_mut))
}
