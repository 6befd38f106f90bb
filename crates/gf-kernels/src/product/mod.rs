//! The prepared many-in, many-out product.

mod bounce;
mod distance;
mod matrix;
pub(crate) mod prepared;
mod slices;

use alloc::vec::Vec;
use core::fmt;

pub use matrix::Matrix;
pub(crate) use matrix::scale_one;

pub(crate) use self::distance::{Cold, MEMORY_FROM};
use self::prepared::Prepared;
pub(crate) use self::slices::{Borrowed, Slices, gather, readable, writable};
use crate::{Backend, Error, Field};

/// A fixed matrix, prepared for multiplying by slices: output r is the sum over the columns c of
/// `coefficient(r, c) · input c`, symbol by symbol.
///
/// Building it looks for structure that saves multiplications, and picks the [`route`](Self::route) with
/// the fewest operations on the field's backend. Every route gives the same symbols.
///
/// Its methods allocate nothing up to 8,192 slices in all.
///
/// ```
/// use gf_kernels::{Gf256, Product};
///
/// let product = Product::new(&Gf256::default(), 2, 3, &[1, 1, 1, 1, 2, 4])?;
/// let inputs = [vec![1, 0], vec![2, 0], vec![4, 1]];
/// let mut outputs = [vec![0; 2], vec![0; 2]];
/// product.apply(&inputs, &mut outputs)?;
/// assert_eq!(outputs, [[7, 1], [21, 4]]);
/// assert!(product.matches(&inputs, &outputs)?);
/// # Ok::<(), gf_kernels::Error>(())
/// ```
#[derive(Clone)]
pub struct Product<F: Field> {
    field: F,
    coefficients: Vec<F::Symbol>,
    /// Prepared by `field`'s kernels.
    prepared: Prepared,
}

impl<F: Field> Product<F> {
    /// Prepares the matrix whose `coefficients` are given row after row.
    ///
    /// # Errors
    ///
    /// [`Error::MatrixShape`] if there are no columns, or not `rows * columns` coefficients.
    pub fn new(
        field: &F,
        rows: usize,
        columns: usize,
        coefficients: &[F::Symbol],
    ) -> Result<Self, Error> {
        Matrix::new(field, rows, columns, coefficients)?;
        let prepared = Prepared::new(field, rows, columns, coefficients);
        Ok(Self { field: field.clone(), coefficients: coefficients.into(), prepared })
    }

    /// The same matrix, planned again for another backend.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        let (rows, columns, field) =
            (self.rows(), self.columns(), self.field.with_backend(backend));
        let prepared = Prepared::new(&field, rows, columns, &self.coefficients);
        Self { field, prepared, coefficients: self.coefficients }
    }

    /// The field, with its backend.
    pub fn field(&self) -> &F {
        &self.field
    }

    /// The number of outputs.
    pub fn rows(&self) -> usize {
        self.prepared.shape.rows
    }

    /// The number of inputs.
    pub fn columns(&self) -> usize {
        self.prepared.shape.columns
    }

    /// The matrix, row after row.
    pub fn coefficients(&self) -> &[F::Symbol] {
        &self.coefficients
    }

    /// The planner's choice, for diagnostics. Names and choices may change between releases.
    ///
    /// - `plain`: one multiplication for each coefficient.
    /// - `2x2` and `4x4`: the matrix is made of blocks whose entry depends on row ⊕ column.
    /// - `xor`: one row of ones, over a binary field.
    pub fn route(&self) -> &'static str {
        self.prepared.route()
    }

    /// Overwrites `outputs` with the matrix times `inputs`.
    ///
    /// # Errors
    ///
    /// [`Error::InputCount`], [`Error::OutputCount`] and [`Error::UnequalLengths`].
    pub fn apply<'i, 'o, I, O>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error>
    where
        I: AsRef<[F::Symbol]> + ?Sized + 'i,
        O: AsMut<[F::Symbol]> + ?Sized + 'o,
    {
        // SAFETY: the slices are borrowed for the call, the outputs mutably.
        unsafe { self.run(readable(inputs), writable(outputs), false) }.map(drop)
    }

    /// Adds the matrix times `inputs` to `outputs`.
    ///
    /// # Errors
    ///
    /// [`Error::InputCount`], [`Error::OutputCount`] and [`Error::UnequalLengths`].
    pub fn accumulate<'i, 'o, I, O>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error>
    where
        I: AsRef<[F::Symbol]> + ?Sized + 'i,
        O: AsMut<[F::Symbol]> + ?Sized + 'o,
    {
        // SAFETY: the slices are borrowed for the call, the outputs mutably.
        unsafe { self.run(readable(inputs), writable(outputs), true) }.map(drop)
    }

    /// Whether `expected` holds exactly what [`apply`](Self::apply) would write. It stops at the first
    /// difference, and an expected symbol outside the field is one.
    ///
    /// # Errors
    ///
    /// [`Error::InputCount`], [`Error::OutputCount`] and [`Error::UnequalLengths`].
    pub fn matches<'i, 'o, I, O>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        expected: impl IntoIterator<Item = &'o O>,
    ) -> Result<bool, Error>
    where
        I: AsRef<[F::Symbol]> + ?Sized + 'i,
        O: AsRef<[F::Symbol]> + ?Sized + 'o,
    {
        // SAFETY: the slices are borrowed for the call, and nothing is added.
        unsafe { self.run(readable(inputs), readable(expected), false) }
    }

    /// Adds one input's share to `outputs`, for inputs that arrive one at a time.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchColumn`], [`Error::OutputCount`] and [`Error::UnequalLengths`].
    pub fn accumulate_column<'o, O: AsMut<[F::Symbol]> + ?Sized + 'o>(
        &self,
        column: usize,
        input: &[F::Symbol],
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error> {
        self.matrix()?.add_column(&self.field, column, input, None, outputs)
    }

    /// Brings `outputs` up to date after one input has changed from `old` to `new`.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchColumn`], [`Error::OutputCount`] and [`Error::UnequalLengths`].
    pub fn accumulate_change<'o, O: AsMut<[F::Symbol]> + ?Sized + 'o>(
        &self,
        column: usize,
        old: &[F::Symbol],
        new: &[F::Symbol],
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error> {
        self.matrix()?.add_column(&self.field, column, new, Some(old), outputs)
    }

    fn matrix(&self) -> Result<Matrix<'_, F>, Error> {
        Matrix::new(&self.field, self.rows(), self.columns(), &self.coefficients)
    }

    /// # Safety
    ///
    /// As for [`gather`]. If `add` is set, the outputs must be readable and writable.
    #[inline]
    unsafe fn run(
        &self,
        inputs: impl Iterator<Item = Borrowed<F::Symbol>>,
        outputs: impl Iterator<Item = Borrowed<F::Symbol>>,
        add: bool,
    ) -> Result<bool, Error> {
        let (field, inputs, outputs) =
            (&self.field, (inputs, self.columns()), (outputs, self.rows()));
        // SAFETY: the caller vouches for the slices, `gather` checks their counts, and this field
        // prepared the matrix.
        unsafe {
            gather(field, inputs, outputs, |slices| {
                if !add {
                    slices.probe(field);
                }
                self.prepared.run(field, slices, add)
            })
        }
    }
}

impl<F: Field> fmt::Debug for Product<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Product")
            .field("field", &self.field)
            .field("rows", &self.rows())
            .field("columns", &self.columns())
            .field("route", &self.route())
            .finish_non_exhaustive()
    }
}
