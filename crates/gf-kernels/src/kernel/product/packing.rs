//! How a matrix is cut into passes and blocks, and the order of its constants.
//!
//! A block of side B = 2 or 4 whose entry depends only on row ⊕ column is a subset convolution once its
//! inputs, outputs and constants have been through [`superset_sums`]: output s is the sum, over the
//! subsets t of s, of input t times constant s ⊕ t. That takes 3 products for 4, or 9 for 16. With B = 1
//! it is the plain product.

use core::mem::MaybeUninit;

use crate::Field;
use crate::kernel::arithmetic::Arithmetic;

/// A matrix's size, and the side of its blocks, which divides `columns`.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub rows: usize,
    pub columns: usize,
    pub block: usize,
}

/// The rows that one pass over the inputs computes.
#[derive(Clone, Copy)]
pub struct Group {
    pub first: usize,
    pub rows: usize,
    pub block: usize,
}

impl Shape {
    pub fn plain(rows: usize, columns: usize) -> Self {
        Self { rows, columns, block: 1 }
    }

    /// The rows that whole blocks cover. The rest take the plain product.
    #[inline]
    pub fn blocked_rows(self) -> usize {
        self.rows & !(self.block - 1)
    }

    /// How many prepared constants the matrix takes.
    #[inline]
    pub fn constants(self) -> usize {
        let blocked = self.blocked_rows();
        ((blocked >> self.block.trailing_zeros()) + self.rows - blocked) * self.columns
    }

    #[inline]
    pub fn groups(self, max_rows: usize) -> impl Iterator<Item = Group> {
        let (blocked, mut first) = (self.blocked_rows(), 0);
        core::iter::from_fn(move || {
            let (end, block) = if first < blocked { (blocked, self.block) } else { (self.rows, 1) };
            let rows = if end - first <= max_rows { end - first } else { 4 };
            let group = Group { first, rows, block };
            first += rows;
            (rows > 0).then_some(group)
        })
    }
}

/// Replaces each of the first `len` items with the sum of those whose index has all of its index's
/// bits. In characteristic 2 this is its own inverse.
macro_rules! superset_sums {
    ($len:expr, |$i:ident, $j:ident| $add_j_to_i:expr) => {
        for bit in [1, 2] {
            for $i in 0..$len {
                let $j = $i | bit;
                if $j != $i && $j < $len {
                    $add_j_to_i;
                }
            }
        }
    };
}
pub(super) use superset_sums;

/// Lays constants out in the order that the loop reads them: by group, block column, then row.
pub fn pack<F: Field, A: Arithmetic<Symbol = F::Symbol>>(
    field: &F,
    a: A,
    shape: Shape,
    matrix: &[F::Symbol],
    stride: usize,
    out: &mut [MaybeUninit<u32>],
) {
    let mut slots = out.chunks_exact_mut(size_of::<A::Prepared>() / size_of::<u32>());
    let mut push = |constant| {
        let slot = slots.next().expect("room for every constant");
        slot.write_copy_of_slice(bytemuck::cast_slice(&[a.prepare(constant)]));
    };
    for Group { first, rows, block } in shape.groups(A::TRAITS.max_rows) {
        let matrix = &matrix[first * stride..];
        if block == 1 {
            for column in 0..shape.columns {
                (0..rows).for_each(|row| push(matrix[row * stride + column]));
            }
            continue;
        }
        for column in (0..shape.columns).step_by(block) {
            for row in (0..rows).step_by(block) {
                let mut constants = [F::Symbol::default(); 4];
                (0..block).for_each(|i| constants[i] = matrix[row * stride + column + i]);
                superset_sums!(block, |i, j| constants[i] = field.add(constants[i], constants[j]));
                constants[..block].iter().copied().for_each(&mut push);
            }
        }
    }
}
