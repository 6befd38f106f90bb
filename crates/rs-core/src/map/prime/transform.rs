//! Writes the steps of the number-theoretic transform on one block of points.
//!
//! The points of a coset are in bit-reversed order, so those from index s to s + 2h are the roots of
//! x²ʰ − t², where t is the h-th power of point s. That t is their twiddle.

use gf_kernels::steps::{MAX_PRIME_RADIX, PrimeButterflies, Row, Steps};
use gf_kernels::{Field, PrimeField};

use super::MAX_BITS;
use crate::buffer::with_list;
use crate::grs::Cosets;

const MAX_LAYERS: usize = MAX_PRIME_RADIX.ilog2() as usize;

/// A source or a target.
#[derive(Clone, Copy, Default)]
pub struct Node {
    /// Its coset's number times their size, plus its exponent with the bits reversed.
    pub index: u32,
    pub scale: u32,
    pub row: Row,
}

/// The nodes in one aligned run of 2^`bits` points, of which there are some.
#[derive(Clone, Copy, Default)]
pub struct Block<'a> {
    nodes: &'a [Node],
    pub start: usize,
    bits: usize,
    /// The value of x^(2^`bits`) on it.
    pub power: u32,
    /// Whether its nodes share one scale, which its transform then leaves out.
    is_even: bool,
}

impl Block<'_> {
    /// The factor that its transform leaves out.
    #[inline]
    pub fn common_scale(&self) -> u32 {
        if self.is_even { self.nodes[0].scale } else { 1 }
    }

    /// Its parts after so many `layers`, each with the row at which it starts. Some may have no nodes.
    #[inline]
    fn parts(self, layers: usize) -> impl Iterator<Item = (usize, Self)> {
        let (bits, mut left) = (self.bits - layers, self.nodes);
        (0..1 << layers).map(move |part| {
            let (start, end) = (self.start + (part << bits), self.start + ((part + 1) << bits));
            let nodes;
            (nodes, left) = left.split_at(left.partition_point(|node| (node.index as usize) < end));
            (part << bits, Self { nodes, start, bits, ..self })
        })
    }

    /// The row and the scale at each point of a block that one step holds.
    #[inline]
    fn leaf(&self) -> ([Row; MAX_PRIME_RADIX], [u32; MAX_PRIME_RADIX]) {
        let (mut rows, mut scales) = ([Row::None; MAX_PRIME_RADIX], [0; MAX_PRIME_RADIX]);
        for node in self.nodes {
            let i = node.index as usize - self.start;
            (rows[i], scales[i]) = (node.row, node.scale);
        }
        (rows, scales)
    }

    /// How many scales such a step takes.
    #[inline]
    fn scaled(&self) -> usize {
        usize::from(!self.is_even) << self.bits
    }
}

#[inline]
pub fn scratch(row: usize) -> Row {
    Row::Scratch(row as u32)
}

/// The layers of the widest pass over 2^`bits` rows. Every narrower pass is whole, and a short widest one
/// does twice its layers where it joins two transforms.
#[inline]
fn layers(bits: usize) -> usize {
    bits - bits.saturating_sub(1) / MAX_LAYERS * MAX_LAYERS
}

/// The bits of the block that each pass of a transform works on, and its layers, widest first.
#[inline]
pub fn passes(bits: usize) -> impl Iterator<Item = (usize, usize)> {
    let sizes = core::iter::successors(Some(bits), |&bits| Some(bits - layers(bits)));
    sizes.take_while(|&bits| bits > 0).map(|bits| (bits, layers(bits)))
}

/// The twiddles of one direction, on one coset.
struct Twiddles<'a> {
    field: &'a PrimeField,
    /// The even points of the group itself. Entry j is the twiddle of its node j at any level.
    table: &'a [u32],
    /// The coset's leader to each power of two.
    leader: [u32; MAX_BITS + 1],
}

impl<'a> Twiddles<'a> {
    #[inline]
    fn new(field: &'a PrimeField, table: &'a [u32], leader: u32, bits: usize) -> Self {
        let mut powers = [leader; MAX_BITS + 1];
        (1..bits).for_each(|i| powers[i] = field.mul(powers[i - 1], powers[i - 1]));
        Self { field, table, leader: powers }
    }

    /// Those of the widest pass over a block, as a binary heap.
    #[inline]
    fn heap(&self, block: &Block<'_>) -> [u32; MAX_PRIME_RADIX] {
        let (mut heap, start) = ([0; MAX_PRIME_RADIX], block.start % (2 * self.table.len()));
        for layer in 0..layers(block.bits) {
            let (bits, count) = (block.bits - layer, 1 << layer);
            let roots = heap[count - 1..].iter_mut().zip(&self.table[start >> bits..][..count]);
            roots.for_each(|(twiddle, &root)| {
                *twiddle = self.field.mul(root, self.leader[bits - 1])
            });
        }
        heap
    }
}

pub struct Writer<'a> {
    pub steps: &'a mut Steps,
    field: &'a PrimeField,
    /// Each coset's leader, and the table of [`Twiddles`].
    forward: [&'a [u32]; 2],
    /// The inverses of both.
    inverse: [&'a [u32]; 2],
}

impl<'a> Writer<'a> {
    #[inline]
    pub fn with(
        field: &PrimeField,
        cosets: &Cosets,
        steps: &mut Steps,
        f: impl FnOnce(&mut Writer<'_>),
    ) {
        let (count, half) = (cosets.leaders.len(), cosets.size / 2);
        with_list(count + 1, |inverses: &mut [u32]| {
            inverses[..count].copy_from_slice(&cosets.leaders);
            inverses[count] = cosets.root;
            field.invert_lanes(inverses);
            with_list(half, |table| {
                with_list(half, |inverse_table| {
                    fill_bit_reversed(field, cosets.root, table);
                    fill_bit_reversed(field, inverses[count], inverse_table);
                    let (forward, inverse) =
                        ([&cosets.leaders[..], table], [&*inverses, inverse_table]);
                    f(&mut Writer { steps, field, forward, inverse });
                });
            });
        });
    }

    /// The block of 2^`bits` points that holds these `nodes`.
    #[inline]
    pub fn block<'n>(&self, nodes: &'n [Node], bits: usize) -> Block<'n> {
        let (start, [leaders, table]) = ((nodes[0].index as usize) >> bits << bits, self.forward);
        let size = 2 * table.len();
        let first = self.field.mul(leaders[start / size], table[start % size / 2]);
        let is_even = nodes.iter().all(|node| node.scale == nodes[0].scale);
        Block { nodes, start, bits, power: self.field.pow(first, 1 << bits), is_even }
    }

    #[inline]
    fn twiddles(&self, [leaders, table]: [&'a [u32]; 2], block: &Block<'_>) -> Twiddles<'a> {
        Twiddles::new(self.field, table, leaders[block.start / (2 * table.len())], block.bits)
    }

    /// From a block's sources to the coefficients of its P, in scratch from row `at` on.
    #[inline]
    pub fn inverse(&mut self, block: &Block<'_>, at: usize) {
        self.inverse_by(&self.twiddles(self.inverse, block), block, at);
    }

    /// From coefficients in scratch, which it overwrites, to a block's targets.
    #[inline]
    pub fn forward(&mut self, block: &Block<'_>, at: usize) {
        self.forward_by(&self.twiddles(self.forward, block), block, at);
    }

    /// Both, with the coefficients multiplied by `factor` in between. The widest passes are one step.
    #[inline]
    pub fn extend(&mut self, source: &Block<'_>, target: &Block<'_>, factor: u32) {
        let (down, up) = (self.twiddles(self.inverse, source), self.twiddles(self.forward, target));
        let (mut inverse, mut forward) = (down.heap(source), up.heap(target));
        inverse[0] = self.field.mul(self.field.mul(inverse[0], forward[0]), factor);
        forward[0] = factor;
        let (radix, run, rows) = widest_pass(source, 0);
        let (inverse, forward) = (&inverse[..radix - 1], &forward[..radix - 1]);
        let step = PrimeButterflies { inverse, forward, run, ..Default::default() };
        if run == 1 {
            let ((from, scales_in), (to, scales_out)) = (source.leaf(), target.leaf());
            let (scales_in, scales_out) =
                (&scales_in[..source.scaled()], &scales_out[..target.scaled()]);
            let (from, to) = (&from[..radix], &to[..radix]);
            self.steps.prime_butterflies(&PrimeButterflies {
                from,
                scales_in,
                scales_out,
                to,
                ..step
            });
        } else {
            self.inverse_parts(&down, source, 0);
            self.steps.prime_butterflies(&PrimeButterflies {
                from: &rows[..radix],
                to: &rows[..radix],
                ..step
            });
            self.forward_parts(&up, target, 0);
        }
    }

    /// Writes or adds `factor`·x·P′, whose coefficient j is `factor`·j times that of P.
    #[inline]
    pub fn derivative(&mut self, [from, to]: [usize; 2], size: usize, factor: u32, add: bool) {
        let radix = size.min(MAX_PRIME_RADIX);
        for first in (0..size).step_by(radix) {
            let scales: [_; MAX_PRIME_RADIX] =
                core::array::from_fn(|j| self.field.mul(factor, (first + j) as u32));
            let [from, to] = [from, to].map(|at| rows(at + first, 1));
            let (from, scales_in, to) = (&from[..radix], &scales[..radix], &to[..radix]);
            let step = PrimeButterflies { from, scales_in, to, run: 1, add, ..Default::default() };
            self.steps.prime_butterflies(&step);
        }
    }

    #[inline]
    fn inverse_by(&mut self, twiddles: &Twiddles<'_>, block: &Block<'_>, at: usize) {
        let ((radix, run, rows), heap) = (widest_pass(block, at), twiddles.heap(block));
        let (inverse, to) = (&heap[..radix - 1], &rows[..radix]);
        let step = PrimeButterflies { from: to, inverse, to, run, ..Default::default() };
        if run == 1 {
            let (from, scales) = block.leaf();
            let (from, scales_in) = (&from[..radix], &scales[..block.scaled()]);
            self.steps.prime_butterflies(&PrimeButterflies { from, scales_in, ..step });
        } else {
            self.inverse_parts(twiddles, block, at);
            self.steps.prime_butterflies(&step);
        }
    }

    #[inline]
    fn inverse_parts(&mut self, twiddles: &Twiddles<'_>, block: &Block<'_>, at: usize) {
        for (row, part) in block.parts(layers(block.bits)) {
            match part.nodes {
                [] => self.steps.clear((at + row) as u32, 1 << part.bits),
                _ => self.inverse_by(twiddles, &part, at + row),
            }
        }
    }

    #[inline]
    fn forward_by(&mut self, twiddles: &Twiddles<'_>, block: &Block<'_>, at: usize) {
        let ((radix, run, rows), heap) = (widest_pass(block, at), twiddles.heap(block));
        let (from, forward) = (&rows[..radix], &heap[..radix - 1]);
        let step = PrimeButterflies { from, forward, to: from, run, ..Default::default() };
        if run == 1 {
            let (to, scales) = block.leaf();
            let (to, scales_out) = (&to[..radix], &scales[..block.scaled()]);
            self.steps.prime_butterflies(&PrimeButterflies { to, scales_out, ..step });
        } else {
            self.steps.prime_butterflies(&step);
            self.forward_parts(twiddles, block, at);
        }
    }

    #[inline]
    fn forward_parts(&mut self, twiddles: &Twiddles<'_>, block: &Block<'_>, at: usize) {
        for (row, part) in
            block.parts(layers(block.bits)).filter(|(_, part)| !part.nodes.is_empty())
        {
            self.forward_by(twiddles, &part, at + row);
        }
    }
}

/// The radix, the run and the rows of the widest pass over a block that is in scratch from row `at` on.
#[inline]
fn widest_pass(block: &Block<'_>, at: usize) -> (usize, usize, [Row; MAX_PRIME_RADIX]) {
    let run = 1 << (block.bits - layers(block.bits));
    (1 << layers(block.bits), run, rows(at, run))
}

#[inline]
fn rows(first: usize, apart: usize) -> [Row; MAX_PRIME_RADIX] {
    core::array::from_fn(|i| scratch(first + i * apart))
}

/// The powers of `root` below the table's length, with the bits of their exponents reversed.
#[inline]
fn fill_bit_reversed(field: &PrimeField, root: u32, table: &mut [u32]) {
    table[0] = 1;
    for known in (0..table.len().ilog2()).map(|bit| 1 << bit) {
        let factor = field.pow(root, (table.len() / 2 / known) as u64);
        table.copy_within(..known, known);
        field.scale_slice(factor, &mut table[known..2 * known]);
    }
}
