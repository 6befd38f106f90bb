//! A borrowed matrix, prepared afresh on the stack at each use.

use super::distance::Cold;
use super::prepared::are_ones;
use super::slices::{Slices, gather, readable, writable};
use crate::kernel::form::NATIVE;
use crate::kernel::product::Shape;
use crate::room::{room_for, with_room};
use crate::steps::Storage;
use crate::{Backend, Error, Field};

/// The `u32` of prepared constants that are made at a time, unless a single row needs more.
const STACK_CONSTANTS: usize = 8192;
/// The columns up to which nothing is allocated.
const MAX_COLUMNS: usize = 1024;

/// A borrowed matrix to multiply by slices once or twice. It is free to make, and looks for no
/// blocks; for a matrix that is used many times, build a [`Product`](crate::Product).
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
    /// The distance between columns.
    step: usize,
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
        Ok(Self { field, rows, columns, coefficients, stride: columns, step: 1 })
    }

    /// A matrix of at least one column, whose rows are `stride` apart and whose columns are `step` apart.
    pub(crate) fn spaced(
        field: &'m F,
        [rows, columns]: [usize; 2],
        coefficients: &'m [F::Symbol],
        [stride, step]: [usize; 2],
    ) -> Self {
        assert!(columns > 0 && u32::try_from(columns).is_ok());
        Self { field, rows, columns, coefficients, stride, step }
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
        self.write(inputs, outputs, false)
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
        self.write(inputs, outputs, true)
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
        self.compare(self.field, inputs, expected)
    }

    pub(crate) fn compare<'i, 'o, T: Storage<Field = F>, I, O>(
        &self,
        storage: &T,
        inputs: impl IntoIterator<Item = &'i I>,
        expected: impl IntoIterator<Item = &'o O>,
    ) -> Result<bool, Error>
    where
        I: AsRef<[T::Unit]> + ?Sized + 'i,
        O: AsRef<[T::Unit]> + ?Sized + 'o,
    {
        let (inputs, expected) =
            ((readable(inputs), self.columns), (readable(expected), self.rows));
        // SAFETY: the slices are borrowed and only read, and their counts are the matrix's.
        unsafe { gather(storage, inputs, expected, |slices| self.probe_and_run(slices, false)) }
    }

    fn write<'i, 'o, I, O>(
        &self,
        inputs: impl IntoIterator<Item = &'i I>,
        outputs: impl IntoIterator<Item = &'o mut O>,
        add: bool,
    ) -> Result<(), Error>
    where
        I: AsRef<[F::Symbol]> + ?Sized + 'i,
        O: AsMut<[F::Symbol]> + ?Sized + 'o,
    {
        let (inputs, outputs) = ((readable(inputs), self.columns), (writable(outputs), self.rows));
        // SAFETY: the slices are borrowed, the outputs mutably, and their counts are the matrix's.
        unsafe { gather(self.field, inputs, outputs, |slices| self.probe_and_run(slices, add)) }
            .map(drop)
    }

    /// Adds one column times `input`, or times `input` minus `old`.
    #[inline]
    pub(crate) fn add_column<'o, T: Storage<Field = F>, O: AsMut<[T::Unit]> + ?Sized + 'o>(
        self,
        storage: &T,
        column: usize,
        input: &[T::Unit],
        old: Option<&[T::Unit]>,
        outputs: impl IntoIterator<Item = &'o mut O>,
    ) -> Result<(), Error> {
        if column >= self.columns {
            return Err(Error::NoSuchColumn { column, columns: self.columns });
        }
        let coefficients = self.coefficients.get(column..).unwrap_or_default();
        let matrix = Self { columns: 1, coefficients, ..self };
        let inputs = (readable([input].into_iter().chain(old)), 1 + usize::from(old.is_some()));
        let outputs = (writable(outputs), self.rows);
        // SAFETY: the slices are borrowed, the outputs mutably, and one column may have two inputs.
        unsafe { gather(storage, inputs, outputs, |slices| matrix.run(slices, true)) }.map(drop)
    }

    /// # Safety
    ///
    /// As for [`run`](Self::run).
    #[inline]
    pub(crate) unsafe fn probe_and_run(&self, slices: &mut Slices<'_>, add: bool) -> bool {
        if !add {
            slices.probe(self.field);
        }
        // SAFETY: it requires the same.
        unsafe { self.run(slices, add) }
    }

    /// # Safety
    ///
    /// There must be an output for each row, and an input for each column or two for a lone column that
    /// is stored. The outputs must be all stored or all compared, and readable if `add` is set.
    pub(crate) unsafe fn run(&self, slices: &Slices<'_>, add: bool) -> bool {
        if self.rows == 0 {
            return true;
        }
        let (kernels, profile) = (self.field.kernels(), self.field.kernels().profile());
        let row = room_for(self.columns, profile.prepared);
        if size_of::<F::Symbol>() == 2 && row > STACK_CONSTANTS && self.columns <= MAX_COLUMNS {
            // SAFETY: it requires the same, and there is more than one column.
            return unsafe { self.run_in_halves(slices, add) };
        }
        let fits = self.rows.saturating_mul(row) <= STACK_CONSTANTS;
        let pass_rows = if fits { self.rows } else { (STACK_CONSTANTS / row).max(1) };
        let ones = (0..self.columns)
            .all(|at| are_ones(&profile.tuning, &[self.coefficients[at * self.step]]))
            && slices.inputs.len() == self.columns;
        let passes = |room: &mut [_]| {
            slices.outputs.chunks(pass_rows).enumerate().all(|(pass, outputs)| {
                let shape = Shape {
                    ones: ones && pass == 0,
                    step: self.step,
                    ..Shape::plain(outputs.len(), self.columns)
                };
                let matrix = &self.coefficients[pass * pass_rows * self.stride..];
                kernels.prepare_matrix(self.field, shape, matrix, self.stride, room);
                let slices =
                    Slices { outputs, stored: slices.stored.min(outputs.len()), ..*slices };
                // SAFETY: the same kernels have just prepared this shape, and the pass has its outputs.
                unsafe { slices.multiply(self.field, shape, room.as_ptr().cast(), add) }
            })
        };
        with_room::<_, _, STACK_CONSTANTS>(room_for(pass_rows, row), passes)
    }

    /// For a row of a 16-bit field's large constants that does not fit on the stack.
    ///
    /// # Safety
    ///
    /// As for [`run`](Self::run), with more than one column.
    #[cold]
    unsafe fn run_in_halves(&self, slices: &Slices<'_>, add: bool) -> bool {
        if slices.stored == 0 {
            // A comparison has nowhere to keep half a sum, but scalar constants are small.
            let field = &self.field.clone().with_backend(Backend::SCALAR);
            // SAFETY: only the backend differs.
            return unsafe { Matrix { field, ..*self }.run(slices, add) };
        }
        let (left, right) = slices.inputs.split_at(self.columns / 2);
        let coefficients = &self.coefficients[left.len() * self.step..];
        // SAFETY: each half has its inputs, and the first makes the outputs readable for the second.
        unsafe {
            Self { columns: left.len(), ..*self }.run(&Slices { inputs: left, ..*slices }, add);
            Self { columns: right.len(), coefficients, ..*self }
                .run(&Slices { inputs: right, ..*slices }, true)
        }
    }
}

/// The smallest product: one slice times one constant. With no `src`, `dst` is scaled in place.
#[inline]
pub fn scale_one<F: Field>(
    field: &F,
    c: F::Symbol,
    src: Option<&[F::Symbol]>,
    dst: &mut [F::Symbol],
    add: bool,
) -> Result<(), Error> {
    crate::error::same_length(src.map_or(dst.len(), <[_]>::len), dst.len())?;
    let (len, symbol, dst) = (size_of_val(dst), size_of_val(&c), dst.as_mut_ptr().cast::<u8>());
    let src = src.map_or(dst, |src| src.as_ptr().cast_mut().cast());
    let head = Slices {
        inputs: &[],
        outputs: &[dst],
        stored: 1,
        len,
        symbol,
        form: NATIVE,
        cold: Cold::UNKNOWN,
    }
    .head();
    if head != 0 {
        // SAFETY: the head is whole symbols of both slices, which are the same or do not overlap.
        unsafe { field.kernels().scale(field, c.into(), [src, dst], head, add) };
    }
    let rest = [src, dst].map(|row| row.wrapping_add(head));
    // SAFETY: so is the rest.
    unsafe { field.kernels().scale(field, c.into(), rest, len - head, add) };
    Ok(())
}
