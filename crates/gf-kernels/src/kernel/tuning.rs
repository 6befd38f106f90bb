//! The sizes that suit an arithmetic's registers.

use super::butterfly::MIN_CHAIN_RADIX;
use super::costs::Costs;

/// What the kernels and the planner must know of an arithmetic to use it well.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Whether addition is XOR, which sums and butterflies need.
    pub(crate) binary: bool,
    /// Whether it works on vectors of bytes. Small codes are the rule there, and repay more instances of each
    /// loop than the other arithmetics get.
    pub(crate) byte_vectors: bool,
    /// The most outputs that one pass over the inputs computes: 4 or 6.
    pub max_rows: usize,
    /// The same for a matrix of one column, whose constants stay in registers: up to 4.
    pub(crate) column_rows: usize,
    /// The most vectors that a loop takes from each row at a time: 1, 2 or 4.
    pub(crate) max_strip: usize,
    /// How many sums fit in the registers, for blocks of side 1, 2 and 4.
    pub(crate) sums: [usize; 3],
    /// Up to this many outputs, the plain product takes its inputs two at a time, which saves a `fold`
    /// or makes a three-way XOR.
    pub(crate) paired_rows: usize,
    /// The most rows that one step of butterflies holds in registers: 2, 4, 8 or 16.
    pub max_radix: usize,
    /// Whether the commonest steps of butterflies each get a loop with no tests in it. Where a block and one
    /// constant fill the registers, the tests cause spills that cost a quarter of the speed.
    pub(crate) fixed_phases: bool,
    /// What each operation costs.
    pub costs: Costs,
}

impl Tuning {
    /// Whether the product has the block forms.
    pub(crate) const fn has_block_forms(&self) -> bool {
        self.byte_vectors
    }

    /// Whether there are chains of blocks of `radix` rows. Like the block forms, they are compiled only
    /// for vectors of bytes, where small codes are the rule, and not for the least of those.
    pub const fn chains(&self, radix: usize) -> bool {
        self.byte_vectors
            && self.max_radix >= 8
            && MIN_CHAIN_RADIX <= radix
            && radix <= self.max_radix
    }

    /// The vectors that the product takes from each row, for `rows` outputs in blocks of side `block`.
    pub(crate) const fn strip(&self, rows: usize, block: usize) -> usize {
        let mut strip = self.max_strip;
        while strip > 1 && strip * rows > self.sums[block / 2] {
            strip /= 2;
        }
        strip
    }
}
