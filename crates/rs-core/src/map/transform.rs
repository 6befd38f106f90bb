//! Writes the steps of the additive transform on one block of points.
//!
//! A block of 2ᵇ points takes b layers of butterflies. A *pass* is one step that does the widest few
//! of them, on runs of rows. It leaves smaller blocks, which are done depth first to stay in cache, and
//! skipped where they hold nothing. A *leaf* is a block that takes one pass.

use gf_kernels::steps::{
    Blocks, Butterflies, Chain, MAX_CHAIN_ROWS, MAX_CHAIN_SOURCES, MAX_COLUMNS,
    MAX_DERIVATIVE_RADIX, MAX_RADIX, Row, Steps,
};

use super::subspaces::{MAX_BITS, Subspaces};

/// A row of values at one point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Node {
    pub point: u16,
    /// Multiplies a source as it is read, and a target before it is written.
    pub scale: u16,
    pub row: Row,
    /// A target is added to its row, which is scratch.
    pub add: bool,
}

impl Node {
    /// Targets of one kind can share a step.
    pub fn kind(&self) -> (bool, bool) {
        (matches!(self.row, Row::Output(_)), self.add)
    }
}

const KINDS: [(bool, bool); 3] = [(true, false), (false, false), (false, true)];

/// The nodes that lie in one aligned block of 2^`bits` points. There is at least one.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub bits: usize,
    /// In ascending order of their points.
    pub nodes: &'a [Node],
    /// Multiplies the scale of every node.
    pub factor: u16,
}

impl<'a> Block<'a> {
    /// The blocks that hold any of `nodes`, which are in ascending order.
    pub fn all(mut nodes: &'a [Node], bits: usize) -> impl Iterator<Item = Self> + Clone {
        core::iter::from_fn(move || {
            let index = usize::from(nodes.first()?.point) >> bits;
            let is_inside = |node: &Node| usize::from(node.point) >> bits == index;
            // Most blocks are whole.
            let size = nodes.len().min(1 << bits);
            let is_whole = is_inside(&nodes[size - 1]) && !nodes.get(size).is_some_and(is_inside);
            let len = if is_whole { size } else { nodes.partition_point(is_inside) };
            Some(Self { bits, nodes: nodes.split_off(..len)?, factor: 1 })
        })
    }

    pub fn start(self) -> usize {
        usize::from(self.nodes[0].point) >> self.bits << self.bits
    }

    pub fn times(self, factor: u16) -> Self {
        Self { factor, ..self }
    }

    fn parts(self, bits: usize) -> impl Iterator<Item = Self> {
        Self::all(self.nodes, bits).map(move |part| part.times(self.factor))
    }
}

/// The layers that the widest pass of a block takes. Only a leaf has more than eight rows, since rows
/// that are far apart share a cache set.
pub fn pass_bits(max_radix: usize, bits: usize) -> usize {
    let leaf = max_radix.ilog2() as usize;
    match bits.saturating_sub(leaf) {
        0 => bits,
        rest => rest.div_ceil(rest.div_ceil(leaf.min(3))),
    }
}

/// What a pass reads, and does first.
#[derive(Default)]
struct Intake {
    rows: [Row; MAX_RADIX],
    scales: Option<[u16; MAX_RADIX]>,
    inverse: Option<[u16; MAX_RADIX]>,
}

impl Intake {
    fn step<'a>(&'a self, to: &'a [Row], run: usize) -> Butterflies<'a> {
        let radix = to.len();
        Butterflies {
            from: &self.rows[..radix],
            scales_in: self.scales.as_ref().map_or(&[], |scales| &scales[..radix]),
            inverse: self.inverse.as_ref().map_or(&[], |twiddles| &twiddles[..radix - 1]),
            to,
            run,
            ..Butterflies::default()
        }
    }
}

/// Writes transforms to a list. A place for coefficients is the first of a block's worth of scratch rows.
pub struct Writer<'a> {
    pub steps: &'a mut Steps,
    pub subspaces: &'a Subspaces<'a>,
    pub max_radix: usize,
    /// The most outputs of one product step.
    pub max_rows: usize,
}

impl Writer<'_> {
    /// From the values of a block, which are zero where it has no node, to coefficients at `to`.
    pub fn inverse(&mut self, block: Block<'_>, to: usize) {
        self.inverse_into(block, to, to, false);
    }

    /// The same, but adds the coefficients to those at `to`, and overwrites the place `work`.
    pub fn add_inverse(&mut self, block: Block<'_>, work: usize, to: usize) {
        self.inverse_into(block, work, to, true);
    }

    /// From the coefficients at `from` to the nodes of a block. It overwrites `work`, which may be `from`.
    pub fn forward(&mut self, from: usize, work: usize, block: Block<'_>) {
        let (_, run) = self.pass(block.bits);
        self.deliver(&Intake { rows: runs(from, run), ..Intake::default() }, work, block);
    }

    /// Inverse transforms of `sources`, the matrix whose entries `entry` gives from a target and the number
    /// of a source, and forward transforms of `targets`, as one step. `Model::has_chain` says when that fits.
    pub fn chain<'b>(
        &mut self,
        sources: &mut dyn Iterator<Item = Block<'_>>,
        targets: &mut dyn Iterator<Item = Block<'b>>,
        entry: &dyn Fn(Block<'b>, usize) -> u16,
    ) {
        let (mut from, mut to) = (Side::new(), Side::new());
        let count = sources.fold(0, |count, block| {
            from.push(self, block);
            count + 1
        });
        let (mut matrix, mut len) = ([0; MAX_CHAIN_ROWS * MAX_CHAIN_SOURCES / 4], 0);
        for block in targets {
            to.push(self, block);
            (0..count).for_each(|i| matrix[len + i] = entry(block, i));
            len += count;
        }
        let (radix, from, to) = (from.len / count, from.blocks(), to.blocks());
        self.steps.chain(&Chain { radix, from, to, matrix: &matrix[..len] });
    }

    /// An inverse transform and then a forward one of the same size, whose widest passes are one step.
    pub fn through(&mut self, sources: Block<'_>, work: usize, targets: Block<'_>) {
        let intake = self.take_in(sources, work);
        self.deliver(&intake, work, targets);
    }

    /// Writes or adds `factor` times the derivative of the 2^`bits` coefficients at `from` to `to`.
    ///
    /// Its coefficient i is the sum of ŝⱼ′ times coefficient i + 2ʲ, over the clear bits j of i. The low
    /// bits are done in registers, and the others as a product on a run of rows.
    pub fn derivative(&mut self, bits: usize, [from, to]: [usize; 2], factor: u16, add: bool) {
        let radix = self.max_radix.min(MAX_DERIVATIVE_RADIX).min(1 << bits);
        let (low_bits, field) = (radix.ilog2() as usize, self.subspaces.field);
        let slopes: [u16; MAX_BITS] =
            core::array::from_fn(|j| field.mul(self.subspaces.slope(j), factor));
        for i in (0..1 << bits).step_by(radix) {
            self.steps.butterflies(&Butterflies {
                from: &runs(from + i, 1)[..radix],
                derivative: &slopes[..low_bits],
                to: &runs(to + i, 1)[..radix],
                run: 1,
                add,
                ..Butterflies::default()
            });
            let (mut rows, mut factors, mut count) = ([Row::None; MAX_BITS], [0; MAX_BITS], 0);
            for j in (low_bits..bits).filter(|j| i >> j & 1 == 0) {
                (rows[count], factors[count]) = (scratch(from + i + (1 << j)), slopes[j]);
                count += 1;
            }
            if count > 0 {
                let sides = [&rows[..count], &[scratch(to + i)]];
                self.steps.product(sides, radix, true, &|_, column| factors[column]);
            }
        }
    }

    /// Copies or adds the first row of each pair to the second. Those must be of one kind.
    pub fn copy(&mut self, pairs: &mut dyn Iterator<Item = (Row, Row)>, add: bool) {
        loop {
            let (mut from, mut to, mut count) = ([Row::None; MAX_RADIX], [Row::None; MAX_RADIX], 0);
            for pair in pairs.take(self.max_radix) {
                (from[count], to[count]) = pair;
                count += 1;
            }
            if count == 0 {
                return;
            }
            let radix = count.next_power_of_two().max(2);
            let (from, to) = (&from[..radix], &to[..radix]);
            self.steps.butterflies(&Butterflies {
                from,
                to,
                run: 1,
                add,
                ..Butterflies::default()
            });
        }
    }

    /// Gives each target the sum of `entry(target, source)` times each source. The scratch from `free`
    /// on may be overwritten.
    pub fn product(
        &mut self,
        [sources, targets]: [&[Node]; 2],
        free: usize,
        entry: &dyn Fn(&Node, &Node) -> u16,
    ) {
        let (add, direct) = (targets[0].add, is_direct(sources.len(), targets));
        crate::buffer::with_list(sources.len() + targets.len(), |rows| {
            let (from, to) = rows.split_at_mut(sources.len());
            from.iter_mut().zip(sources).for_each(|(row, source)| *row = source.row);
            for (i, (row, target)) in to.iter_mut().zip(targets).enumerate() {
                *row = if direct { target.row } else { scratch(free + i) };
            }
            self.steps
                .product([from, to], 1, direct && add, &|t, s| entry(&targets[t], &sources[s]));
        });
        for kind in KINDS.into_iter().filter(|_| !direct) {
            let of_kind = targets.iter().enumerate().filter(|(_, target)| target.kind() == kind);
            self.copy(&mut of_kind.map(|(i, target)| (scratch(free + i), target.row)), kind.1);
        }
    }

    /// The radix of a block's widest pass, and the rows in each of its runs.
    fn pass(&self, bits: usize) -> (usize, usize) {
        let layers = pass_bits(self.max_radix, bits);
        (1 << layers, 1 << (bits - layers))
    }

    /// The twiddle of the butterflies of half-width 2ʲ in the group at point p is ŝⱼ(p).
    fn twiddles(&self, block: Block<'_>, radix: usize) -> [u16; MAX_RADIX] {
        let mut heap = [0; MAX_RADIX];
        for depth in 0..radix.ilog2() as usize {
            let (j, groups) = (block.bits - 1 - depth, 1 << depth);
            // ŝⱼ is linear, so each bit of a group's number adds its own share.
            let layer = &mut heap[groups - 1..2 * groups - 1];
            layer[0] = self.subspaces.value(j, block.start());
            for group in 1..groups {
                let bit = group.trailing_zeros() as usize;
                layer[group] = layer[group & (group - 1)] ^ self.subspaces.at_bit(j, j + 1 + bit);
            }
        }
        heap
    }

    fn inverse_into(&mut self, block: Block<'_>, work: usize, to: usize, add: bool) {
        let ((radix, run), intake) = (self.pass(block.bits), self.take_in(block, work));
        self.steps.butterflies(&Butterflies { add, ..intake.step(&runs(to, run)[..radix], run) });
    }

    /// Writes all of an inverse transform but its widest pass, and describes that.
    fn take_in(&mut self, block: Block<'_>, work: usize) -> Intake {
        let (radix, run) = self.pass(block.bits);
        let inverse = Some(self.twiddles(block, radix));
        if run == 1 {
            let (rows, scales) = self.leaf(block, block.nodes.iter());
            return Intake { rows, scales, inverse };
        }
        let mut done = 0;
        for part in block.parts(run.ilog2() as usize).map(Some).chain([None]) {
            let offset = part.map_or(radix * run, |part| part.start() - block.start());
            if done < offset {
                self.steps.clear((work + done) as u32, offset - done);
            }
            part.into_iter().for_each(|part| self.inverse(part, work + offset));
            done = offset + run;
        }
        Intake { rows: runs(work, run), scales: None, inverse }
    }

    /// Writes a forward transform whose widest pass starts with `intake`.
    fn deliver(&mut self, intake: &Intake, work: usize, block: Block<'_>) {
        let (radix, run) = self.pass(block.bits);
        let forward = &self.twiddles(block, radix)[..radix - 1];
        if run > 1 {
            self.steps.butterflies(&Butterflies {
                forward,
                ..intake.step(&runs(work, run)[..radix], run)
            });
            for part in block.parts(run.ilog2() as usize) {
                let place = work + part.start() - block.start();
                self.forward(place, place, part);
            }
            return;
        }
        // A leaf leaves its intake as it was. So it can be repeated for each kind of target, and for
        // targets that share a point.
        let mut left = block.nodes.len();
        for round in 0.. {
            for kind in KINDS {
                let points = block.nodes.chunk_by(|a, b| a.point == b.point);
                let nodes =
                    points.filter_map(|same| same.get(round)).filter(|node| node.kind() == kind);
                let (rows, scales) = self.leaf(block, nodes);
                let count = rows.iter().filter(|&&row| row != Row::None).count();
                if count > 0 {
                    let scales_out = scales.as_ref().map_or(&[][..], |scales| &scales[..radix]);
                    let step = intake.step(&rows[..radix], 1);
                    self.steps.butterflies(&Butterflies {
                        forward,
                        scales_out,
                        add: kind.1,
                        ..step
                    });
                }
                left -= count;
                if left == 0 {
                    return;
                }
            }
        }
    }

    /// The rows of some nodes in the order of a leaf's points, and their scales unless all are 1.
    fn leaf<'n>(
        &self,
        block: Block<'_>,
        nodes: impl Iterator<Item = &'n Node>,
    ) -> ([Row; MAX_RADIX], Option<[u16; MAX_RADIX]>) {
        let (mut rows, mut scales) = ([Row::None; MAX_RADIX], [1; MAX_RADIX]);
        for node in nodes {
            let i = usize::from(node.point) % (1 << block.bits);
            (rows[i], scales[i]) = (node.row, self.subspaces.field.mul(node.scale, block.factor));
        }
        (rows, (scales != [1; MAX_RADIX]).then_some(scales))
    }
}

/// The blocks that a chain reads, or those that it writes.
struct Side {
    rows: [Row; MAX_CHAIN_ROWS],
    scales: [u16; MAX_CHAIN_ROWS],
    twiddles: [u16; MAX_CHAIN_ROWS],
    len: usize,
}

impl Side {
    fn new() -> Self {
        Self { rows: [Row::None; _], scales: [1; _], twiddles: [0; _], len: 0 }
    }

    fn push(&mut self, writer: &Writer<'_>, block: Block<'_>) {
        let (radix, (rows, scales)) = (1 << block.bits, writer.leaf(block, block.nodes.iter()));
        let range = self.len..self.len + radix;
        self.rows[range.clone()].copy_from_slice(&rows[..radix]);
        self.scales[range.clone()].copy_from_slice(&scales.unwrap_or([1; _])[..radix]);
        self.twiddles[range].copy_from_slice(&writer.twiddles(block, radix)[..radix]);
        self.len += radix;
    }

    fn blocks(&self) -> Blocks<'_> {
        let Self { rows, scales, twiddles, len } = self;
        Blocks { rows: &rows[..*len], scales: &scales[..*len], twiddles: &twiddles[..*len] }
    }
}

/// Whether a product of so many sources can write straight to `targets`. If not, it goes through scratch.
pub fn is_direct(sources: usize, targets: &[Node]) -> bool {
    let kind @ (is_output, _) = targets[0].kind();
    targets.iter().all(|target| target.kind() == kind) && (!is_output || sources <= MAX_COLUMNS)
}

pub fn scratch(row: usize) -> Row {
    Row::Scratch(row as u32)
}

/// The first rows of consecutive runs.
fn runs(first: usize, run: usize) -> [Row; MAX_RADIX] {
    core::array::from_fn(|i| scratch(first + i * run))
}
