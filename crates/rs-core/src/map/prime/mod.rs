//! Plans a map over GF(p), between points that lie on [cosets](Cosets) of 2ʲ roots of unity.
//!
//! In bit-reversed order, each aligned *block* of b points is itself a coset, on which xᵇ is a constant c.
//! Lagrange's formula divides each source by its weight to get uₛ, takes Σ uₛ/(x − xₛ) at each target, and
//! multiplies by the target's weight. Let P be the inverse transform, not divided by b, of uₛ·c/xₛ on one
//! block, with zeros where it has no source. That block's share of the sum is
//!
//! ```text
//! P(x) / (xᵇ − c)       on any other block, where the divisor is a constant
//! x·P′(x) / (b·c)       at a point of its own that is no source
//! ```
//!
//! So each block of sources takes an inverse transform, a matrix b times smaller each way combines the
//! results, and each block of targets takes a forward transform. The planner chooses b.
//!
//! All of this is generic or inline, so that only a program with a prime field compiles it.

#[cfg(test)]
mod tests;
mod transform;

use gf_kernels::steps::{MAX_COLUMNS, MAX_PRIME_RADIX, PrimeButterflies, Row, Steps};
use gf_kernels::{Field, PrimeField, prime};

use self::transform::{Block, Node, Writer, passes, scratch};
use super::between::Between;
use super::cost::{Cost, Model, Offer};
use crate::buffer::{with_list, with_scratch};
use crate::format::Format;
use crate::grs::Cosets;

/// No coset that a stripe fills well enough has more bits.
const MAX_BITS: usize = 18;
/// The most entries in the matrix between blocks.
pub const MAX_ENTRIES: usize = 1 << 24;
/// From this many rows on, a block crowds the cache, and few are taken at a time.
const LARGE_BLOCK: usize = 256;
/// The most target blocks that one product computes.
const MAX_GROUP: usize = 4;

pub struct Planner<'a> {
    field: &'a PrimeField,
    cosets: &'a Cosets,
    /// Each scale is 1/(gₛ·xₛ). Both lists ascend, and they share no index.
    sources: &'a [Node],
    /// Each scale is gₜ.
    targets: &'a [Node],
    /// Targets that repeat a source or another target.
    copies: &'a [Node],
}

impl<T: Format> Between<'_, T> {
    /// Calls `f` with the planner for a prime field, if the points lie on cosets.
    pub fn with_prime_planner<R>(&self, f: &mut dyn FnMut(&Planner<'_>) -> R) -> Option<R> {
        let (field, cosets) = (prime::field(self.format.field()), self.grs.cosets.as_deref()?);
        let (k, [points, weights]) =
            (self.sources.len(), [self.points, self.weights].map(prime::words));
        with_list(points.len(), |nodes: &mut [Node]| {
            with_list(points.len(), |scales: &mut [u32]| {
                scales.copy_from_slice(weights);
                field.mul_lanes(&points[..k], &mut scales[..k]).ok()?;
                field.invert_lanes(&mut scales[..k]);
                let (bits, within) = (cosets.size.ilog2(), cosets.size as u32 - 1);
                for (i, &shard) in self.sources.iter().chain(self.targets).enumerate() {
                    let place = cosets.places[shard];
                    let index = place & !within | (place & within).reverse_bits() >> (32 - bits);
                    let row =
                        if i < k { Row::Input(i as u32) } else { Row::Output((i - k) as u32) };
                    nodes[i] = Node { index, scale: scales[i], row };
                }
                Some(())
            })?;
            let (sources, targets) = nodes.split_at_mut(k);
            sources.sort_unstable_by_key(|node| node.index);
            targets.sort_unstable_by_key(|node| node.index);
            let mut distinct = 0;
            for i in 0..targets.len() {
                let repeats = distinct > 0 && targets[distinct - 1].index == targets[i].index;
                if targets[i].scale != 0 && !repeats {
                    targets.swap(distinct, i);
                    distinct += 1;
                }
            }
            let (targets, copies) = targets.split_at(distinct);
            Some(f(&Planner { field, cosets, sources, targets, copies }))
        })
    }
}

/// The source blocks that are transformed before their shares are added up, the target blocks that are then
/// taken together, and those whose sums are held at once.
struct Batches {
    sources: usize,
    targets: usize,
    held: usize,
}

impl Batches {
    /// Scratch holds all the blocks of whichever side has fewer.
    #[inline]
    fn new(bits: usize, sources: usize, targets: usize) -> Self {
        let (many, group) = if 1 << bits < LARGE_BLOCK { (MAX_COLUMNS, MAX_GROUP) } else { (4, 1) };
        // Alone, a target block can leave its own P out of the product, which with two sources is half.
        let group = if sources <= 2 { 1 } else { group };
        match sources <= many.max(targets) {
            true => Self { sources, targets: group, held: group.min(targets) },
            false => Self { sources: many, targets: group, held: targets },
        }
    }
}

impl Planner<'_> {
    /// Offers each size of block, by its bits.
    #[inline]
    pub fn forms(&self, model: &Model, offer: Offer<'_, usize>) {
        let [sources, targets] = [self.sources, self.targets].map(Census::of);
        let source_nodes = self.sources.iter().map(|node| node.index);
        let mut all = Census::default();
        let mut last = None;
        for index in merge(source_nodes, self.targets.iter().map(|node| node.index)) {
            all.count(last.replace(index), index);
        }
        all.accumulate();
        for bits in 1..=self.cosets.size.ilog2() as usize {
            let (from, to, size) = (sources.blocks[bits], targets.blocks[bits], 1 << bits);
            if from * to > MAX_ENTRIES {
                continue;
            }
            let shared = from + to - all.blocks[bits];
            let mut cost =
                sources.transforms(model, bits, true) + targets.transforms(model, bits, false);
            if (from, to, shared) == (1, 1, 0) {
                cost = model.joined(cost, bits).with_scratch(if size > MAX_PRIME_RADIX {
                    size
                } else {
                    0
                });
            } else {
                let radix = size.min(MAX_PRIME_RADIX);
                let derivative = model.pass(radix, 0, 1) + model.scales(radix) + model.adds(radix);
                let batches = Batches::new(bits, from, to);
                let (group, alone) =
                    (to.clamp(1, batches.targets), shared * usize::from(batches.targets == 1));
                cost = cost
                    + model.product(group, from, size) * (to.div_ceil(group) - alone)
                    + model.product(1, (from - 1).max(1), size) * (alone * usize::from(from > 1))
                    + derivative * (shared * size / radix);
                cost = cost.with_scratch((batches.sources + batches.held) * size);
            }
            offer(bits, cost + model.pass(2, 0, 1) * self.copies.len());
        }
    }

    /// Writes the list for blocks of 2^`bits` points.
    #[inline]
    pub fn write(&self, bits: usize, steps: &mut Steps) {
        if !self.targets.is_empty() {
            Writer::with(self.field, self.cosets, steps, |writer| self.write_blocks(bits, writer));
        }
        for copy in self.copies {
            let nodes = if copy.scale == 0 { self.sources } else { self.targets };
            let original = nodes[nodes.partition_point(|node| node.index < copy.index)].row;
            let (from, to) = (&[original, Row::None], &[copy.row, Row::None]);
            steps.prime_butterflies(&PrimeButterflies { from, to, run: 1, ..Default::default() });
        }
    }

    #[inline]
    fn write_blocks(&self, bits: usize, writer: &mut Writer<'_>) {
        let together = |a: &Node, b: &Node| a.index >> bits == b.index >> bits;
        let [sources, targets] = [self.sources, self.targets].map(|nodes| nodes.chunk_by(together));
        let (from, to) = (sources.clone().count(), targets.clone().count());
        with_list(from + to, |blocks: &mut [Block<'_>]| {
            for (block, nodes) in blocks.iter_mut().zip(sources.chain(targets)) {
                *block = writer.block(nodes, bits);
            }
            let (sources, targets) = blocks.split_at(from);
            with_scratch(from * to, |matrix: &mut [u32]| {
                self.fill_matrix(sources, targets, matrix);
                match (sources, targets) {
                    ([source], [target]) if source.start != target.start => {
                        writer.extend(source, target, matrix[0]);
                    }
                    _ => self.combine(writer, bits, [sources, targets], matrix),
                }
            });
        });
    }

    /// For each target block, the factor of each source block's P. It is zero for the block itself.
    #[inline]
    fn fill_matrix(&self, sources: &[Block<'_>], targets: &[Block<'_>], matrix: &mut [u32]) {
        let field = self.field;
        for (row, target) in matrix.chunks_mut(sources.len()).zip(targets) {
            let entries = row.iter_mut().zip(sources);
            entries.for_each(|(entry, source)| *entry = field.sub(target.power, source.power));
        }
        field.invert_lanes(matrix);
        for (row, target) in matrix.chunks_mut(sources.len()).zip(targets) {
            for (entry, source) in row.iter_mut().zip(sources) {
                let scales = field.mul(source.common_scale(), target.common_scale());
                *entry = field.mul(field.mul(*entry, source.power), scales);
            }
        }
    }

    #[inline]
    fn combine(
        &self,
        writer: &mut Writer<'_>,
        bits: usize,
        [sources, targets]: [&[Block<'_>]; 2],
        matrix: &[u32],
    ) {
        let (field, size) = (self.field, 1 << bits);
        let batches = Batches::new(bits, sources.len(), targets.len());
        let over_size = field.neg((field.characteristic() - 1) >> bits);
        let sum_of = |target: usize| (batches.sources + target % batches.held) * size;
        for (first, batch) in (0..).step_by(batches.sources).zip(sources.chunks(batches.sources)) {
            batch.iter().enumerate().for_each(|(i, source)| writer.inverse(source, i * size));
            for (top, group) in (0..).step_by(batches.targets).zip(targets.chunks(batches.targets))
            {
                let is_needed =
                    |source: &Block<'_>| group.len() > 1 || source.start != group[0].start;
                let (mut columns, mut count) = ([0; MAX_COLUMNS], 0);
                let mut is_written = first > 0;
                for (i, source) in batch.iter().enumerate() {
                    columns[count] = i;
                    count += usize::from(is_needed(source));
                    if count == MAX_COLUMNS || count > 0 && i + 1 == batch.len() {
                        let from = columns.map(|column| scratch(column * size));
                        let to: [_; MAX_GROUP] = core::array::from_fn(|r| scratch(sum_of(top + r)));
                        let entry = |r: usize, c: usize| {
                            matrix[(top + r) * sources.len() + first + columns[c]]
                        };
                        let rows = [&from[..count], &to[..group.len()]];
                        writer.steps.prime_product(rows, size, is_written, &entry);
                        (count, is_written) = (0, true);
                    }
                }
                for (target, i) in group.iter().zip(top..) {
                    if let Ok(own) =
                        batch.binary_search_by_key(&target.start, |source| source.start)
                    {
                        let scales = field.mul(batch[own].common_scale(), target.common_scale());
                        let factor = field.mul(scales, over_size);
                        writer.derivative([own * size, sum_of(i)], size, factor, is_written);
                    }
                    if first + batch.len() == sources.len() {
                        writer.forward(target, sum_of(i));
                    }
                }
            }
        }
    }
}

/// How some nodes lie in blocks of each size.
#[derive(Default)]
struct Census {
    /// For each b, the blocks of 2ᵇ points that hold any.
    blocks: [usize; MAX_BITS + 1],
    /// In blocks of up to this many bits, the nodes of a block share one scale.
    even_bits: usize,
}

impl Census {
    #[inline]
    fn of(nodes: &[Node]) -> Self {
        let (mut census, mut last) =
            (Self { even_bits: MAX_BITS, ..Self::default() }, None::<&Node>);
        for node in nodes {
            let bits = census.count(last.map(|last| last.index), node.index);
            if last.replace(node).is_some_and(|last| last.scale != node.scale) {
                census.even_bits = census.even_bits.min(bits);
            }
        }
        census.accumulate();
        census
    }

    /// Neighbours lie in different blocks up to the highest bit in which they differ, which this returns.
    #[inline]
    fn count(&mut self, last: Option<u32>, index: u32) -> usize {
        let bits = last.map_or(MAX_BITS, |last| ((last ^ index).ilog2() as usize).min(MAX_BITS));
        self.blocks[bits] += 1;
        bits
    }

    #[inline]
    fn accumulate(&mut self) {
        (0..MAX_BITS).rev().for_each(|b| self.blocks[b] += self.blocks[b + 1]);
    }

    /// Those of all the blocks of 2^`bits` points. An `inverse` one zeroes the parts that hold no node.
    #[inline]
    fn transforms(&self, model: &Model, bits: usize, inverse: bool) -> Cost {
        let is_scaled = bits > self.even_bits;
        passes(bits).fold(Cost::default(), |cost, (bits, layers)| {
            let (blocks, is_leaf) = (self.blocks[bits], bits == layers);
            let pass = model.pass(1 << layers, 1, 1 << (bits - layers));
            let scales = model.scales(usize::from(is_scaled && is_leaf) << bits);
            let empty = if inverse && !is_leaf {
                (blocks << layers) - self.blocks[bits - layers]
            } else {
                0
            };
            cost + (pass + scales) * blocks + model.clear(1 << (bits - layers)) * empty
        })
    }
}

/// Two ascending sequences as one.
fn merge(a: impl Iterator<Item = u32>, b: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
    let (mut a, mut b) = (a.peekable(), b.peekable());
    core::iter::from_fn(move || a.next_if(|x| b.peek().is_none_or(|y| x < y)).or_else(|| b.next()))
}
