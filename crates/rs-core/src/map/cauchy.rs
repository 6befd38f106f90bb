//! Sums of uₛ/(xₜ + xₛ) over many sources s, at many targets t. Every map between the shards of a code
//! with points is one, once its sources and targets are scaled by their weights.
//!
//! Cut the points into blocks of 2ᵇ, and let Pₐ be the polynomial of degree below 2ᵇ that has the values u
//! on block a. That block's share of the sum is ŝ_b′·Pₐ(x)/ŝ_b(x + a). So on another block it is Pₐ times
//! a constant, and at a point of its own that is no source it is the derivative Pₐ′. Each block of
//! sources takes an inverse transform, the results are combined, and each block of targets takes a
//! forward one. With blocks of one point this is the plain product.

use gf_kernels::steps::Row;

use super::cost::{Census, Cost, Model, Offer};
use super::subspaces::Subspaces;
use super::transform::{Block, Node, Writer, is_direct, scratch};
use crate::buffer::with_list;

/// The blocks of targets that are combined in one pass over those of the sources.
pub const GROUP: usize = 6;

/// How the blocks' coefficients get from the sources to the targets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    /// The blocks are single points.
    Product,
    /// There is one block of targets.
    Gather,
    /// There is one block of sources.
    Spread,
    /// There are several of each.
    Combine,
    /// The same in one step.
    Chain,
}

/// One way to compute a sum.
#[derive(Clone, Copy, Debug)]
pub struct Blocking {
    /// A block has 2^`bits` points.
    pub bits: usize,
    pub method: Method,
    /// Whether the scales of the sources, and of the targets, are the same throughout each block.
    even: [bool; 2],
}

/// A sum to compute.
#[derive(Clone, Copy)]
pub struct Sum<'a> {
    pub subspaces: &'a Subspaces<'a>,
    /// Both are in ascending order. Neither is empty, and they share no point.
    pub sources: &'a [Node],
    pub targets: &'a [Node],
}

impl Sum<'_> {
    /// Offers each blocking with its cost. There is at least one.
    pub fn blockings(self, model: &Model, offer: Offer<'_, Blocking>) {
        let Self { subspaces, sources, targets } = self;
        let plain = Blocking { bits: 0, method: Method::Product, even: [true; 2] };
        offer(plain, product_cost(model, sources.len(), targets));

        let sides = [Census::of(sources.iter()), Census::of(targets.iter())];
        let of_all = Census::of(merge(sources.iter(), targets.iter(), |node| node.point));
        let alike = are_alike(targets);
        for bits in (2..of_all.blocks.len()).take_while(|bits| of_all.blocks[bits - 1] > 1) {
            let (from, to) = (sides[0].blocks[bits], sides[1].blocks[bits]);
            let (size, shared) = (1 << bits, from + to - of_all.blocks[bits]);
            let even = [bits <= sides[0].even_bits, bits <= sides[1].even_bits];
            let method = match (from, to) {
                (1, 1) if even[0] => Method::Spread,
                (_, 1) => Method::Gather,
                (1, _) => Method::Spread,
                _ => Method::Combine,
            };
            let cancels = method == Method::Combine || self.factor_cancels(bits, method);
            let scaled = [(even[0], Method::Gather), (even[1], Method::Spread)]
                .map(|(even, takes_factors)| !even || method == takes_factors && !cancels);
            let ones =
                subspaces.slope(bits - 1) == 1 && (method != Method::Combine || even == [false; 2]);
            let mut cost = model.inverse(bits, &sides[0], scaled[0])
                + model.forward(bits, &sides[1], scaled[1]);
            if shared > 0 {
                cost = cost + model.derivative(bits, ones) * shared;
            }
            let cost = match method {
                Method::Combine => {
                    let combined = combine_cost(model, bits, from, to) + model.adds(shared * size);
                    cost + combined.with_scratch(combined.scratch + from * size)
                }
                _ if from + to == 2 && shared == 0 => model
                    .joined(cost, bits)
                    .with_scratch(if model.is_leaf(bits) { 0 } else { size }),
                _ => {
                    let work =
                        if model.is_leaf(bits) && shared == 0 { 0 } else { next_place(0, bits) };
                    (cost + model.adds((from - 1) * size)).with_scratch(work + size)
                }
            };
            offer(Blocking { bits, method, even }, cost);
            if shared == 0 && alike && model.has_chain(bits, from, to) {
                let scaled = from * usize::from(!even[0]) + to * usize::from(!even[1]);
                let cost = model.chain(bits, from, to) + model.scales(scaled * size);
                offer(Blocking { bits, method: Method::Chain, even }, cost);
            }
        }
    }

    /// Whether gathering or spreading leaves the side of several blocks with scales of 1, going by its ends.
    fn factor_cancels(self, bits: usize, method: Method) -> bool {
        let (lone, several) = match method {
            Method::Gather => (self.targets[0], self.sources),
            _ => (self.sources[0], self.targets),
        };
        [several[0], several[several.len() - 1]].iter().all(|node| {
            let (field, apart) = (self.subspaces.field, usize::from(node.point ^ lone.point));
            let coupling = coupling(self.subspaces, bits, apart).max(1);
            field.mul(field.mul(node.scale, lone.scale), coupling) == 1
        })
    }

    /// Writes the steps, which may overwrite the scratch from `free` on.
    pub fn write(
        self,
        Blocking { bits, method, even }: Blocking,
        writer: &mut Writer<'_>,
        free: usize,
    ) {
        let (Self { sources, targets, .. }, field) = (self, self.subspaces.field);
        let blocked = Blocked { sources, targets, bits, even };
        let lone = |nodes| Block { bits, nodes, factor: 1 };
        match method {
            Method::Product => {
                let entry =
                    |t: &Node, s: &Node| field.div(field.mul(t.scale, s.scale), t.point ^ s.point);
                writer.product([sources, targets], free, &entry);
            }
            Method::Gather => blocked.gather(writer, lone(targets), free),
            Method::Spread => blocked.spread(writer, lone(sources), free),
            Method::Combine | Method::Chain => {
                blocked.combine(writer, free, method == Method::Chain)
            }
        }
    }
}

/// The factor of one block's polynomial on another block, and zero on itself. `apart` is the sum of a point of
/// each.
fn coupling(subspaces: &Subspaces<'_>, bits: usize, apart: usize) -> u16 {
    subspaces.field.div(subspaces.slope(bits), subspaces.value(bits, apart))
}

/// The place for a second block, after the one at `first`. The row between them puts the rows that one step takes
/// from each in different sets of the cache.
fn next_place(first: usize, bits: usize) -> usize {
    first + (1 << bits) + 1
}

/// A [`Sum`] and its [`Blocking`].
struct Blocked<'a> {
    sources: &'a [Node],
    targets: &'a [Node],
    bits: usize,
    even: [bool; 2],
}

impl Blocked<'_> {
    /// To one block. The factors go into the scales of the sources, where they often cancel, and each
    /// block's coefficients are added up as they come, so the scratch is two blocks.
    fn gather(&self, writer: &mut Writer<'_>, target: Block<'_>, sum: usize) {
        let (field, work, scale) =
            (writer.subspaces.field, next_place(sum, self.bits), target.nodes[0].scale);
        let target = target.times(field.div(1, scale));
        for (i, source) in Block::all(self.sources, self.bits).enumerate() {
            let coupling = coupling(writer.subspaces, self.bits, source.start() ^ target.start());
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
            (writer.subspaces.field, next_place(place, self.bits), source.nodes[0].scale);
        let source = source.times(field.div(1, scale));
        for (i, target) in Block::all(self.targets, self.bits).enumerate() {
            let coupling = coupling(writer.subspaces, self.bits, source.start() ^ target.start());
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
    fn combine(&self, writer: &mut Writer<'_>, free: usize, is_chain: bool) {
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
                field.mul(coupling(subspaces, self.bits, start ^ target.start()), scales)
            };
            if is_chain {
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

/// The cost of [`combine`], with the scratch that it needs beyond the sources' coefficients.
pub fn combine_cost(model: &Model, bits: usize, sources: usize, targets: usize) -> Cost {
    let group = model.profile.tuning.max_rows;
    let mut cost = model.product(group, sources, 1 << bits) * (targets / group);
    if !targets.is_multiple_of(group) {
        cost = cost + model.product(targets % group, sources, 1 << bits);
    }
    cost.with_scratch(targets.min(group) << bits)
}

/// The cost of [`Writer::product`].
fn product_cost(model: &Model, sources: usize, targets: &[Node]) -> Cost {
    let cost = model.product(targets.len(), sources, 1);
    match is_direct(sources, targets) {
        true => cost,
        false => (cost + model.copy(targets.len())).with_scratch(targets.len()),
    }
}

/// Whether a chain can write all the targets.
fn are_alike(targets: &[Node]) -> bool {
    !targets[0].add && targets.is_sorted_by(|a, b| a.point < b.point && a.kind() == b.kind())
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
