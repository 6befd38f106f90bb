//! Linear maps from some shards to others: all that the operations multiply with.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::{Matrix, Product};

use crate::Error;
use crate::buffer::{with_list, with_scratch};
use crate::format::{Format, Symbol};
use crate::grs::{Grs, lagrange};

/// The units of each shard that are unpacked at once.
const TILE: usize = 512;

/// Output r is the sum over the columns c of a coefficient times input c. Slices are runs of the format.
#[derive(Clone, Debug)]
pub struct Map<T: Format> {
    format: T,
    product: Product<T::Field>,
}

impl<T: Format> Map<T> {
    /// The map whose coefficients are given row after row.
    pub fn dense(
        format: &T,
        rows: usize,
        columns: usize,
        coefficients: &[Symbol<T>],
    ) -> Result<Self, Error> {
        let product = Product::new(format.field(), rows, columns, coefficients)?;
        Ok(Self { format: format.clone(), product })
    }

    /// The map from k `sources`, in any order, to `targets`, which may include sources. `len` is the
    /// units of each shard that a one-off map will be run on, and `None` for a map that is kept.
    pub fn between(
        format: &T,
        grs: &Grs<Symbol<T>>,
        sources: &[usize],
        targets: &[usize],
        _len: Option<usize>,
    ) -> Result<Self, Error> {
        with_rows(format, grs, sources, targets, |rows| {
            Self::dense(format, targets.len(), sources.len(), rows)
        })
    }

    /// [`between`](Self::between) and [`matches`](Self::matches) in one, which allocates nothing up to
    /// 256 shards.
    pub fn matches_between<'i, 'o, I, O>(
        format: &T,
        grs: &Grs<Symbol<T>>,
        sources: &[usize],
        targets: &[usize],
        inputs: impl IntoIterator<Item = &'i I>,
        expected: impl IntoIterator<Item = &'o O>,
    ) -> Result<bool, Error>
    where
        I: AsRef<[T::Unit]> + ?Sized + 'i,
        O: AsRef<[T::Unit]> + ?Sized + 'o,
    {
        with_rows(format, grs, sources, targets, |rows| {
            Self::matches_dense(format, targets.len(), sources.len(), rows, inputs, expected)
        })
    }

    /// [`dense`](Self::dense) and [`matches`](Self::matches) in one, which allocates nothing where units
    /// are symbols.
    pub fn matches_dense<'i, 'o, I, O>(
        format: &T,
        rows: usize,
        columns: usize,
        coefficients: &[Symbol<T>],
        inputs: impl IntoIterator<Item = &'i I>,
        expected: impl IntoIterator<Item = &'o O>,
    ) -> Result<bool, Error>
    where
        I: AsRef<[T::Unit]> + ?Sized + 'i,
        O: AsRef<[T::Unit]> + ?Sized + 'o,
    {
        if T::UNITS > 1 {
            return Self::dense(format, rows, columns, coefficients)?.matches(inputs, expected);
        }
        let matrix = Matrix::new(format.field(), rows, columns, coefficients)?;
        Ok(matrix.matches(readable::<T, _>(inputs), readable::<T, _>(expected))?)
    }

    pub fn format(&self) -> &T {
        &self.format
    }

    /// The number of outputs.
    pub fn rows(&self) -> usize {
        self.product.rows()
    }

    /// The number of inputs.
    pub fn columns(&self) -> usize {
        self.product.columns()
    }

    /// The planner's choice, for diagnostics.
    pub fn route(&self) -> &'static str {
        self.product.route()
    }

    /// Writes one output's coefficients, one for each input.
    pub fn write_row(&self, row: usize, coefficients: &mut [Symbol<T>]) {
        let columns = self.columns();
        coefficients.copy_from_slice(&self.product.coefficients()[row * columns..][..columns]);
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
        if T::UNITS == 1 {
            return Ok(self.product.apply(readable::<T, _>(inputs), writable::<T, _>(outputs))?);
        }
        self.unpacked(inputs, outputs, |inputs, outputs| self.product.apply(inputs, outputs))
    }

    /// Extends each of `outputs` by what [`apply`](Self::apply) would write.
    pub fn append<'i, 'o, I: AsRef<[T::Unit]> + ?Sized + 'i>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        outputs: impl IntoIterator<Item = &'o mut Vec<T::Unit>>,
    ) -> Result<(), Error> {
        let mut inputs = inputs.into_iter().map(I::as_ref).peekable();
        let len = inputs.peek().map_or(0, |input| input.len());
        let grow = |output: &'o mut Vec<T::Unit>| {
            let start = output.len();
            output.resize(start + len, T::Unit::default());
            &mut output[start..]
        };
        self.apply(inputs, outputs.into_iter().map(grow))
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
        if T::UNITS == 1 {
            let (inputs, expected) = (readable::<T, _>(inputs), readable::<T, _>(expected));
            return Ok(self.product.matches(inputs, expected)?);
        }
        let inputs: Vec<_> = inputs.into_iter().map(I::as_ref).collect();
        let expected: Vec<_> = expected.into_iter().map(O::as_ref).collect();
        for start in (0..inputs.first().map_or(0, |input| input.len())).step_by(TILE) {
            if !self.product.matches(&self.tile(&inputs, start), &self.tile(&expected, start))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Writes the first rows to `outputs`, and tells whether `expected` holds the others.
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
        let expected: Vec<_> = expected.into_iter().map(E::as_ref).collect();
        let mut predicted: Vec<_> = expected.iter().map(|run| run.to_vec()).collect();
        let mut all: Vec<_> = outputs.into_iter().map(O::as_mut).collect();
        all.extend(predicted.iter_mut().map(Vec::as_mut_slice));
        self.apply(inputs, all)?;
        Ok(predicted == expected)
    }

    /// Adds one input's share to `outputs`.
    pub fn accumulate_column<'o, O: AsMut<[T::Unit]> + ?Sized + 'o>(
        &self,
        column: usize,
        input: &[T::Unit],
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error> {
        if let Some(input) = T::as_symbols(input) {
            return Ok(self.product.accumulate_column(column, input, writable::<T, _>(outputs))?);
        }
        self.unpacked([input], outputs, |inputs, outputs| {
            self.product.accumulate_column(column, &inputs[0], outputs)
        })
    }

    /// Brings `outputs` up to date after one input has changed from `old` to `new`.
    pub fn accumulate_change<'o, O: AsMut<[T::Unit]> + ?Sized + 'o>(
        &self,
        column: usize,
        old: &[T::Unit],
        new: &[T::Unit],
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error> {
        if let (Some(old), Some(new)) = (T::as_symbols(old), T::as_symbols(new)) {
            let outputs = writable::<T, _>(outputs);
            return Ok(self.product.accumulate_change(column, old, new, outputs)?);
        }
        self.unpacked([old, new], outputs, |inputs, outputs| {
            self.product.accumulate_change(column, &inputs[0], &inputs[1], outputs)
        })
    }

    /// Runs `f` on the symbols of each tile, and packs the outputs again.
    fn unpacked<'i, 'o, I, O>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        outputs: impl IntoIterator<Item = &'o mut O>,
        f: impl Fn(&[Vec<Symbol<T>>], &mut [Vec<Symbol<T>>]) -> Result<(), gf_kernels::Error>,
    ) -> Result<(), Error>
    where
        I: AsRef<[T::Unit]> + ?Sized + 'i,
        O: AsMut<[T::Unit]> + ?Sized + 'o,
    {
        let inputs: Vec<_> = inputs.into_iter().map(I::as_ref).collect();
        let mut outputs: Vec<_> = outputs.into_iter().map(O::as_mut).collect();
        let lengths = inputs.iter().map(|run| run.len()).chain(outputs.iter().map(|run| run.len()));
        let len = crate::check::shard_len::<T>(lengths.enumerate())?;
        for start in (0..len.max(1)).step_by(TILE) {
            let mut symbols = self.tile(&outputs, start);
            f(&self.tile(&inputs, start), &mut symbols)?;
            for (output, symbols) in outputs.iter_mut().zip(&symbols) {
                self.format.pack(symbols, &mut output[start..len.min(start + TILE)]);
            }
        }
        Ok(())
    }

    fn tile(&self, runs: &[impl AsRef<[T::Unit]>], start: usize) -> Vec<Vec<Symbol<T>>> {
        let unpack = |run: &[T::Unit]| {
            let part = &run[start..run.len().min(start + TILE)];
            let mut symbols = vec![0.into(); part.len() / T::UNITS];
            self.format.unpack(part, &mut symbols);
            symbols
        };
        runs.iter().map(|run| unpack(run.as_ref())).collect()
    }
}

/// Calls `f` with the matrix that takes `sources` to `targets`.
fn with_rows<T: Format, R>(
    format: &T,
    grs: &Grs<Symbol<T>>,
    sources: &[usize],
    targets: &[usize],
    f: impl FnOnce(&[Symbol<T>]) -> Result<R, Error>,
) -> Result<R, Error> {
    let (field, k) = (format.field(), sources.len());
    with_scratch(targets.len() * k, |matrix| {
        with_list(2 * (k + targets.len()), |both| {
            let (points, weights) = both.split_at_mut(k + targets.len());
            grs.reweigh(field, sources, sources.iter().chain(targets).copied(), points, weights)?;
            lagrange(field, k, points, weights, matrix)
        })?;
        f(matrix)
    })
}

#[inline]
fn readable<'a, T: Format, I: AsRef<[T::Unit]> + ?Sized + 'a>(
    runs: impl IntoIterator<Item = &'a I>,
) -> impl Iterator<Item = &'a [Symbol<T>]> {
    runs.into_iter().map(|run| T::as_symbols(run.as_ref()).unwrap_or_default())
}

#[inline]
fn writable<'a, T: Format, O: AsMut<[T::Unit]> + ?Sized + 'a>(
    runs: impl IntoIterator<Item = &'a mut O>,
) -> impl Iterator<Item = &'a mut [Symbol<T>]> {
    runs.into_iter().map(|run| T::as_symbols_mut(run.as_mut()).unwrap_or_default())
}
