//! A linear map that is ready to run on a caller's slices.

use alloc::vec::Vec;

use super::executor::{Bound, Program};
use super::list::{Outline, parse};
use super::{Steps, Storage, executor, profile};
use crate::compiled::Compiled;
use crate::product::prepared::Prepared;
use crate::product::{Borrowed, Cold, Slices, gather, readable, writable};
use crate::{Error, Field, Matrix};

type Symbol<T> = <<T as Storage>::Field as Field>::Symbol;

/// A prepared matrix, a list of steps, or the first for short slices and the second for long ones.
#[derive(Clone, Debug)]
pub struct Operator<T: Storage> {
    storage: T,
    inputs: usize,
    outputs: usize,
    /// Both are made for the field of `storage`, and for those counts.
    dense: Option<Prepared>,
    steps: Option<Kept>,
    /// The bytes in a slice from which the steps are run, where there are both.
    steps_from: usize,
    /// They change the speed, and not the result.
    pub hints: Hints,
}

/// What the maker of an [`Operator`] knows beyond its map.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    /// The same map, unrolled. It runs on the slices that it takes.
    pub compiled: Option<Compiled>,
    /// The outputs will not be read soon, so they may be written past the caches.
    pub cold: bool,
    /// Take one vector of each input at a time. A call otherwise decides that for itself, by timing a load, so
    /// this is how a test can be sure of it.
    pub is_narrow: bool,
}

impl Hints {
    /// From this many bytes in all its slices, a call takes its outputs to be cold in any case.
    pub const COLD_FROM: usize = crate::product::MEMORY_FROM;
}

/// The most `u32` of prepared constants that a list keeps. More would crowd the scratch out of the cache.
const MAX_KEPT: usize = 16 << 10;

#[derive(Clone, Debug)]
struct Kept {
    outline: Outline,
    list: Vec<u32>,
    /// As in a [`Program`].
    prepared: Vec<u32>,
}

impl Kept {
    fn new(field: &dyn Bound, outline: Outline, list: Vec<u32>) -> Self {
        let (size, mut prepared) = (outline.profile.prepared, Vec::new());
        let count: usize = parse(&list).map(|(_, constants)| constants.len()).sum();
        let len = count.saturating_mul(size);
        if len <= MAX_KEPT {
            prepared.reserve_exact(len);
            for (_, constants) in parse(&list) {
                field.prepare(constants, prepared.spare_capacity_mut());
                // SAFETY: `prepare` filled this much more.
                unsafe { prepared.set_len(prepared.len() + constants.len() * size) };
            }
        }
        Self { outline, list, prepared }
    }
}

impl<T: Storage> Operator<T> {
    /// The operator for a matrix that is given row after row.
    ///
    /// # Errors
    ///
    /// [`Error::MatrixShape`].
    pub fn dense(
        storage: &T,
        rows: usize,
        columns: usize,
        coefficients: &[Symbol<T>],
    ) -> Result<Self, Error> {
        Matrix::new(storage.field(), rows, columns, coefficients)?;
        let dense = Some(Prepared::new(storage.field(), rows, columns, coefficients));
        let storage = storage.clone();
        Ok(Self {
            storage,
            inputs: columns,
            outputs: rows,
            dense,
            steps: None,
            steps_from: 0,
            hints: Hints::default(),
        })
    }

    /// Takes the list out of `steps`.
    ///
    /// # Panics
    ///
    /// If it leaves an output unwritten, or was written for another backend.
    pub fn steps(storage: &T, steps: &mut Steps) -> Self {
        let (outline, list) = steps.take();
        check_backend(storage, &outline);
        let (Outline { inputs, outputs, .. }, steps) =
            (outline, Some(Kept::new(storage.field(), outline, list)));
        Self {
            storage: storage.clone(),
            inputs,
            outputs,
            dense: None,
            steps,
            steps_from: 0,
            hints: Hints::default(),
        }
    }

    /// Multiplies by the same map's matrix instead, where slices are shorter than `bytes`.
    ///
    /// # Errors
    ///
    /// [`Error::MatrixShape`].
    pub fn or_dense_below(self, bytes: usize, coefficients: &[Symbol<T>]) -> Result<Self, Error> {
        let dense = Self::dense(&self.storage, self.outputs, self.inputs, coefficients)?;
        Ok(Self { steps: self.steps, steps_from: bytes, hints: self.hints, ..dense })
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// What it runs on long slices: `compiled`, `fft` for a list of steps, or a route of [`crate::Product`].
    pub fn route(&self) -> &'static str {
        if self.hints.compiled.is_some_and(|map| map.runs_on(self.storage.field().backend())) {
            return "compiled";
        }
        self.dense.as_ref().filter(|_| self.steps.is_none()).map_or("fft", Prepared::route)
    }

    /// Overwrites `outputs` with the first results, and tells whether `expected` holds the others. If
    /// it does not, the outputs may be partly written.
    ///
    /// # Errors
    ///
    /// [`Error::InputCount`], [`Error::OutputCount`] and [`Error::UnequalLengths`], with nothing written.
    #[inline]
    pub fn run<'i, 'o, 'e>(
        &self,
        inputs: impl Iterator<Item = &'i [T::Unit]>,
        outputs: impl Iterator<Item = &'o mut [T::Unit]>,
        expected: impl Iterator<Item = &'e [T::Unit]>,
    ) -> Result<bool, Error> {
        // SAFETY: the slices are borrowed for the call, and the writable ones come first.
        unsafe { self.run_on(readable(inputs), writable(outputs).chain(readable(expected))) }
    }

    /// Extends each of `outputs` by its result, which spares zeroing it first.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn append(
        &self,
        inputs: &[&[T::Unit]],
        outputs: &mut [&mut Vec<T::Unit>],
    ) -> Result<(), Error> {
        let len = inputs.first().map_or(0, |input| input.len());
        let spare = outputs.iter_mut().map(|output| {
            output.reserve(len);
            let start = output.spare_capacity_mut().as_mut_ptr().cast();
            (core::ptr::slice_from_raw_parts_mut(start, len), true)
        });
        // SAFETY: the inputs are borrowed, and each vector has room for `len` more units.
        unsafe { self.run_on(readable(inputs), spare) }?;
        for output in outputs {
            // SAFETY: an operator writes every output whole, and `run_on` saw each of these.
            unsafe { output.set_len(output.len() + len) };
        }
        Ok(())
    }

    /// # Safety
    ///
    /// As for [`gather`].
    #[inline]
    unsafe fn run_on(
        &self,
        inputs: impl Iterator<Item = Borrowed<T::Unit>>,
        outputs: impl Iterator<Item = Borrowed<T::Unit>>,
    ) -> Result<bool, Error> {
        // SAFETY: the caller vouches for the slices, and `gather` checks their counts.
        unsafe {
            gather(&self.storage, (inputs, self.inputs), (outputs, self.outputs), |slices| {
                self.run_gathered(slices)
            })
        }
    }

    /// # Safety
    ///
    /// There must be a slice for each input and output.
    unsafe fn run_gathered(&self, slices: &mut Slices<'_>) -> bool {
        let field = self.storage.field();
        slices.cold = Cold { is_narrow: self.hints.is_narrow, outputs: self.hints.cold };
        slices.probe(field);
        if let Some(compiled) = &self.hints.compiled
            && let Some(same) = compiled.run(field.backend(), slices)
        {
            return same;
        }
        match (&self.dense, &self.steps) {
            (_, Some(Kept { outline, list, prepared })) if slices.len >= self.steps_from => {
                // SAFETY: the list came with its outline, and was checked against this backend.
                unsafe { executor::run(field, Program { outline, list, prepared }, slices) }
            }
            // SAFETY: this field prepared the matrix, and nothing is added.
            (Some(dense), _) => unsafe { dense.run(field, slices, false) },
            _ => unreachable!("an operator with no matrix runs its steps at any length"),
        }
    }
}

fn check_backend(storage: &impl Storage, outline: &Outline) {
    let facts = |of: &crate::kernel::Profile| {
        (
            of.vector,
            of.prepared,
            of.shears,
            of.tuning.binary,
            of.tuning.byte_vectors,
            of.tuning.max_rows,
            of.tuning.max_radix,
        )
    };
    assert!(facts(profile(storage.field())) == facts(outline.profile), "another backend's steps");
}

/// Whether `expected` holds what `steps` give. It allocates nothing if their workspace is inline.
///
/// # Errors
///
/// As for [`Operator::run`].
///
/// # Panics
///
/// As for [`Operator::steps`].
pub fn matches<T: Storage>(
    storage: &T,
    steps: &mut Steps,
    inputs: &[&[T::Unit]],
    expected: &[&[T::Unit]],
) -> Result<bool, Error> {
    let (outline, list) = steps.finish();
    check_backend(storage, &outline);
    let rows = [(readable(inputs), outline.inputs), (readable(expected), outline.outputs)];
    let [inputs, expected] = rows;
    // SAFETY: the slices are borrowed and only read, `gather` checks their counts, and the list came
    // with its outline and suits this backend.
    unsafe {
        gather(storage, inputs, expected, |slices| {
            executor::run(
                storage.field(),
                Program { outline: &outline, list, prepared: &[] },
                slices,
            )
        })
    }
}

/// [`Matrix::matches`], with a row for each of `expected`.
///
/// # Errors
///
/// [`Error::MatrixShape`] and [`Error::UnequalLengths`].
pub fn matrix_matches<T: Storage>(
    storage: &T,
    coefficients: &[Symbol<T>],
    inputs: &[&[T::Unit]],
    expected: &[&[T::Unit]],
) -> Result<bool, Error> {
    let matrix = Matrix::new(storage.field(), expected.len(), inputs.len(), coefficients)?;
    matrix.compare(storage, inputs, expected)
}

/// Adds to each output its factor times `input`, or times `input` minus `old`.
///
/// # Errors
///
/// [`Error::OutputCount`] and [`Error::UnequalLengths`], with nothing written.
#[inline]
pub fn add_multiples<'o, T: Storage>(
    storage: &T,
    factors: &[Symbol<T>],
    input: &[T::Unit],
    old: Option<&[T::Unit]>,
    outputs: impl Iterator<Item = &'o mut [T::Unit]>,
) -> Result<(), Error> {
    Matrix::new(storage.field(), factors.len(), 1, factors)?
        .add_column(storage, 0, input, old, outputs)
}
