//! Sums of uₛ/(xₜ + xₛ) over many sources s, at many targets t. Every map between the shards of a code
//! with points is one, once its sources and targets are scaled by their weights.
//!
//! Cut the points into blocks of 2ᵇ, and let Pₐ be the polynomial of degree below 2ᵇ that has the values u
//! on block a. That block's share of the sum is ŝ_b′·Pₐ(x)/ŝ_b(x + a). So on another block it is Pₐ times
//! a constant, and at a point of its own that is no source it is the derivative Pₐ′. Each block of
//! sources takes an inverse transform, the results are combined, and each block of targets takes a
//! forward one. With blocks of one point this is the plain product.

use gf_kernels::steps::{MAX_DERIVATIVE_RADIX, Row};

use super::cost::{Census, Cost, Model};
use super::subspaces::Subspaces;
use super::transform::{Block, Node, Writer, scratch};
use crate::buffer::with_list;

/// The blocks of targets that are combined in one pass over those of the sources.
pub const GROUP: usize = 6;

/// A sum, and the size of block to compute it with.
pub struct Cauchy<'a> {
    /// Both are in ascending order. Neither is empty, and they share no point.
    sources: &'a [Node],
    targets: &'a [Node],
    bits: usize,
    /// Whether the scales of the sources, and of the targets, are the same throughout each block.
    even: [bool; 2],
    /// Whether it is one step.
    is_chain: bool,
    pub cost: Cost,
}

impl<'a> Cauchy<'a> {
    pub fn cheapest(
        model: &Model,
        subspaces: &Subspaces<'_>,
        sources: &'a [Node],
        targets: &'a [Node],
    ) -> Self {
        let cost = model.product(targets.len(), sources.len(), 1);
        let mut best = Self { sources, targets, bits: 0, even: [true; 2], is_chain: false, cost };
        let (of_sources, of_targets) = (Census::of(sources.iter()), Census::of(targets.iter()));
        let alike = are_alike(targets);
        let of_all = Census::of(merge(sources.iter(), targets.iter(), |node| node.point));
        for bits in (2..of_all.blocks.len()).take_while(|bits| of_all.blocks[bits - 1] > 1) {
            let [from, to, all] =
                [of_sources, of_targets, of_all].map(|census| census.blocks[bits]);
            let even = [of_sources, of_targets].map(|census| bits <= census.even_bits);
            let (mut cost, mut scales) =
                (derivative_cost(model, subspaces, bits) * (from + to - all), Cost::default());
            for (census, even) in [of_sources, of_targets].into_iter().zip(even) {
                cost = cost + model.transforms(bits, |b| census.blocks[b]);
                scales = scales + model.scales(if even { 0 } else { census.blocks[1] * 2 });
            }
            match (from, to, all) {
                (1, 1, 2) => cost.vector -= (model.profile.tuning.costs.row << bits) as u64,
                (1, _, _) => {}
                (_, 1, _) => cost.vector += (from << bits) as u64,
                _ => cost = cost + model.product(to, from, 1 << bits),
            }
            let chain = model.chain(bits, from, to).filter(|_| from + to == all && alike);
            let chain = chain.filter(|&chain| model.time(chain) < model.time(cost));
            let (is_chain, cost) = (chain.is_some(), chain.unwrap_or(cost) + scales);
            if model.time(cost) < model.time(best.cost) {
                best = Self { sources, targets, bits, even, is_chain, cost };
            }
        }
        best
    }

    /// Writes the steps, which may overwrite the scratch from `free` on.
    pub fn write(&self, writer: &mut Writer<'_>, free: usize) {
        let field = writer.subspaces.field;
        if self.bits == 0 {
            let entry =
                |t: &Node, s: &Node| field.div(field.mul(t.scale, s.scale), t.point ^ s.point);
            return writer.product([self.sources, self.targets], free, &entry);
        }
        let lone =
            |nodes| Block::all(nodes, self.bits).next().filter(|b| b.nodes.len() == nodes.len());
        match (lone(self.sources), lone(self.targets)) {
            _ if self.is_chain => self.combine(writer, free),
            (Some(source), Some(_)) if self.even[0] => self.spread(writer, source, free),
            (_, Some(target)) => self.gather(writer, target, free),
            (Some(source), None) => self.spread(writer, source, free),
            (None, None) => self.combine(writer, free),
        }
    }

    /// The factor of one block's polynomial on another block, and zero on itself.
    fn coupling(&self, subspaces: &Subspaces<'_>, a: usize, b: usize) -> u16 {
        subspaces.field.div(subspaces.slope(self.bits), subspaces.value(self.bits, a ^ b))
    }

    /// To one block. The factors go into the scales of the sources, where they often cancel, and each
    /// block's coefficients are added up as they come, so the scratch is two blocks.
    fn gather(&self, writer: &mut Writer<'_>, target: Block<'_>, sum: usize) {
        let (field, work, scale) =
            (writer.subspaces.field, sum + (1 << self.bits), target.nodes[0].scale);
        let target = target.times(field.div(1, scale));
        for (i, source) in Block::all(self.sources, self.bits).enumerate() {
            let coupling = self.coupling(writer.subspaces, source.start(), target.start());
            let scaled = source.times(field.mul(coupling, scale));
            if coupling == 0 {
                writer.inverse(source.times(scale), work);
                writer.derivative(self.bits, [work, sum], 1, i > 0);
            } else if source.nodes.len() == self.sources.len() {
                return writer.through(scaled, sum, target);
            } else if i == 0 {
                writer.inverse(scaled, sum);
            } else {
                writer.add_inverse(scaled, work, sum);
            }
        }
        writer.forward(sum, sum, target);
    }

    /// From one block. The factors go into the scales of the targets, and the scratch is two blocks.
    fn spread(&self, writer: &mut Writer<'_>, source: Block<'_>, place: usize) {
        let (field, work, scale) =
            (writer.subspaces.field, place + (1 << self.bits), source.nodes[0].scale);
        let source = source.times(field.div(1, scale));
        for (i, target) in Block::all(self.targets, self.bits).enumerate() {
            let coupling = self.coupling(writer.subspaces, source.start(), target.start());
            let scaled = target.times(field.mul(coupling, scale));
            if coupling != 0 && target.nodes.len() == self.targets.len() {
                return writer.through(source, place, scaled);
            } else if i == 0 {
                writer.inverse(source, place);
            }
            if coupling == 0 {
                writer.derivative(self.bits, [place, work], 1, false);
                writer.forward(work, work, target.times(scale));
            } else {
                writer.forward(place, work, scaled);
            }
        }
    }

    /// From several blocks to several, by a product on their coefficients. A scale that is the same
    /// throughout a block goes into that product.
    fn combine(&self, writer: &mut Writer<'_>, free: usize) {
        let (subspaces, size) = (writer.subspaces, 1 << self.bits);
        let field = subspaces.field;
        let scale =
            |block: Block<'_>, side: usize| if self.even[side] { block.nodes[0].scale } else { 1 };
        let count = Block::all(self.sources, self.bits).count();
        with_list(count, |sources: &mut [(usize, u16)]| {
            for (source, block) in sources.iter_mut().zip(Block::all(self.sources, self.bits)) {
                *source = (block.start(), scale(block, 0));
            }
            let [mut from, mut to] = [(self.sources, 0), (self.targets, 1)].map(|(nodes, side)| {
                Block::all(nodes, self.bits)
                    .map(move |block| block.times(field.div(1, scale(block, side))))
            });
            let entry = |target: Block<'_>, source: usize| {
                let (start, source_scale) = sources[source];
                let scales = field.mul(source_scale, scale(target, 1));
                field.mul(self.coupling(subspaces, start, target.start()), scales)
            };
            if self.is_chain {
                return writer.chain(&mut from, &mut to, &entry);
            }
            from.enumerate().for_each(|(i, block)| writer.inverse(block, free + i * size));
            combine(writer, [free, count], &mut to, &entry, &mut |writer, target, place| {
                if let Ok(own) = sources.binary_search_by_key(&target.start(), |source| source.0) {
                    let factor = field.mul(sources[own].1, scale(target, 1));
                    writer.derivative(self.bits, [free + own * size, place], factor, true);
                }
                writer.forward(place, place, target);
            });
        });
    }
}

/// Multiplies a matrix by the coefficients of `count` blocks that lie from the scratch row `first` on,
/// for a few of the `targets` at a time. It calls `finish` with each target, and its coefficients' place.
pub fn combine<'b>(
    writer: &mut Writer<'_>,
    [first, count]: [usize; 2],
    targets: &mut dyn Iterator<Item = Block<'b>>,
    entry: &dyn Fn(Block<'b>, usize) -> u16,
    finish: &mut dyn FnMut(&mut Writer<'_>, Block<'b>, usize),
) {
    with_list(count, |from: &mut [Row]| {
        while let Some(block) = targets.next() {
            let (mut group, mut len) = ([block; GROUP], 1);
            for block in targets.take(writer.max_rows - 1) {
                (group[len], len) = (block, len + 1);
            }
            let place = |i: usize| first + (i << block.bits);
            from.iter_mut().enumerate().for_each(|(i, row)| *row = scratch(place(i)));
            let to: [Row; GROUP] = core::array::from_fn(|i| scratch(place(count + i)));
            let entry = |row: usize, column: usize| entry(group[row], column);
            writer.steps.product([from, &to[..len]], 1 << block.bits, false, &entry);
            (0..len).for_each(|i| finish(writer, group[i], place(count + i)));
        }
    });
}

/// Whether a chain can write all the targets.
fn are_alike(targets: &[Node]) -> bool {
    !targets[0].add && targets.is_sorted_by(|a, b| a.point < b.point && a.kind() == b.kind())
}

fn derivative_cost(model: &Model, subspaces: &Subspaces<'_>, bits: usize) -> Cost {
    let (tuning, rows) = (model.profile.tuning, 1 << bits);
    let radix = tuning.max_radix.min(MAX_DERIVATIVE_RADIX).min(rows);
    let ones = subspaces.slope(bits - 1) == 1;
    let term =
        if ones { tuning.costs.row / 2 } else { tuning.costs.operand + tuning.costs.mul_add };
    let terms = Cost { vector: (rows * bits * term / 2) as u64, ..Cost::default() };
    model.pass(radix, 0, 1) * (rows / radix * if rows > radix { 2 } else { 1 }) + terms
}

/// Two lists that ascend by their `point` as one.
pub fn merge<T>(
    a: impl Iterator<Item = T>,
    b: impl Iterator<Item = T>,
    point: impl Fn(&T) -> u16,
) -> impl Iterator<Item = T> {
    let (mut a, mut b) = (a.peekable(), b.peekable());
    core::iter::from_fn(move || {
        let limit = a.peek().map(&point);
        b.next_if(|y| limit.is_none_or(|limit| point(y) < limit)).or_else(|| a.next())
    })
}
