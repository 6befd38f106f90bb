//! A matrix whose constants are prepared for one backend's fused product.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Field;
use crate::kernel::Mode;
use crate::kernel::arithmetic::Traits;
use crate::kernel::product::{Fused, Shape};

#[derive(Clone)]
pub struct Packed {
    pub shape: Shape,
    words: Vec<u32>,
}

impl Packed {
    /// Packs a row-major matrix in the cheapest block form that it has.
    pub fn new<F: Field>(field: &F, rows: usize, columns: usize, matrix: &[F::Symbol]) -> Self {
        let traits = &field.kernels().profile().traits;
        let shape = cheapest(traits, rows, columns, |shape| has_blocks(shape, matrix));
        Self::with_shape(field, shape, matrix)
    }

    /// Packs a list of constants in their order.
    pub fn list<F: Field>(field: &F, constants: &[F::Symbol]) -> Self {
        Self::with_shape(field, Shape::plain(1, constants.len()), constants)
    }

    pub fn with_shape<F: Field>(field: &F, shape: Shape, matrix: &[F::Symbol]) -> Self {
        let len = shape.constants() * field.kernels().profile().words;
        let mut words = Vec::with_capacity(len);
        field.kernels().pack(field, shape, matrix, shape.columns, words.spare_capacity_mut());
        // SAFETY: `pack` fills this many words.
        unsafe { words.set_len(len) };
        Self { shape, words }
    }

    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// Runs on slices that are in the cache.
    ///
    /// # Safety
    ///
    /// `field` must be the one that packed the matrix, and the slices as [`Fused`] requires.
    #[inline]
    pub unsafe fn run<F: Field>(
        &self,
        field: &F,
        (inputs, outputs): (&[*mut F::Symbol], &[*mut F::Symbol]),
        mode: Mode,
        range: Range<usize>,
    ) -> bool {
        let (shape, packed) = (self.shape, self.words.as_ptr());
        let job = Fused { shape, packed, inputs, outputs, mode, difference: false, far: false };
        // SAFETY: the caller's promise.
        unsafe { field.kernels().product(field, &job, range) }
    }
}

/// The block form of least [`cost`] among those that `allowed` accepts. The plain form needs no leave.
pub fn cheapest(
    traits: &Traits,
    rows: usize,
    columns: usize,
    allowed: impl Fn(Shape) -> bool,
) -> Shape {
    let mut best = Shape::plain(rows, columns);
    for block in [4, 2] {
        let shape = Shape { rows, columns, block };
        let fits = traits.binary && rows >= block && columns.is_multiple_of(block);
        if fits && cost(traits, shape) < cost(traits, best) && allowed(shape) {
            best = shape;
        }
    }
    best
}

/// The vector instructions that one vector of each slice takes.
pub fn cost(traits: &Traits, shape: Shape) -> usize {
    let (costs, blocked) = (traits.costs, shape.blocked_rows());
    let part = |rows: usize, block: usize| {
        // Additions for each slice that enters or leaves the form, and products for each entry.
        let (half_additions, sixteenths) = [(0, 16), (1, 12), (2, 9)][block / 2];
        let passes = (rows + 4).saturating_sub(traits.max_rows).div_ceil(4).max(rows.min(1));
        let operands = passes * shape.columns;
        // A narrow strip takes shorter runs of each input, which arrive more slowly.
        let narrow = usize::from(traits.strip(rows.min(4), block) < traits.max_strip);
        operands * (costs.operand + narrow)
            + (operands + rows) * half_additions / 2
            + rows * shape.columns * sixteenths / 16 * costs.mul_add
            + rows * costs.store
    };
    part(blocked, shape.block) + part(shape.rows - blocked, 1)
}

/// Whether, within each block, an entry depends only on row ⊕ column.
pub fn has_blocks<S: Eq>(shape: Shape, matrix: &[S]) -> bool {
    let Shape { columns, block, .. } = shape;
    (0..shape.blocked_rows()).all(|row| {
        let offset = row & (block - 1);
        let (entries, top) = (&matrix[row * columns..], &matrix[(row - offset) * columns..]);
        offset == 0 || (0..columns).all(|column| entries[column] == top[column ^ offset])
    })
}
