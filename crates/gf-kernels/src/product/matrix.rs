//! A borrowed matrix, prepared afresh on the stack at each use.

use super::slices::{Slices, gather, readable, with_room, writable};
use crate::kernel::product::{Fused, Shape};
use crate::kernel::{MAX_WORDS, Mode};
use crate::{Error, Field};

/// The words of prepared constants that one pass takes, unless a single row needs more.
const PASS_WORDS: usize = 1024 * MAX_WORDS;

/// A borrowed matrix to multiply by slices once or twice. It is free to make, and always takes the plain
/// route; for a matrix that is used many times, build a [`Product`](crate::Product).
///
/// Its methods allocate nothing up to 1,024 columns and 4,096 rows.
///
/// ```
/// use gf_kernels::{Matrix, PrimeField};
///
/// let field = PrimeField::new(7)?;
/// let mut sum = [0; 2];
/// Matrix::new(&field, 1, 2, &[2, 3])?.apply([&[1, 2], &[3, 4]], [&mut sum])?;
/// assert_eq!(sum, [4, 2]);
/// # Ok::<(), gf_kernels::Error>(())
/// ```
#[derive(Debug)]
pub struct Matrix<'m, F: Field> {
    field: &'m F,
    rows: usize,
    columns: usize,
    coefficients: &'m [F::Symbol],
    /// The distance between rows.
    stride: usize,
}

impl<'m, F: Field> Matrix<'m, F> {
    /// Borrows `coefficients`, row after row.
    ///
    /// # Errors
    ///
    /// [`Error::MatrixShape`] if there are no columns, or not `rows * columns` coefficients.
    #[inline]
    pub fn new(
        field: &'m F,
        rows: usize,
        columns: usize,
        coefficients: &'m [F::Symbol],
    ) -> Result<Self, Error> {
        let too_wide = u32::try_from(columns).is_err();
        if columns == 0 || too_wide || rows.checked_mul(columns) != Some(coefficients.len()) {
            return Err(Error::MatrixShape { rows, columns, coefficients: coefficients.len() });
        }
        Ok(Self { field, rows, columns, coefficients, stride: columns })
    }

    /// As [`Product::apply`](crate::Product::apply).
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
        self.write(inputs, outputs, Mode::Store, false)
    }

    /// As [`Product::accumulate`](crate::Product::accumulate).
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
        self.write(inputs, outputs, Mode::Add, false)
    }

    /// As [`Product::matches`](crate::Product::matches).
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
        gather((readable(inputs), self.columns), (readable(expected), self.rows), |slices| {
            // SAFETY: the counts are the matrix's, and a comparison writes nothing.
            unsafe { self.run(slices, Mode::Compare, false) }
        })
    }

    pub(crate) unsafe fn raw(
        &self,
        inputs: impl Iterator<Item = *mut [F::Symbol]>,
        outputs: impl Iterator<Item = *mut [F::Symbol]>,
        mode: Mode,
    ) {
        // SAFETY: the caller's promise.
        let run = |slices: &Slices<'_, F::Symbol>| unsafe { self.run(slices, mode, false) };
        gather((inputs, self.columns), (outputs, self.rows), run).expect("counts that fit");
    }

    pub(super) fn column(self, column: usize) -> Result<Self, Error> {
        if column >= self.columns {
            return Err(Error::NoSuchColumn { column, columns: self.columns });
        }
        let coefficients = self.coefficients.get(column..).unwrap_or_default();
        Ok(Self { columns: 1, coefficients, ..self })
    }

    /// With `difference`, the matrix's one column multiplies the first of two inputs minus the second.
    pub(super) fn write<'i, 'o, I, O>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        outputs: impl IntoIterator<Item = &'o mut O>,
        mode: Mode,
        difference: bool,
    ) -> Result<(), Error>
    where
        I: AsRef<[F::Symbol]> + ?Sized + 'i,
        O: AsMut<[F::Symbol]> + ?Sized + 'o,
    {
        let input_count = self.columns + usize::from(difference);
        gather((readable(inputs), input_count), (writable(outputs), self.rows), |slices| {
            // SAFETY: the counts are the matrix's, and the outputs are writable.
            unsafe { self.run(slices, mode, difference) };
        })
    }

    /// # Safety
    ///
    /// The slices must be as many as [`Fused`] requires, and the outputs writable unless comparing.
    unsafe fn run(&self, slices: &Slices<'_, F::Symbol>, mode: Mode, difference: bool) -> bool {
        if self.rows == 0 {
            return true;
        }
        let kernels = self.field.kernels();
        let row_words = self.columns * kernels.profile().words;
        let fits = self.rows.saturating_mul(row_words) <= PASS_WORDS;
        let pass_rows = if fits { self.rows } else { (PASS_WORDS / row_words).max(1) };
        with_room(pass_rows * row_words, |room| {
            slices.all[slices.inputs..].chunks(pass_rows).enumerate().all(|(pass, outputs)| {
                let shape = Shape::plain(outputs.len(), self.columns);
                let matrix = &self.coefficients[pass * pass_rows * self.stride..];
                kernels.pack(self.field, shape, matrix, self.stride, room);
                let packed = room.as_ptr().cast();
                slices.aligned(|range| {
                    let job =
                        Fused { outputs, difference, ..slices.job(shape, packed, mode, &range) };
                    // SAFETY: the caller's promise, and the same kernels have just packed this shape.
                    unsafe { kernels.product(self.field, &job, range) }
                })
            })
        })
    }
}

/// The smallest product: one slice times one constant. With no `src`, `dst` is scaled in place.
#[inline]
pub fn scale_one<F: Field>(
    field: &F,
    c: F::Symbol,
    src: Option<&[F::Symbol]>,
    dst: &mut [F::Symbol],
    mode: Mode,
) -> Result<(), Error> {
    let (len, dst) = (dst.len(), dst.as_mut_ptr());
    crate::error::same_length(src.map_or(len, <[_]>::len), len)?;
    let src = src.map_or(dst.cast_const(), <[_]>::as_ptr);
    Slices { all: &[dst], inputs: 0, len }.aligned(|range| {
        let rows = (src.wrapping_add(range.start), dst.wrapping_add(range.start));
        // SAFETY: the range lies within both slices, which are one and the same or do not overlap.
        unsafe { field.kernels().scale(field, c, rows, range.len(), mode) };
        true
    });
    Ok(())
}
