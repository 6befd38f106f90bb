//! Linear maps from some shards to others: all that the operations multiply with.
//!
//! A map is planned from a code's points as one prepared matrix or as a list of steps, whichever costs
//! less: `choice.rs` decides. `docs/mathematics.md` derives the methods.

mod between;
mod binary;
mod cauchy;
mod choice;
mod cost;
mod extension;
mod prime;
mod subspaces;
#[cfg(test)]
mod tests;
mod transform;

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::iter::empty;

use gf_kernels::Field;
use gf_kernels::steps::{self, Hints, Operator, Steps};

use self::between::Between;
use self::choice::Purpose;
pub use self::prime::MAX_ENTRIES as MAX_BLOCK_ENTRIES;
use crate::Error;
use crate::buffer::with_list;
use crate::format::{Format, Symbol};
use crate::grs::Grs;

/// Output r is the sum over the columns c of a coefficient times input c. Slices are runs of the format.
#[derive(Clone, Debug)]
pub struct Map<T: Format> {
    format: T,
    operator: Operator<T::Storage>,
    coefficients: Coefficients<Symbol<T>>,
}

#[derive(Clone, Debug)]
enum Coefficients<S> {
    /// Row after row.
    Matrix(Vec<S>),
    /// The points of the sources and targets, and then their weights with respect to the sources. A
    /// target that is a source has the weight zero, since no other source counts towards it.
    Lagrange(Vec<S>),
}

impl<T: Format> Map<T> {
    /// The map whose coefficients are given row after row.
    pub fn dense(
        format: &T,
        rows: usize,
        columns: usize,
        coefficients: &[Symbol<T>],
    ) -> Result<Self, Error> {
        let operator = Operator::dense(format.storage(), rows, columns, coefficients)?;
        Ok(Self {
            format: format.clone(),
            operator,
            coefficients: Coefficients::Matrix(coefficients.into()),
        })
    }

    /// The map from k `sources`, in any order, to `targets`, which may repeat and include sources. `len`
    /// is the units of each shard that a one-off map will be run on, and `None` for a map that is kept.
    pub fn between(
        format: &T,
        grs: &Grs<Symbol<T>>,
        sources: &[usize],
        targets: &[usize],
        len: Option<usize>,
    ) -> Result<Self, Error> {
        let mut room = vec![Symbol::<T>::default(); 2 * (sources.len() + targets.len())];
        let map = Between::new(format, grs, [sources, targets], &mut room)?;
        let purpose = len.map_or(Purpose::Keep, Purpose::RunOnce);
        let listed = map.with_best_steps(purpose, &mut |steps, from| {
            (Operator::steps(format.storage(), steps), from)
        });
        let operator = match listed {
            Some((operator, 0)) => operator,
            Some((operator, from)) => {
                map.with_matrix(|matrix| operator.or_dense_below(from, matrix))?
            }
            None => map.with_matrix(|matrix| {
                Operator::dense(format.storage(), targets.len(), sources.len(), matrix)
            })?,
        };
        Ok(Self { format: format.clone(), operator, coefficients: Coefficients::Lagrange(room) })
    }

    /// [`between`](Self::between) and [`matches`](Self::matches) in one, which allocates nothing up to
    /// 256 shards.
    pub fn matches_between(
        format: &T,
        grs: &Grs<Symbol<T>>,
        [sources, targets]: [&[usize]; 2],
        [inputs, expected]: [&[&[T::Unit]]; 2],
    ) -> Result<bool, Error> {
        let (count, len) =
            (sources.len() + targets.len(), inputs.first().map_or(0, |input| input.len()));
        with_list(2 * count, |room| {
            let map = Between::new(format, grs, [sources, targets], room)?;
            let mut run =
                |steps: &mut Steps, _| steps::matches(format.storage(), steps, inputs, expected);
            match map.with_best_steps(Purpose::CompareOnce(len), &mut run) {
                Some(same) => Ok(same?),
                None => map.with_matrix(|matrix| {
                    steps::matrix_matches(format.storage(), matrix, inputs, expected)
                }),
            }
        })
    }

    /// [`dense`](Self::dense) and [`matches`](Self::matches) in one, which allocates nothing.
    pub fn matches_dense(
        format: &T,
        coefficients: &[Symbol<T>],
        [inputs, expected]: [&[&[T::Unit]]; 2],
    ) -> Result<bool, Error> {
        Ok(steps::matrix_matches(format.storage(), coefficients, inputs, expected)?)
    }

    pub fn format(&self) -> &T {
        &self.format
    }

    pub fn hints(&self) -> Hints {
        self.operator.hints
    }

    pub fn hints_mut(&mut self) -> &mut Hints {
        &mut self.operator.hints
    }

    /// The same map, for outputs that are read at once.
    pub fn with_hot_outputs(mut self: Arc<Self>) -> Arc<Self> {
        if self.hints().cold {
            Arc::make_mut(&mut self).hints_mut().cold = false;
        }
        self
    }

    /// The number of outputs.
    pub fn rows(&self) -> usize {
        self.operator.outputs()
    }

    /// The number of inputs.
    pub fn columns(&self) -> usize {
        self.operator.inputs()
    }

    /// The planner's choice, for diagnostics.
    pub fn route(&self) -> &'static str {
        self.operator.route()
    }

    /// Writes one output's coefficients, one for each input.
    pub fn write_row(&self, row: usize, coefficients: &mut [Symbol<T>]) {
        coefficients.iter_mut().enumerate().for_each(|(column, c)| *c = self.entry(row, column));
    }

    /// The coefficient of one input in one output.
    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> Symbol<T> {
        let (field, k) = (self.format().field(), self.columns());
        match &self.coefficients {
            Coefficients::Matrix(matrix) => matrix[row * k + column],
            Coefficients::Lagrange(both) => {
                let (points, weights) = both.split_at(both.len() / 2);
                let below = field.mul(weights[column], field.sub(points[k + row], points[column]));
                field.inv(below).map_or(1.into(), |inverse| field.mul(weights[k + row], inverse))
            }
        }
    }

    /// Overwrites `outputs`. Wrong counts or lengths are an error, and nothing is then written.
    #[inline]
    pub fn apply<'i, 'o, I, O>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error>
    where
        I: AsRef<[T::Unit]> + ?Sized + 'i,
        O: AsMut<[T::Unit]> + ?Sized + 'o,
    {
        self.apply_checked(inputs, outputs, empty::<&[T::Unit]>()).map(drop)
    }

    /// Extends each of `outputs` by what [`apply`](Self::apply) would write.
    pub fn append<'o>(
        &self,
        inputs: &[&[T::Unit]],
        outputs: impl IntoIterator<Item = &'o mut Vec<T::Unit>>,
    ) -> Result<(), Error> {
        Ok(self.operator.append(inputs, &mut outputs.into_iter().collect::<Vec<_>>())?)
    }

    /// Whether `expected` holds exactly what [`apply`](Self::apply) would write.
    #[inline]
    pub fn matches<'i, 'o, I, O>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        expected: impl IntoIterator<Item = &'o O>,
    ) -> Result<bool, Error>
    where
        I: AsRef<[T::Unit]> + ?Sized + 'i,
        O: AsRef<[T::Unit]> + ?Sized + 'o,
    {
        self.apply_checked(inputs, empty::<&mut [T::Unit]>(), expected)
    }

    /// Writes the first rows to `outputs`, and tells whether `expected` holds the others. If it does not,
    /// the outputs may be partly written.
    #[inline]
    pub fn apply_checked<'i, 'o, 'e, I, O, E>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        outputs: impl IntoIterator<Item = &'o mut O>,
        expected: impl IntoIterator<Item = &'e E>,
    ) -> Result<bool, Error>
    where
        I: AsRef<[T::Unit]> + ?Sized + 'i,
        O: AsMut<[T::Unit]> + ?Sized + 'o,
        E: AsRef<[T::Unit]> + ?Sized + 'e,
    {
        let (inputs, outputs) =
            (inputs.into_iter().map(I::as_ref), outputs.into_iter().map(O::as_mut));
        Ok(self.operator.run(inputs, outputs, expected.into_iter().map(E::as_ref))?)
    }
}
