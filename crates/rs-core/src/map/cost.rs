//! Estimates of the time that a list of steps takes, in the unit of gf-kernels' `kernel/costs.rs`.
//!
//! Each method of [`Model`] prices one kind of step, or a whole transform. The tests price the lists that
//! are written with the same methods, step by step, and compare.

use core::ops::{Add, Mul};

use gf_kernels::steps::{
    Costs, MAX_CHAIN_ROWS, MAX_CHAIN_SOURCES, MAX_COLUMNS, MAX_DERIVATIVE_RADIX, Overheads,
    Profile, Workspace, product_cost,
};

use super::subspaces::MAX_BITS;
use super::transform::{Node, pass_bits};

/// A matrix or a chain takes a little of every row at a time. With narrow vectors and more rows than this, it runs
/// at a half or two thirds of the speed of separate steps, on rows that are in no cache.
const MAX_STRIDING_ROWS: usize = 48;
/// Rows shorter than this are taken to be in the nearer caches, where a matrix does not wait for them.
const STRIDING_FROM: usize = 4 << 10;

/// What some steps take.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The time for one vector of each row.
    pub vector: u64,
    pub steps: u64,
    pub constants: u64,
    /// The rows of scratch, which set the width of a tile. Steps that follow others reuse theirs.
    pub scratch: usize,
}

impl Cost {
    fn of_vector(vector: usize) -> Self {
        Self { vector: vector as u64, ..Self::default() }
    }

    pub fn with_scratch(self, scratch: usize) -> Self {
        Self { scratch, ..self }
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            vector: self.vector + other.vector,
            steps: self.steps + other.steps,
            constants: self.constants + other.constants,
            scratch: self.scratch.max(other.scratch),
        }
    }
}

impl Mul<usize> for Cost {
    type Output = Self;

    fn mul(self, count: usize) -> Self {
        let n = count as u64;
        Self {
            vector: self.vector * n,
            steps: self.steps * n,
            constants: self.constants * n,
            ..self
        }
    }
}

/// A backend, and the use that a map will be put to.
#[derive(Clone, Copy)]
pub struct Model {
    pub profile: &'static Profile,
    pub overheads: &'static Overheads,
    pub workspace: Workspace,
    /// The bytes in a symbol.
    pub symbol: usize,
    /// The bytes in each row.
    pub len: usize,
    /// Whether the map is run only once, so that making it counts.
    pub once: bool,
}

/// Takes one way to compute something, and its cost.
pub type Offer<'a, F> = &'a mut dyn FnMut(F, Cost);

impl Model {
    /// The time of a list.
    pub fn time(&self, cost: Cost) -> u64 {
        let width = self.workspace.tile_width(cost.scratch).max(self.profile.vector);
        let (overheads, tiles) = (self.overheads, self.len.div_ceil(width) as u64);
        let fetch = (overheads.fetch_constant * self.symbol * self.symbol) as u64;
        let tile = cost.steps * overheads.start_step as u64 + cost.constants * fetch;
        let writing = overheads.write_list as u64
            + cost.steps * overheads.write_step as u64
            + cost.constants * overheads.write_constant as u64;
        overheads.start_list as u64
            + cost.vector * self.vectors()
            + tile * tiles
            + writing * u64::from(self.once)
    }

    /// The time of one prepared matrix that has block forms up to a side of `block`.
    pub fn matrix_time(&self, rows: usize, columns: usize, block: usize) -> u64 {
        let entry = (self.overheads.write_entry * self.symbol * self.symbol) as u64;
        let is_striding = self.strides(columns) && self.len >= STRIDING_FROM;
        let waits = if is_striding { (columns * self.costs().operand * 2) as u64 } else { 0 };
        (product_cost(self.profile, rows, columns, block) + waits) * self.vectors()
            + rows as u64 * columns as u64 * entry * u64::from(self.once)
    }

    /// The time that estimating the forms of a map takes, if it has `rows` sources and targets.
    pub fn estimating_time(&self, rows: usize) -> u64 {
        self.overheads.estimate as u64 + self.overheads.estimate_row as u64 * rows as u64
    }

    /// The first of the quickest forms that `list` offers.
    pub fn quickest<F>(&self, list: impl FnOnce(Offer<'_, F>)) -> Option<(F, Cost)> {
        let (mut best, mut least) = (None, u64::MAX);
        list(&mut |form, cost| {
            let time = self.time(cost);
            if time < least {
                (best, least) = (Some((form, cost)), time);
            }
        });
        best
    }

    /// The vectors in a row.
    pub fn vectors(&self) -> u64 {
        self.len.div_ceil(self.profile.vector) as u64
    }

    /// Whether one loop over this many rows would wait for them.
    fn strides(&self, rows: usize) -> bool {
        self.profile.vector < 64 && rows > MAX_STRIDING_ROWS
    }

    fn costs(&self) -> Costs {
        self.profile.tuning.costs
    }

    /// A product whose rows are runs of `run`. It takes a step for each few rows and columns.
    pub fn product(&self, rows: usize, columns: usize, run: usize) -> Cost {
        let groups = (rows + 4).saturating_sub(self.profile.tuning.max_rows).div_ceil(4).max(1);
        let part = |columns: usize| Cost {
            vector: product_cost(self.profile, rows, columns, 1) * run as u64,
            steps: groups as u64,
            constants: rows as u64 * columns as u64,
            scratch: 0,
        };
        match (columns / MAX_COLUMNS, columns % MAX_COLUMNS) {
            (0, rest) => part(rest),
            (whole, 0) => part(MAX_COLUMNS) * whole,
            (whole, rest) => part(MAX_COLUMNS) * whole + part(rest),
        }
    }

    /// A product by one row of ones.
    pub fn sum(&self, columns: usize, run: usize) -> Cost {
        Cost { steps: 1, ..Cost::of_vector((columns + 1) * run * self.costs().row / 2) }
    }

    /// One step of butterflies on runs of `run` rows, with none, one or two `transforms` in it.
    pub fn pass(&self, radix: usize, transforms: usize, run: usize) -> Cost {
        let (costs, layers) = (self.costs(), transforms * radix.ilog2() as usize);
        let vector = radix * run * (2 * costs.row + layers * costs.butterfly) / 2;
        Cost { steps: 1, constants: (transforms * (radix - 1)) as u64, ..Cost::of_vector(vector) }
    }

    /// What a step takes more if it multiplies `rows` by constants.
    pub fn scales(&self, rows: usize) -> Cost {
        Cost { constants: 1, ..Cost::of_vector(self.costs().butterfly - 2) } * rows
    }

    /// What a step of butterflies takes more if it adds to `rows`, and does not overwrite them.
    pub fn adds(&self, rows: usize) -> Cost {
        Cost::of_vector(rows * self.costs().row / 4)
    }

    /// Zeroing `rows` in one step.
    pub fn clear(&self, rows: usize) -> Cost {
        Cost { steps: 1, ..Cost::of_vector(rows * self.costs().row / 2) }
    }

    /// Copying `rows`.
    pub fn copy(&self, rows: usize) -> Cost {
        let radix = self.profile.tuning.max_radix;
        let (whole, rest) = (self.pass(radix, 0, 1) * (rows / radix), rows % radix);
        whole + self.pass(rest.next_power_of_two().max(2), 0, 1) * rest.min(1)
    }

    /// Whether the backend has a chain from `sources` blocks of 2^`bits` rows to `targets`.
    pub fn has_chain(&self, bits: usize, sources: usize, targets: usize) -> bool {
        let fits = sources <= MAX_CHAIN_SOURCES && sources.max(targets) << bits <= MAX_CHAIN_ROWS;
        let strides = self.strides((sources + targets) << bits);
        // With any vectors, one that does little but read so many long rows can fall to half speed.
        let mostly_reads = sources << bits > MAX_STRIDING_ROWS && sources > 2 * targets;
        let waits = strides || mostly_reads && self.len >= STRIDING_FROM;
        self.profile.tuning.chains(1 << bits) && fits && !waits && sources + targets > 2
    }

    /// Such a chain, without its scales.
    pub fn chain(&self, bits: usize, sources: usize, targets: usize) -> Cost {
        let (costs, passes) = (self.costs(), self.pass(1 << bits, 1, 1) * (sources + targets));
        let sums = ((sources - 1) << bits) * (targets * costs.mul_add + costs.operand / 2);
        let matrix = Cost { constants: (sources * targets) as u64, ..Cost::of_vector(sums) };
        Cost { steps: 1, ..passes + matrix }
    }

    /// One step that takes a derivative in registers. `ones` says that all its factors are one.
    pub fn derivative_pass(&self, radix: usize, ones: bool) -> Cost {
        let (bits, costs) = (radix.ilog2() as usize, self.costs());
        let term = if ones { costs.row / 2 } else { costs.butterfly };
        let terms = Cost { constants: bits as u64, ..Cost::of_vector(radix * bits / 2 * term) };
        self.pass(radix, 0, 1) + terms
    }

    /// The derivative of a block of 2^`bits` coefficients, as `Writer::derivative` writes it.
    pub fn derivative(&self, bits: usize, ones: bool) -> Cost {
        let radix = self.profile.tuning.max_radix.min(MAX_DERIVATIVE_RADIX).min(1 << bits);
        let high_bits = bits - radix.ilog2() as usize;
        // Each run of `radix` rows takes a term for each clear bit of its number.
        let (mut cost, mut runs) = (self.derivative_pass(radix, ones) * (1 << high_bits), 1);
        for terms in 1..=high_bits {
            runs = runs * (high_bits + 1 - terms) / terms;
            cost = cost
                + if ones { self.sum(terms, radix) } else { self.product(1, terms, radix) } * runs;
        }
        cost
    }

    /// The forward transforms of the blocks of 2^`bits` points in `census`, which may be `scaled`.
    pub fn forward(&self, bits: usize, census: &Census, scaled: bool) -> Cost {
        self.passes(bits).fold(Cost::default(), |cost, (bits, layers)| {
            let pass = self.pass(1 << layers, 1, 1 << (bits - layers));
            let scales = self.scales(usize::from(scaled && bits == layers) << bits);
            cost + (pass + scales) * census.blocks[bits]
        })
    }

    /// Their inverse transforms, which also zero the parts that hold no node.
    pub fn inverse(&self, bits: usize, census: &Census, scaled: bool) -> Cost {
        let wide = self.passes(bits).filter(|(bits, layers)| bits > layers);
        wide.fold(self.forward(bits, census, scaled), |cost, (bits, layers)| {
            let (blocks, parts) = (census.blocks[bits], census.blocks[bits - layers]);
            let empty = (blocks << layers) - parts;
            // Empty parts that lie together take one step, and are taken to do so wherever they can.
            let steps = empty.min(blocks) as u64;
            cost + Cost { steps, ..self.clear(empty << (bits - layers)) }
        })
    }

    /// `cost`, with the widest passes of one inverse and one forward transform joined in one step.
    pub fn joined(&self, cost: Cost, bits: usize) -> Cost {
        let saved = (self.costs().row << bits) as u64;
        Cost { vector: cost.vector - saved, steps: cost.steps - 1, ..cost }
    }

    /// Whether a block of 2^`bits` points takes one pass, and so needs no scratch of its own.
    pub fn is_leaf(&self, bits: usize) -> bool {
        1 << bits <= self.profile.tuning.max_radix
    }

    /// The bits of the block that each pass of a transform works on, and its layers, widest first.
    fn passes(&self, mut bits: usize) -> impl Iterator<Item = (usize, usize)> {
        let max_radix = self.profile.tuning.max_radix;
        core::iter::from_fn(move || {
            let layers = Some(pass_bits(max_radix, bits)).filter(|&layers| layers > 0)?;
            bits -= layers;
            Some((bits + layers, layers))
        })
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
    /// The points 0 to `len` − 1, with any scales.
    pub fn of_range(len: usize) -> Self {
        Self { blocks: core::array::from_fn(|b| len.div_ceil(1 << b)), even_bits: 0 }
    }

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
