//! How a matrix is cut into passes and blocks, and the order of its constants.
//!
//! A block of side B = 2 or 4 whose entry depends only on row ⊕ column is a subset convolution once its
//! inputs, outputs and constants have been through [`superset_sums`]: output s is the sum, over the
//! subsets t of s, of input t times constant s ⊕ t. That takes 3 products for 4, or 9 for 16. With B = 1
//! it is the plain product.

use alloc::vec::Vec;

use crate::kernel::tuning::Tuning;

/// A matrix's size and structure.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub rows: usize,
    pub columns: usize,
    /// The side of its blocks, which divides `columns`.
    pub block: usize,
    /// Its first row is all ones, over a binary field. It then has no blocks.
    pub ones: bool,
    /// The distance between a row's coefficients, before they are prepared. It is 1 if there are blocks.
    pub step: usize,
}

/// The rows that one pass over the inputs computes.
#[derive(Clone, Copy)]
pub struct Group {
    pub first: usize,
    pub rows: usize,
    pub block: usize,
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

impl Shape {
    #[inline]
    pub fn plain(rows: usize, columns: usize) -> Self {
        Self { rows, columns, block: 1, ones: false, step: 1 }
    }

    /// Whether it only adds its inputs up.
    #[inline]
    pub fn is_sum(self) -> bool {
        self.ones && self.rows == 1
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

    /// The most rows in a group.
    #[inline]
    pub fn max_rows(self, tuning: &Tuning) -> usize {
        if self.columns == 1 { tuning.column_rows } else { tuning.max_rows }
    }

    #[inline]
    pub fn groups(self, tuning: &Tuning) -> impl Iterator<Item = Group> {
        let (blocked, max_rows, mut first) = (self.blocked_rows(), self.max_rows(tuning), 0);
        core::iter::from_fn(move || {
            let (end, block) = if first < blocked { (blocked, self.block) } else { (self.rows, 1) };
            let rows = if end - first <= max_rows { end - first } else { max_rows.min(4) };
            let group = Group { first, rows, block };
            first += rows;
            (rows > 0).then_some(group)
        })
    }

    /// The constants in the order that the loop reads them: by group, block column, then row. `matrix` is
    /// given row after row.
    pub fn constants_of<S: Copy + Into<u32>>(self, tuning: &Tuning, matrix: &[S]) -> Vec<u32> {
        let mut constants = Vec::with_capacity(self.constants());
        for Group { first, rows, block } in self.groups(tuning) {
            for column in (0..self.columns).step_by(block) {
                for row in (first..first + rows).step_by(block) {
                    let entries = &matrix[row * self.columns + column..][..block];
                    constants.extend(&block_constants(entries)[..block]);
                }
            }
        }
        constants
    }

    /// Calls `f` with the same, a few at a time, for a matrix with no blocks, whose row r starts at `matrix[r * stride]`.
    #[inline]
    pub fn each_constant<S: Copy + Into<u32>>(
        self,
        tuning: &Tuning,
        matrix: &[S],
        stride: usize,
        mut f: impl FnMut(&[u32]),
    ) {
        for Group { first, rows, .. } in self.groups(tuning) {
            let matrix = &matrix[first * stride..];
            if rows == 4 && self.step > 0 && self.columns > 0 {
                let span = (self.columns - 1) * self.step + 1;
                // Most groups of a tall matrix. Written so, the loop has no bounds checks.
                let row = |row: usize| &matrix[row * stride..][..span];
                let (rows, mut at) = ([row(0), row(1), row(2), row(3)], 0);
                while at < span {
                    f(&rows.map(|row| row[at].into()));
                    at += self.step;
                }
                continue;
            }
            for at in (0..self.columns).map(|column| column * self.step) {
                (0..rows).for_each(|row| f(&[matrix[row * stride + at].into()]));
            }
        }
    }
}

/// A block's constants, from its first row.
fn block_constants<S: Copy + Into<u32>>(row: &[S]) -> [u32; 4] {
    let mut constants = core::array::from_fn(|i| row.get(i).map_or(0, |&entry| entry.into()));
    superset_sums!(4, |i, j| constants[i] ^= constants[j]);
    constants
}
