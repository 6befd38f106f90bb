//! From a polynomial's values at 0 to k − 1 to its values further on, where k ends within a block.
//!
//! A [Cauchy sum](super::cauchy) would scale every row, and take a derivative in that block. Instead,
//! write f(x) = Σ Xᵢ(x)·gᵢ(ŝ_b(x)) over i < 2ᵇ. The inverse transform of a whole block gives one value of
//! each gᵢ, and one small matrix extrapolates them all to other blocks. The r points of the last block
//! are dealt with as a [`Remainder`] says.

use gf_kernels::steps::{MAX_COMPLETED, MAX_RADIX, Row};

use super::cauchy::combine;
use super::cost::{Census, Cost, Model};
use super::subspaces::Subspaces;
use super::transform::{Block, Node, Writer, scratch};
use crate::buffer::with_list;

/// Blocks stay this small, since the last one takes a plain product.
const MAX_SIZE: usize = 64;
/// The same for [`Remainder::Correct`], which solves a system of that size.
const MAX_CORRECTED: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Remainder {
    /// For few missing values: work them out from all k sources, and the block is then whole.
    Complete,
    /// The same within one step, for the last few values of one block with one more to follow, if they need no scaling.
    CompleteInStep,
    /// For few values: fit the whole blocks alone, then add the polynomial that vanishes on those and
    /// makes up the difference at the r points. It changes only the first r coefficients of any block.
    Correct,
}

pub struct Extension<'a> {
    /// The points 0 to k − 1. Their scales make them values of the polynomial.
    sources: &'a [Node],
    /// Later points, in ascending order and with none repeated.
    targets: &'a [Node],
    bits: usize,
    remainder: Remainder,
    /// Whether all but the remainder is one step.
    is_chain: bool,
    pub cost: Cost,
}

impl<'a> Extension<'a> {
    pub fn cheapest(model: &Model, sources: &'a [Node], targets: &'a [Node]) -> Option<Self> {
        let (k, census) = (sources.len(), Census::of(targets.iter()));
        let scaled = [sources, targets].map(|nodes| nodes.iter().any(|node| node.scale != 1));
        let scales =
            model.scales(k * usize::from(scaled[0]) + targets.len() * usize::from(scaled[1]));
        let mut best: Option<Self> = None;
        for bits in (2..=MAX_SIZE.ilog2() as usize).filter(|bits| k % (1 << bits) != 0) {
            let (size, whole, r) = (1 << bits, k >> bits, k % (1 << bits));
            let later =
                census.blocks[bits] - usize::from(usize::from(targets[0].point) >> bits == whole);
            let is_plain = |target: &Node| target.scale == 1 || usize::from(target.point) >= size;
            let fits_a_step = whole == 0
                && size - r <= MAX_COMPLETED
                && later == 1
                && model.profile.tuning.completes(size)
                && targets.iter().all(is_plain);
            for remainder in [Remainder::Complete, Remainder::CompleteInStep, Remainder::Correct] {
                let (known, wanted, last) = match remainder {
                    Remainder::Complete if later > 0 => {
                        (whole + 1, later, model.product(size - r, k, 1) + model.copy(k))
                    }
                    Remainder::CompleteInStep if fits_a_step => {
                        // The rest of the step waits for these sums, which makes them half as dear again.
                        let vector =
                            ((size - r - 1) * model.profile.tuning.costs.butterfly + 1) * r * 3 / 2;
                        (1, later, Cost { vector: vector as u64, ..Cost::default() })
                    }
                    Remainder::Correct if whole > 0 && size <= MAX_CORRECTED => (
                        whole,
                        later + 1,
                        model.product(r, r + size, 1) + model.product(1, 1, r) * (later + 1),
                    ),
                    _ => continue,
                };
                let mut cost = model.transforms(bits, |b| (known + wanted) << (bits - b));
                match (known, wanted, remainder) {
                    (1, 1, Remainder::Complete | Remainder::CompleteInStep) => {
                        cost.vector -= (model.profile.tuning.costs.row * size) as u64
                    }
                    (1, ..) => {}
                    _ => cost = cost + model.product(wanted, known, size),
                }
                let chain =
                    model.chain(bits, known, wanted).filter(|_| remainder == Remainder::Complete);
                let chain = chain.filter(|&chain| model.time(chain) < model.time(cost));
                let (is_chain, cost) = (chain.is_some(), chain.unwrap_or(cost) + scales + last);
                if best.as_ref().is_none_or(|best| model.time(cost) < model.time(best.cost)) {
                    best = Some(Self { sources, targets, bits, remainder, is_chain, cost });
                }
            }
        }
        best
    }

    /// Writes the steps, which may overwrite any scratch.
    pub fn write(&self, writer: &mut Writer<'_>) {
        let (k, size) = (self.sources.len(), 1 << self.bits);
        let (whole, rest) = self.sources.split_at(k - k % size);
        // The first block's worth of scratch is for the last block's needs, and the coefficients follow.
        for block in Block::all(whole, self.bits).filter(|_| !self.is_chain) {
            writer.inverse(block, size + block.start());
        }
        let end = whole.len() + size;
        let (near, far) =
            self.targets.split_at(self.targets.partition_point(|t| usize::from(t.point) < end));
        match self.remainder {
            Remainder::Correct => return self.correct(writer, rest, [near, far]),
            Remainder::CompleteInStep => return self.complete_in_step(writer, [near, far]),
            Remainder::Complete => {}
        }
        let mut nodes = [Node::default(); MAX_SIZE];
        self.complete(writer, rest, near, &mut nodes[..size]);
        let last = Block { bits: self.bits, nodes: &nodes[..size], factor: 1 };
        let mut targets = Block::all(far, self.bits);
        match targets.clone().next() {
            _ if self.is_chain => {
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

    /// Each missing value but the last follows from the sources, and the values of a whole block add up to zero.
    fn complete_in_step(&self, writer: &mut Writer<'_>, [near, far]: [&[Node]; 2]) {
        let (k, size, subspaces) = (self.sources.len(), 1 << self.bits, writer.subspaces);
        let (mut rows, mut factors) = ([Row::None; MAX_COMPLETED], [0; MAX_COMPLETED * MAX_RADIX]);
        near.iter().for_each(|target| rows[usize::from(target.point) - k] = target.row);
        for (point, factors) in (k..size - 1).zip(factors.chunks_mut(size)) {
            for (source, factor) in factors[..k].iter_mut().enumerate() {
                let below =
                    subspaces.field.mul(subspaces.weight(k, source), (point ^ source) as u16);
                *factor = subspaces.field.div(subspaces.weight(k, point), below);
            }
        }
        let [from, to] =
            [self.sources, far].map(|nodes| Block { bits: self.bits, nodes, factor: 1 });
        writer.complete(from, &rows[..size - k], &factors[..(size - k - 1) * size], to);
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
