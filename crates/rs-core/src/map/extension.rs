//! From a polynomial's values at 0 to k − 1 to its values further on, where k ends within a block.
//!
//! A [Cauchy sum](super::cauchy) would scale every row, and take a derivative in that block. Instead,
//! write f(x) = Σ Xᵢ(x)·gᵢ(ŝ_b(x)) over i < 2ᵇ. The inverse transform of a whole block gives one value of
//! each gᵢ, and one small matrix extrapolates them all to other blocks. The r points of the last block
//! are dealt with as a [`Remainder`] says.

use gf_kernels::steps::{MAX_COLUMNS, Row};

use super::cauchy::{combine, combine_cost};
use super::cost::{Census, Cost, Model, Offer};
use super::subspaces::Subspaces;
use super::transform::{Block, Node, Writer, scratch};
use crate::buffer::with_list;

/// Blocks stay this small, since the last one takes a plain product.
const MAX_SIZE: usize = 64;
/// The same for [`Remainder::Correct`], which solves a system of that size.
const MAX_CORRECTED: usize = 16;

/// What is done about the last block of sources, which is not whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remainder {
    /// For few missing values: work them out from all k sources, and the block is then whole.
    Complete,
    /// The same, with all the blocks then taken by one chain.
    CompleteAndChain,
    /// For few values: fit the whole blocks alone, then add the polynomial that vanishes on those and
    /// makes up the difference at the r points. It changes only the first r coefficients of any block.
    Correct,
}

/// One way to compute an extension.
#[derive(Clone, Copy)]
pub struct Extension<'a> {
    /// The points 0 to k − 1. Their scales make them values of the polynomial.
    pub sources: &'a [Node],
    /// Later points, in ascending order and with none repeated.
    pub targets: &'a [Node],
    /// A block has 2^`bits` points.
    pub bits: usize,
    pub remainder: Remainder,
}

impl<'a> Extension<'a> {
    /// Offers the `bits` and `remainder` of each way, with its cost.
    pub fn all(
        model: &Model,
        [sources, targets]: [&[Node]; 2],
        offer: Offer<'_, (usize, Remainder)>,
    ) {
        let (k, of_targets) = (sources.len(), Census::of(targets.iter()));
        let scaled = [sources, targets].map(|nodes| nodes.iter().any(|node| node.scale != 1));
        for bits in (2..=MAX_SIZE.ilog2() as usize).filter(|bits| k % (1 << bits) != 0) {
            let (size, whole, r) = (1 << bits, k >> bits, k % (1 << bits));
            let [near, far] = split(targets, (whole + 1) << bits);
            let of_far = Census::of(far.iter());
            let later = of_far.blocks[bits];

            if later > 0 {
                let (known, missing) = (whole + 1, size - r);
                let transforms = model.inverse(
                    bits,
                    &Census::of_range(known * size),
                    scaled[0] || scaled[1] && !near.is_empty(),
                ) + model.forward(bits, &of_far, scaled[1]);
                let places = |count: usize| (count + usize::from(!model.is_leaf(bits))) * size;
                let blocks = match (known, later) {
                    (1, 1) => model.joined(transforms, bits).with_scratch(places(1)),
                    (1, _) => transforms.with_scratch(places(2)),
                    _ => extrapolated(model, transforms, bits, known, later),
                };
                // The values of a whole subspace add up to zero.
                let is_sum = missing == 1 && (k + 1).is_power_of_two() && scaled == [false; 2];
                let mut last = if is_sum { model.sum(k, 1) } else { model.product(missing, k, 1) };
                if !near.is_empty() && (near.len() < missing || k > MAX_COLUMNS) {
                    last = (last + model.copy(missing)).with_scratch((known + 1) * size + missing);
                }
                offer((bits, Remainder::Complete), blocks + last);

                if model.has_chain(bits, known, later) {
                    let scaled = known * usize::from(scaled[0]) + later * usize::from(scaled[1]);
                    let chain = model.chain(bits, known, later) + model.scales(scaled * size);
                    offer((bits, Remainder::CompleteAndChain), chain + last);
                }
            }
            if whole > 0 && size <= MAX_CORRECTED {
                let transforms = model.inverse(bits, &Census::of_range(whole * size), scaled[0])
                    + model.forward(bits, &of_targets, scaled[1]);
                let blocks = match whole {
                    1 => transforms.with_scratch(2 * size),
                    _ => extrapolated(model, transforms, bits, whole, later + 1),
                };
                let corrections = model.product(r, r + size, 1)
                    + model.sum(1, r)
                    + model.product(1, 1, r) * later;
                offer((bits, Remainder::Correct), blocks + corrections);
            }
        }
    }

    /// Writes the steps, which may overwrite any scratch.
    pub fn write(&self, writer: &mut Writer<'_>) {
        let (k, size) = (self.sources.len(), 1 << self.bits);
        let (whole, rest) = self.sources.split_at(k - k % size);
        let is_chain = self.remainder == Remainder::CompleteAndChain;
        // The first block's worth of scratch is for the last block's needs, and the coefficients follow.
        for block in Block::all(whole, self.bits).filter(|_| !is_chain) {
            writer.inverse(block, size + block.start());
        }
        let end = whole.len() + size;
        let [near, far] = split(self.targets, end);
        if self.remainder == Remainder::Correct {
            return self.correct(writer, rest, [near, far]);
        }
        let mut nodes = [Node::default(); MAX_SIZE];
        self.complete(writer, rest, near, &mut nodes[..size]);
        let last = Block { bits: self.bits, nodes: &nodes[..size], factor: 1 };
        let mut targets = Block::all(far, self.bits);
        match targets.clone().next() {
            _ if is_chain => {
                let (subspaces, mut sources) =
                    (writer.subspaces, Block::all(whole, self.bits).chain([last]));
                let entry = |target, source| self.entry(subspaces, end / size, target, source);
                writer.chain(&mut sources, &mut targets, &entry);
            }
            Some(target) if whole.is_empty() && target.nodes.len() == far.len() => {
                writer.through(last, size, target);
            }
            _ => {
                writer.inverse(last, size + last.start());
                self.extrapolate(writer, end / size, &mut targets, &mut |_, _, _| {});
            }
        }
    }

    /// Works out the values that the last block lacks, and fills `nodes` with all of its own.
    fn complete(&self, writer: &mut Writer<'_>, rest: &[Node], near: &[Node], nodes: &mut [Node]) {
        let (k, subspaces, field) = (self.sources.len(), writer.subspaces, writer.subspaces.field);
        let (given, missing) = nodes.split_at_mut(rest.len());
        given.copy_from_slice(rest);
        for (i, node) in missing.iter_mut().enumerate() {
            let own = Node { point: (k + i) as u16, scale: 1, row: scratch(i), add: false };
            *node = near.iter().find(|target| target.point == own.point).copied().unwrap_or(own);
        }
        with_list(k + missing.len(), |weights: &mut [u16]| {
            weights.iter_mut().enumerate().for_each(|(x, weight)| *weight = subspaces.weight(k, x));
            let weight = |node: &Node| weights[usize::from(node.point)];
            let entry = |t: &Node, s: &Node| {
                let above = field.mul(field.mul(t.scale, s.scale), weight(t));
                field.div(above, field.mul(weight(s), t.point ^ s.point))
            };
            let free = (k >> self.bits) + 1;
            writer.product([self.sources, missing], free << self.bits, &entry);
        });
        // The transform reads targets back as they were written.
        missing.iter_mut().for_each(|node| node.scale = field.div(1, node.scale));
    }

    fn correct(&self, writer: &mut Writer<'_>, rest: &[Node], [near, far]: [&[Node]; 2]) {
        let (subspaces, size, r) = (writer.subspaces, 1 << self.bits, rest.len());
        let (field, whole) = (subspaces.field, self.sources.len() >> self.bits);
        // The last block of sources comes first even if it has no target, since it gives the correction.
        let first =
            Block { bits: self.bits, nodes: if near.is_empty() { rest } else { near }, factor: 1 };
        let mut targets = [first].into_iter().chain(Block::all(far, self.bits));
        let mut applied = 0;
        self.extrapolate(writer, whole, &mut targets, &mut |writer, block, place| {
            if block.start() == first.start() {
                let mut from = [Row::None; 2 * MAX_CORRECTED];
                from.iter_mut().zip(rest).for_each(|(row, node)| *row = node.row);
                from[r..].iter_mut().enumerate().for_each(|(i, row)| *row = scratch(place + i));
                let to: [Row; MAX_CORRECTED] = core::array::from_fn(scratch);
                let matrix = correction(subspaces, rest, size);
                writer.steps.product([&from[..r + size], &to[..r]], 1, false, &|i, j| matrix[i][j]);
            }
            let ratio = field.div(
                self.vanishing(subspaces, whole, block.start()),
                self.vanishing(subspaces, whole, first.start()),
            );
            // From one whole block, every target's coefficients share a place, and hold the last correction.
            let factor =
                if whole == 1 { ratio ^ core::mem::replace(&mut applied, ratio) } else { ratio };
            writer.steps.product([&[scratch(0)], &[scratch(place)]], r, true, &|_, _| factor);
        });
    }

    /// Extrapolates the coefficients of the first `known` blocks to each of the `targets`, lets `adjust`
    /// change them, and transforms them forward.
    fn extrapolate<'b>(
        &self,
        writer: &mut Writer<'_>,
        known: usize,
        targets: &mut dyn Iterator<Item = Block<'b>>,
        adjust: &mut dyn FnMut(&mut Writer<'_>, Block<'b>, usize),
    ) {
        let (subspaces, size, k) = (writer.subspaces, 1 << self.bits, self.sources.len());
        let mut finish = |writer: &mut Writer<'_>, block: Block<'b>, place: usize| {
            adjust(writer, block, place);
            if usize::from(block.nodes[0].point) >= k {
                writer.forward(place, if known == 1 { 2 * size } else { place }, block);
            }
        };
        if known == 1 {
            return targets.for_each(|block| finish(writer, block, size));
        }
        let entry = |target, source| self.entry(subspaces, known, target, source);
        combine(writer, [size, known], targets, &entry, &mut finish);
    }

    /// The share of one of the first `known` blocks in another: Lagrange's formula, on the values that ŝ_b
    /// has on them.
    fn entry(
        &self,
        subspaces: &Subspaces<'_>,
        known: usize,
        target: Block<'_>,
        source: usize,
    ) -> u16 {
        let (to, from, field) = (target.start(), source << self.bits, subspaces.field);
        let below = field
            .mul(self.vanishing(subspaces, known, from), subspaces.value(self.bits, to ^ from));
        field.div(self.vanishing(subspaces, known, to), below)
    }

    /// The product of ŝ_b(point + a) over the first `known` blocks a, but for the point's own, up to a
    /// factor that depends on `known` alone.
    fn vanishing(&self, subspaces: &Subspaces<'_>, known: usize, point: usize) -> u16 {
        let weight = subspaces.weight(known << self.bits, point);
        match point >> self.bits < known {
            true => subspaces.field.div(weight, subspaces.slope(self.bits)),
            false => weight,
        }
    }
}

/// The targets before the point `end`, and the others.
fn split(targets: &[Node], end: usize) -> [&[Node]; 2] {
    targets.split_at(targets.partition_point(|target| usize::from(target.point) < end)).into()
}

/// The cost of `transforms`, and of extrapolating several `known` blocks to `wanted` ones between them.
fn extrapolated(model: &Model, transforms: Cost, bits: usize, known: usize, wanted: usize) -> Cost {
    let combined = combine_cost(model, bits, known, wanted);
    transforms + combined.with_scratch(combined.scratch + ((known + 1) << bits))
}

/// The matrix from the r values of `rest`, and then a block's coefficients, to the first r coefficients
/// of the polynomial that makes up their difference at those points.
fn correction(
    subspaces: &Subspaces<'_>,
    rest: &[Node],
    size: usize,
) -> [[u16; 2 * MAX_CORRECTED]; MAX_CORRECTED] {
    let (field, r, mut matrix) =
        (subspaces.field, rest.len(), [[0; 2 * MAX_CORRECTED]; MAX_CORRECTED]);
    for (j, node) in rest.iter().enumerate() {
        matrix[j][j] = node.scale;
        (0..size).for_each(|i| matrix[j][r + i] = subspaces.basis(i, node.point.into()));
    }
    // Xᵢ has degree i, so elimination on the first r of them meets no zero pivot.
    for i in 0..r {
        let pivot = matrix[i].map(|entry| field.div(entry, matrix[i][r + i]));
        for row in &mut matrix[..r] {
            let factor = row[r + i];
            row.iter_mut().zip(pivot).for_each(|(entry, p)| *entry ^= field.mul(factor, p));
        }
        matrix[i] = pivot;
    }
    matrix
}
