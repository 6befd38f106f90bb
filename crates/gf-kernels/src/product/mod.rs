//! The prepared many-in, many-out product, and the planner that picks its route.

mod fft;
mod matrix;
mod packed;
mod slices;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

pub use matrix::Matrix;
pub(crate) use matrix::scale_one;

use self::fft::Fft;
use self::packed::Packed;
use self::slices::{Slices, gather, readable, writable};
use crate::kernel::Mode;
use crate::{Backend, Error, Field};

/// A fixed matrix, prepared for multiplying by slices: output r is the sum over the columns c of
/// `coefficient(r, c) · input c`, symbol by symbol.
///
/// Building it looks for structure that saves multiplications, and picks the [`route`](Self::route) with
/// the fewest operations on the field's backend. Every route gives the same symbols.
///
/// Its methods allocate nothing up to 8,192 slices in all. The `fft` route takes up to 70 KiB of stack.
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
    rows: usize,
    columns: usize,
    coefficients: Vec<F::Symbol>,
    /// Prepared by `field`'s kernels.
    route: Route,
}

#[derive(Clone)]
enum Route {
    Fused(Packed),
    Fft(Box<Fft>),
}

impl Route {
    fn plan<F: Field>(field: &F, rows: usize, columns: usize, matrix: &[F::Symbol]) -> Self {
        let traits = &field.kernels().profile().traits;
        let shape =
            packed::cheapest(traits, rows, columns, |shape| packed::has_blocks(shape, matrix));
        match Fft::plan(field, rows, columns, matrix, packed::cost(traits, shape)) {
            Some(fft) => Self::Fft(Box::new(fft)),
            None => Self::Fused(Packed::with_shape(field, shape, matrix)),
        }
    }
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
        let route = Route::plan(field, rows, columns, coefficients);
        Ok(Self { field: field.clone(), rows, columns, coefficients: coefficients.into(), route })
    }

    /// The same matrix, planned again for another backend.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        let field = self.field.with_backend(backend);
        let route = Route::plan(&field, self.rows, self.columns, &self.coefficients);
        Self { field, route, ..self }
    }

    /// The field, with its backend.
    pub fn field(&self) -> &F {
        &self.field
    }

    /// The number of outputs.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of inputs.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The matrix, row after row.
    pub fn coefficients(&self) -> &[F::Symbol] {
        &self.coefficients
    }

    /// The planner's choice, for diagnostics. Names and choices may change between releases.
    ///
    /// - `plain`: one multiplication for each coefficient.
    /// - `2x2` and `4x4`: the matrix is made of blocks whose entry depends on row ⊕ column.
    /// - `fft`: up to a factor for each row and column, it takes a polynomial's values at 0, 1, 2, … to
    ///   its values at the points that follow.
    pub fn route(&self) -> &'static str {
        match &self.route {
            Route::Fused(packed) => ["plain", "2x2", "4x4"][packed.shape.block / 2],
            Route::Fft(_) => "fft",
        }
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
        // SAFETY: the outputs are writable.
        unsafe { self.run(readable(inputs), writable(outputs), Mode::Store) }.map(drop)
    }

    /// Adds the matrix times `inputs` to `outputs`. In place of the `fft` route, it takes the plain one.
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
        if let Route::Fft(_) = self.route {
            return self.matrix()?.accumulate(inputs, outputs);
        }
        // SAFETY: the outputs are writable, and the route is the fused one.
        unsafe { self.run(readable(inputs), writable(outputs), Mode::Add) }.map(drop)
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
        // SAFETY: a comparison writes nothing.
        unsafe { self.run(readable(inputs), readable(expected), Mode::Compare) }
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
        self.matrix()?.column(column)?.write([input], outputs, Mode::Add, false)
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
        self.matrix()?.column(column)?.write([new, old], outputs, Mode::Add, true)
    }

    fn matrix(&self) -> Result<Matrix<'_, F>, Error> {
        Matrix::new(&self.field, self.rows, self.columns, &self.coefficients)
    }

    /// # Safety
    ///
    /// The slices must come from [`readable`] and, unless comparing, the outputs from [`writable`]. Only
    /// the fused route can add.
    #[inline]
    unsafe fn run(
        &self,
        inputs: impl Iterator<Item = *mut [F::Symbol]>,
        outputs: impl Iterator<Item = *mut [F::Symbol]>,
        mode: Mode,
    ) -> Result<bool, Error> {
        gather((inputs, self.columns), (outputs, self.rows), |slices: &Slices<'_, F::Symbol>| {
            // SAFETY: the caller's promise; `gather` checked the counts and lengths, and `field`
            // prepared the route.
            slices.aligned(|range| unsafe {
                match &self.route {
                    Route::Fused(packed) => {
                        let job = slices.job(packed.shape, packed.words().as_ptr(), mode, &range);
                        self.field.kernels().product(&self.field, &job, range)
                    }
                    Route::Fft(fft) => fft.run(&self.field, slices, mode, range),
                }
            })
        })
    }
}

impl<F: Field> fmt::Debug for Product<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Product")
            .field("field", &self.field)
            .field("rows", &self.rows)
            .field("columns", &self.columns)
            .field("route", &self.route())
            .finish_non_exhaustive()
    }
}
