//! Estimates of the time that a list of steps takes, in instructions.

use core::ops::{Add, Mul};

use gf_kernels::steps::{MAX_CHAIN_ROWS, MAX_CHAIN_SOURCES, MAX_COLUMNS, Profile, product_cost};

use super::subspaces::MAX_BITS;
use super::transform::{Node, pass_bits};

/// Starting one step on one tile, and writing it to a list.
const STEP: [u64; 2] = [160, 900];
/// Preparing one constant for one tile, for each byte of a symbol squared, and working it out.
const CONSTANT: [u64; 2] = [4, 24];
/// The bytes of each row in a typical tile.
const TILE: u64 = 512;
/// A chain takes a little of every row at a time. With narrow vectors and more rows than this, it is a
/// third slower than separate steps on rows that are in no cache.
const MAX_STRIDING_ROWS: usize = 48;
/// Working out one entry of a matrix with the slice kernels, and preparing it.
const ENTRY: u64 = 8;
/// Weighing the ways to compute a map, and its share for each source or target.
const PLANNING: [u64; 2] = [7000, 500];
/// Scattered losses get only about this small a part of the most that a transform could save.
const LUCK: u64 = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The instructions for one vector of each row.
    pub vector: u64,
    pub steps: u64,
    pub constants: u64,
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (vector, steps) = (self.vector + other.vector, self.steps + other.steps);
        Self { vector, steps, constants: self.constants + other.constants }
    }
}

impl Mul<usize> for Cost {
    type Output = Self;

    fn mul(self, count: usize) -> Self {
        let n = count as u64;
        Self { vector: self.vector * n, steps: self.steps * n, constants: self.constants * n }
    }
}

/// A backend, and the use that a map will be put to.
#[derive(Clone, Copy)]
pub struct Model {
    pub profile: &'static Profile,
    /// The bytes in a symbol.
    pub symbol: usize,
    /// The bytes in each row.
    pub len: usize,
    /// Whether the map is run only once, so that making it counts.
    pub once: bool,
}

impl Model {
    pub fn time(&self, cost: Cost) -> u64 {
        let (tiles, once) = ((self.len as u64).div_ceil(TILE), u64::from(self.once));
        let constant = CONSTANT[0] * (self.symbol * self.symbol) as u64;
        cost.vector * self.vectors()
            + cost.steps * (STEP[0] * tiles + STEP[1] * once)
            + cost.constants * (constant * tiles + CONSTANT[1] * once)
    }

    /// The time of one prepared matrix that has block forms up to a side of `block`.
    pub fn matrix_time(&self, rows: usize, columns: usize, block: usize) -> u64 {
        let entries = (rows * columns * self.symbol * self.symbol) as u64;
        product_cost(self.profile, rows, columns, block) * self.vectors()
            + entries * ENTRY * u64::from(self.once)
    }

    /// Whether a map that is run once could gain enough over its matrix to pay for planning it. No
    /// transform does better than one pass over each row.
    pub fn repays_planning(&self, rows: usize, columns: usize) -> bool {
        let least = self.pass(rows + columns, 4, 1).vector * self.vectors();
        let planning = PLANNING[0] + PLANNING[1] * (rows + columns) as u64;
        self.matrix_time(rows, columns, 1) > least + LUCK * planning
    }

    fn vectors(&self) -> u64 {
        self.len.div_ceil(self.profile.vector) as u64
    }

    /// A product whose rows are runs of `run`.
    pub fn product(&self, rows: usize, columns: usize, run: usize) -> Cost {
        let vector = product_cost(self.profile, rows, columns, 1) * run as u64;
        let steps = (rows.div_ceil(4) * columns.div_ceil(MAX_COLUMNS)) as u64;
        Cost { vector, steps, constants: rows as u64 * columns as u64 }
    }

    /// A chain from `sources` blocks of 2^`bits` rows to `targets`, if the backend has one.
    pub fn chain(&self, bits: usize, sources: usize, targets: usize) -> Option<Cost> {
        let (tuning, radix, blocks) = (self.profile.tuning, 1 << bits, sources + targets);
        let fits = sources <= MAX_CHAIN_SOURCES && sources.max(targets) << bits <= MAX_CHAIN_ROWS;
        let strides = self.profile.vector < 64 && blocks << bits > MAX_STRIDING_ROWS;
        if !tuning.chains(radix) || !fits || strides || blocks == 2 {
            return None;
        }
        let passes = self.pass(radix, bits, 1) * blocks;
        let sums =
            radix * (sources - 1) * (targets * tuning.costs.mul_add + tuning.costs.operand / 2);
        let constants = passes.constants + (sources * targets) as u64;
        Some(Cost { vector: passes.vector + sums as u64, steps: 1, constants })
    }

    /// One step of butterflies, with `layers` of them.
    pub fn pass(&self, radix: usize, layers: usize, run: usize) -> Cost {
        let costs = self.profile.tuning.costs;
        let vector = radix * run * (2 * costs.row + layers * costs.butterfly) / 2;
        Cost { vector: vector as u64, steps: 1, constants: (layers.min(1) * radix) as u64 }
    }

    /// Copying or adding `rows`.
    pub fn copy(&self, rows: usize) -> Cost {
        let radix = self.profile.tuning.max_radix.min(rows.next_power_of_two());
        self.pass(radix, 0, 1) * rows.div_ceil(radix)
    }

    /// Multiplying `rows` by constants within a step.
    pub fn scales(&self, rows: usize) -> Cost {
        let vector = (self.profile.tuning.costs.butterfly - 2) as u64;
        Cost { vector, steps: 0, constants: 1 } * rows
    }

    /// The transforms of the blocks of 2^`bits` points, where `blocks(b)` of those of 2ᵇ hold a node.
    pub fn transforms(&self, mut bits: usize, blocks: impl Fn(usize) -> usize) -> Cost {
        let mut cost = Cost::default();
        while bits > 0 {
            let layers = pass_bits(self.profile.tuning.max_radix, bits);
            cost = cost + self.pass(1 << layers, layers, 1 << (bits - layers)) * blocks(bits);
            bits -= layers;
        }
        cost
    }
}

/// How some points lie in blocks of each size.
#[derive(Clone, Copy)]
pub struct Census {
    /// For each b, the blocks of 2ᵇ points that hold any.
    pub blocks: [usize; MAX_BITS + 1],
    /// In blocks of up to this many bits, the nodes of a block share one scale.
    pub even_bits: usize,
}

impl Census {
    /// Takes nodes in ascending order.
    pub fn of<'a>(nodes: impl Iterator<Item = &'a Node>) -> Self {
        let (mut blocks, mut even_bits, mut last) = ([0; MAX_BITS + 1], MAX_BITS, None::<&Node>);
        for node in nodes {
            // Neighbours lie in different blocks up to the highest bit in which they differ.
            let bits = last
                .map_or(Some(MAX_BITS as u32), |last| (last.point ^ node.point).checked_ilog2());
            blocks[bits.unwrap_or(0) as usize] += 1;
            if last.is_some_and(|last| last.scale != node.scale) {
                even_bits = even_bits.min(bits.unwrap_or(0) as usize);
            }
            last = Some(node);
        }
        (0..MAX_BITS).rev().for_each(|b| blocks[b] += blocks[b + 1]);
        Self { blocks, even_bits }
    }
}
