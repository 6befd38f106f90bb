//! Plonky3's low-degree extension of the columns of a matrix, from a group to the coset of its generator.

use std::slice;

use p3_baby_bear::BabyBear;
use p3_dft::{Radix2Bowers, Radix2DFTSmallBatch, Radix2Dit, Radix2DitParallel, TwoAdicSubgroupDft};
use p3_field::Field;
use p3_matrix::{Matrix, dense::RowMajorMatrix};
use p3_monty_31::dft::RecursiveDft;

type Rows = RowMajorMatrix<BabyBear>;

trait Extend {
    /// Frees the last result, outside the time of the next.
    fn clear(&mut self);
    /// Without an `output`, the result is left in the order that the transform likes best.
    fn run(&mut self, rows: Rows, output: Option<&mut [BabyBear]>);
}

impl<D: TwoAdicSubgroupDft<BabyBear>> Extend for (D, Option<D::Evaluations>) {
    fn clear(&mut self) {
        self.1 = None;
    }

    fn run(&mut self, rows: Rows, output: Option<&mut [BabyBear]>) {
        let result = self.0.coset_lde_batch(rows, 0, BabyBear::GENERATOR);
        match output {
            Some(output) => output.copy_from_slice(&result.to_row_major_matrix().values),
            None => self.1 = Some(result),
        }
    }
}

/// A transform, and the matrix that it is to take next.
pub struct Extension {
    extend: Box<dyn Extend>,
    next: Option<Rows>,
}

fn by<D: TwoAdicSubgroupDft<BabyBear> + 'static>() -> Box<dyn Extend> {
    Box::new((D::default(), None))
}

/// The extension by one of five transforms.
#[unsafe(no_mangle)]
pub extern "C" fn extension_new(transform: usize) -> Box<Extension> {
    let extend = match transform {
        0 => by::<Radix2DitParallel<BabyBear>>(),
        1 => by::<Radix2DFTSmallBatch<BabyBear>>(),
        2 => by::<RecursiveDft<BabyBear>>(),
        3 => by::<Radix2Bowers>(),
        _ => by::<Radix2Dit<BabyBear>>(),
    };
    Box::new(Extension { extend, next: None })
}

/// Copies a matrix, since a transform consumes the one that it is given.
///
/// # Safety
/// `matrix` holds `len` reduced symbols.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn extension_load(
    extension: &mut Extension,
    matrix: *const BabyBear,
    len: usize,
    width: usize,
) {
    extension.extend.clear();
    // SAFETY: the caller's promise.
    extension.next = Some(Rows::new(unsafe { slice::from_raw_parts(matrix, len) }.to_vec(), width));
}

/// Extends that copy, and writes the result unless `output` is null.
///
/// # Safety
/// `output` is null, or has room for as many symbols as the matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn extension_run(extension: &mut Extension, output: *mut BabyBear) {
    let rows = extension.next.take().expect("a matrix was loaded");
    // SAFETY: the caller's promise.
    let output = (!output.is_null())
        .then(|| unsafe { slice::from_raw_parts_mut(output, rows.values.len()) });
    extension.extend.run(rows, output);
}

/// Frees what [`extension_new`] gave.
#[unsafe(no_mangle)]
pub extern "C" fn extension_free(_: Box<Extension>) {}
