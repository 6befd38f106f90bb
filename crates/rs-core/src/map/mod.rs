//! Linear maps from some shards to others: all that the operations multiply with.
//!
//! A map is planned from a code's points as one prepared matrix or as a list of steps, whichever costs
//! less. `docs/mathematics.md` derives the methods.

mod cauchy;
mod cost;
mod extension;
mod planner;
mod subspaces;
#[cfg(test)]
mod tests;
mod transform;

use alloc::vec;
use alloc::vec::Vec;
use core::iter::empty;

use gf_kernels::Field;
use gf_kernels::steps::{self, Plan, Row, Steps};

use self::cost::Model;
use self::planner::{NARROW, Position};
use crate::Error;
use crate::buffer::{with_list, with_scratch};
use crate::format::{Format, Symbol};
use crate::grs::{Grs, lagrange};

/// With no more sources or targets than this, no transform beats a narrow map's matrix.
const FEW: usize = 4;
/// The bytes in a shard that a map is planned for, if it is kept or its shards are longer.
const TYPICAL_LEN: usize = 16 << 10;
/// Beside shards of this many bytes, planning takes no time.
const LONG_LEN: usize = 16 << 20;

/// Output r is the sum over the columns c of a coefficient times input c. Slices are runs of the format.
#[derive(Clone, Debug)]
pub struct Map<T: Format> {
    format: T,
    plan: Plan<T::Storage>,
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
        let plan = Plan::dense(format.storage(), rows, columns, coefficients)?;
        Ok(Self {
            format: format.clone(),
            plan,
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
        let listed = map
            .with_steps(len, true, &mut |steps, from| (Plan::steps(format.storage(), steps), from));
        let plan = match listed {
            Some((plan, 0)) => plan,
            Some((plan, from)) => map.with_matrix(|matrix| plan.or_dense_below(from, matrix))?,
            None => map.with_matrix(|matrix| {
                Plan::dense(format.storage(), targets.len(), sources.len(), matrix)
            })?,
        };
        Ok(Self { format: format.clone(), plan, coefficients: Coefficients::Lagrange(room) })
    }

    /// [`between`](Self::between) and [`matches`](Self::matches) in one, which allocates nothing up to
    /// 256 shards.
    pub fn matches_between(
        format: &T,
        grs: &Grs<Symbol<T>>,
        [sources, targets]: [&[usize]; 2],
        [inputs, expected]: [&[&[T::Unit]]; 2],
    ) -> Result<bool, Error> {
        let (count, len) = (sources.len() + targets.len(), inputs.first().map(|input| input.len()));
        with_list(2 * count, |room| {
            let map = Between::new(format, grs, [sources, targets], room)?;
            let mut run =
                |steps: &mut Steps, _| steps::matches(format.storage(), steps, inputs, expected);
            match map.with_steps(len, count > NARROW, &mut run) {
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

    /// The number of outputs.
    pub fn rows(&self) -> usize {
        self.plan.outputs()
    }

    /// The number of inputs.
    pub fn columns(&self) -> usize {
        self.plan.inputs()
    }

    /// The planner's choice, for diagnostics.
    pub fn route(&self) -> &'static str {
        self.plan.route()
    }

    /// Writes one output's coefficients, one for each input.
    pub fn write_row(&self, row: usize, coefficients: &mut [Symbol<T>]) {
        coefficients.iter_mut().enumerate().for_each(|(column, c)| *c = self.entry(row, column));
    }

    #[inline]
    fn entry(&self, row: usize, column: usize) -> Symbol<T> {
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
        Ok(self.plan.append(inputs, &mut outputs.into_iter().collect::<Vec<_>>())?)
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
        Ok(self.plan.run(inputs, outputs, expected.into_iter().map(E::as_ref))?)
    }

    /// Adds one input's share to `outputs`.
    pub fn accumulate_column<'o, O: AsMut<[T::Unit]> + ?Sized + 'o>(
        &self,
        column: usize,
        input: &[T::Unit],
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error> {
        self.add_share(column, input, None, outputs.into_iter().map(O::as_mut))
    }

    /// Brings `outputs` up to date after one input has changed from `old` to `new`.
    pub fn accumulate_change<'o, O: AsMut<[T::Unit]> + ?Sized + 'o>(
        &self,
        column: usize,
        old: &[T::Unit],
        new: &[T::Unit],
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error> {
        self.add_share(column, new, Some(old), outputs.into_iter().map(O::as_mut))
    }

    fn add_share<'o>(
        &self,
        column: usize,
        input: &[T::Unit],
        old: Option<&[T::Unit]>,
        outputs: impl Iterator<Item = &'o mut [T::Unit]>,
    ) -> Result<(), Error> {
        if column >= self.columns() {
            return Err(gf_kernels::Error::NoSuchColumn { column, columns: self.columns() }.into());
        }
        with_list(self.rows(), |factors| {
            factors.iter_mut().enumerate().for_each(|(row, c)| *c = self.entry(row, column));
            Ok(steps::add_multiples(self.format.storage(), factors, input, old, outputs)?)
        })
    }
}

/// A map between positions of a code, before it is planned.
struct Between<'a, T: Format> {
    format: &'a T,
    grs: &'a Grs<Symbol<T>>,
    sources: &'a [usize],
    targets: &'a [usize],
    /// As in [`Coefficients::Lagrange`].
    points: &'a [Symbol<T>],
    weights: &'a [Symbol<T>],
}

impl<'a, T: Format> Between<'a, T> {
    /// Fills `room` with the points and then the weights.
    fn new(
        format: &'a T,
        grs: &'a Grs<Symbol<T>>,
        [sources, targets]: [&'a [usize]; 2],
        room: &'a mut [Symbol<T>],
    ) -> Result<Self, Error> {
        let (points, weights) = room.split_at_mut(sources.len() + targets.len());
        grs.reweigh(
            format.field(),
            sources,
            sources.iter().chain(targets).copied(),
            points,
            weights,
        )?;
        with_list(grs.points.len(), |is_source: &mut [bool]| {
            sources.iter().for_each(|&source| is_source[source] = true);
            let weights = weights[sources.len()..].iter_mut().zip(targets);
            weights
                .filter(|(_, target)| is_source[**target])
                .for_each(|(weight, _)| *weight = 0.into());
        });
        Ok(Self { format, grs, sources, targets, points, weights })
    }

    fn with_matrix<R>(
        &self,
        f: impl FnOnce(&[Symbol<T>]) -> Result<R, gf_kernels::Error>,
    ) -> Result<R, Error> {
        let k = self.sources.len();
        with_scratch(self.targets.len() * k, |matrix| {
            lagrange(self.format.field(), k, self.points, self.weights, matrix)?;
            Ok(f(matrix)?)
        })
    }

    /// Calls `f` with a list of steps and the bytes in a shard from which it beats the matrix, if any does.
    #[inline]
    fn with_steps<R>(
        &self,
        len: Option<usize>,
        may_allocate: bool,
        f: &mut dyn FnMut(&mut Steps, usize) -> R,
    ) -> Option<R> {
        let (k, wanted) = (self.sources.len(), self.targets.len());
        let is_narrow = k + wanted <= NARROW;
        // A narrow code has more rows only if targets repeat its sources. Steps would then need the heap.
        let must_not_allocate = !is_narrow && self.grs.points.len() <= NARROW;
        if wanted == 0 || is_narrow && k.min(wanted) <= FEW || must_not_allocate {
            return None;
        }
        let is_small = |len| !self.model(Some(len), LONG_LEN).repays_planning(wanted, k);
        if is_narrow && len.is_some_and(is_small) {
            return None;
        }
        self.plan_steps(len, may_allocate, f)
    }

    /// For shards of `len` units, but no more than `most` bytes.
    fn model(&self, len: Option<usize>, most: usize) -> Model {
        Model {
            profile: steps::profile(self.format.field()),
            symbol: size_of::<Symbol<T>>(),
            len: len.map_or(most, |len| (len * size_of::<T::Unit>()).clamp(1, most)),
            once: len.is_some(),
        }
    }

    #[inline(never)]
    fn plan_steps<R>(
        &self,
        len: Option<usize>,
        may_allocate: bool,
        f: &mut dyn FnMut(&mut Steps, usize) -> R,
    ) -> Option<R> {
        let (k, field) = (self.sources.len(), steps::logarithms(self.format.field())?);
        let model = self.model(len, TYPICAL_LEN);
        let mut steps = Steps::new(model.profile, k, self.targets.len(), may_allocate);
        let from = with_list(self.points.len(), |positions: &mut [Position]| {
            let narrow = |symbol: Symbol<T>| symbol.into() as u16;
            for (i, &shard) in self.sources.iter().chain(self.targets).enumerate() {
                positions[i] = Position {
                    point: narrow(self.points[i]),
                    weight: narrow(self.weights[i]),
                    data_weight: narrow(self.grs.weights[shard]),
                    is_data: shard < k,
                    row: if i < k { Row::Input(i as u32) } else { Row::Output((i - k) as u32) },
                };
            }
            planner::plan(&model, field, positions.split_at_mut(k).into(), &mut steps)
        })?;
        (!steps.overflowed()).then(|| f(&mut steps, from))
    }
}
