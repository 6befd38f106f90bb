//! A matrix whose constants are prepared for one backend, in its cheapest block form.

use alloc::vec::Vec;

use super::slices::Slices;
use crate::Field;
use crate::kernel::product::Shape;
use crate::kernel::tuning::Tuning;
use crate::room::room_for;

#[derive(Clone, Debug)]
pub struct Prepared {
    pub shape: Shape,
    constants: Vec<u32>,
}

impl Prepared {
    /// `matrix` is given row after row.
    pub fn new<F: Field>(field: &F, rows: usize, columns: usize, matrix: &[F::Symbol]) -> Self {
        let (kernels, profile) = (field.kernels(), field.kernels().profile());
        let shape = cheapest(&profile.tuning, rows, columns, |shape| has_blocks(shape, matrix));
        let ones = rows > 0 && shape.block == 1 && are_ones(&profile.tuning, &matrix[..columns]);
        let shape = Shape { ones, ..shape };
        let len = room_for(shape.constants(), profile.prepared);
        let mut constants = Vec::with_capacity(len);
        match (shape.block, constants.spare_capacity_mut()) {
            (1, room) => kernels.prepare_matrix(field, shape, matrix, columns, room),
            (_, room) => kernels.prepare(field, &shape.constants_of(&profile.tuning, matrix), room),
        }
        // SAFETY: either call fills this much.
        unsafe { constants.set_len(len) };
        Self { shape, constants }
    }

    pub fn route(&self) -> &'static str {
        if self.shape.is_sum() { "xor" } else { ["plain", "2x2", "4x4"][self.shape.block / 2] }
    }

    /// # Safety
    ///
    /// `field` must be the one that prepared the matrix, with a slice for each column and row, and
    /// outputs that are readable if `add` is set.
    #[inline]
    pub unsafe fn run<F: Field>(&self, field: &F, slices: &Slices<'_>, add: bool) -> bool {
        // SAFETY: the constants are this field's for this shape, and the slices fit it.
        unsafe { slices.multiply(field, self.shape, self.constants.as_ptr(), add) }
    }
}

/// Whether multiplying by these coefficients and adding is only an XOR.
pub fn are_ones<S: Copy + Into<u32>>(tuning: &Tuning, row: &[S]) -> bool {
    tuning.binary && row.iter().all(|&c| c.into() == 1)
}

/// The block form of least [`cost`] among those that `allowed` accepts. The plain form needs no leave.
pub fn cheapest(
    tuning: &Tuning,
    rows: usize,
    columns: usize,
    allowed: impl Fn(Shape) -> bool,
) -> Shape {
    let mut best = Shape::plain(rows, columns);
    for block in [4, 2] {
        let shape = Shape { block, ..Shape::plain(rows, columns) };
        let fits = tuning.has_block_forms() && rows >= block && columns.is_multiple_of(block);
        if fits && cost(tuning, shape) < cost(tuning, best) && allowed(shape) {
            best = shape;
        }
    }
    best
}

/// The vector instructions that one vector of each row takes.
pub fn cost(tuning: &Tuning, shape: Shape) -> u64 {
    let (costs, blocked, columns) = (tuning.costs, shape.blocked_rows(), shape.columns as u64);
    let part = |rows: usize, block: usize| {
        // Additions for each row that enters or leaves the form, and products for each entry.
        let (half_additions, sixteenths) = [(0, 16), (1, 12), (2, 9)][block / 2];
        let passes = (rows + 4).saturating_sub(tuning.max_rows).div_ceil(4).max(rows.min(1));
        // A narrow strip takes shorter runs of each input, which arrive more slowly.
        let narrow = usize::from(tuning.strip(rows.min(4), block) < tuning.max_strip);
        let (operands, rows) = (passes as u64 * columns, rows as u64);
        operands * (costs.operand + narrow) as u64
            + (operands + rows) * half_additions / 2
            + rows * columns * sixteenths / 16 * costs.mul_add as u64
            + rows * costs.store as u64
    };
    part(blocked, shape.block) + part(shape.rows - blocked, 1)
}

/// Whether, within each block, an entry depends only on row ⊕ column.
fn has_blocks<S: Eq>(shape: Shape, matrix: &[S]) -> bool {
    let Shape { columns, block, .. } = shape;
    (0..shape.blocked_rows()).all(|row| {
        let offset = row & (block - 1);
        let (entries, top) = (&matrix[row * columns..], &matrix[(row - offset) * columns..]);
        offset == 0 || (0..columns).all(|column| entries[column] == top[column ^ offset])
    })
}
