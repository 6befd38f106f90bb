//! Writing a list of steps, with the checks that make it safe to run.
//!
//! A list is a run of `u32`. Each step is a [`Header`], the slots of the rows that it reads, the slots
//! of those that it writes, and its constants. The slots are the inputs, the outputs, a row of zeros, a
//! row to discard into, and then the scratch.

use alloc::vec::Vec;

use bytemuck::{Pod, Zeroable};

use super::executor::CONSTANT_BYTES;
use super::shear;
use super::workspace::{SPARE_ROWS, STACK_BYTES, Workspace};
use crate::kernel::butterfly::{
    MAX_CHAIN_ROWS, MAX_CHAIN_SOURCES, MAX_DERIVATIVE_RADIX, MAX_RADIX, phase,
};
use crate::kernel::{CACHE_LINE, Profile};
use crate::product::prepared::are_ones;
use crate::room::List;

/// The most inputs of a product that writes outputs. One that writes scratch is cut into such steps.
pub const MAX_COLUMNS: usize = 32;
/// The most outputs of a product step, on any backend.
const MAX_ROWS: usize = 6;
/// The length up to which a list stays off the heap.
const INLINE: usize = 5 << 10;
/// The same for the number of slots.
pub(super) const INLINE_SLOTS: usize = 1024;
/// The most inputs and outputs together, and the most rows of scratch. These keep every size that the
/// executor works out within 31 bits.
pub(super) const MAX_CALLERS: usize = 1 << 27;
pub(super) const MAX_SCRATCH: usize = 1 << 22;

/// A row that a step reads or writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Row {
    /// Zeros when it is read. What is written to it is dropped.
    #[default]
    None,
    /// One of the caller's inputs, which are only read.
    Input(u32),
    /// One of the caller's outputs, which are written or compared, and can be read after that.
    Output(u32),
    /// Working memory, which can be read once it is written.
    Scratch(u32),
}

/// Some layers of the additive transform. The lists of constants apply in their order here, and one
/// that is empty is skipped. With none, the step copies or adds the rows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Butterflies<'a> {
    /// As many rows as the radix, a power of two from 2 up to the backend's `max_radix`.
    pub from: &'a [Row],
    /// A factor for each row.
    pub scales_in: &'a [u16],
    /// The twiddles from values to coefficients, as a binary heap: that of the widest butterflies
    /// first, and those of the pairs last.
    pub inverse: &'a [u16],
    /// Row i becomes the sum of constant j times row i + 2ʲ, over the clear bits j of i.
    pub derivative: &'a [u16],
    /// The twiddles from coefficients to values, in the same order as `inverse`.
    pub forward: &'a [u16],
    /// A factor for each row.
    pub scales_out: &'a [u16],
    /// As many rows again.
    pub to: &'a [Row],
    /// Above 1, every row is scratch, and stands for this many consecutive ones.
    pub run: usize,
    /// Adds to the rows, which must be scratch, instead of overwriting them.
    pub add: bool,
}

/// Inverse transforms of several blocks, a matrix on their coefficients, and forward transforms of the
/// results, all in one step. The backend must have `chains` of this radix.
#[derive(Clone, Copy, Debug)]
pub struct Chain<'a> {
    /// The rows in a block.
    pub radix: usize,
    /// Up to `MAX_CHAIN_SOURCES` blocks, and `MAX_CHAIN_ROWS` rows.
    pub from: Blocks<'a>,
    /// Up to `MAX_CHAIN_ROWS` rows.
    pub to: Blocks<'a>,
    /// For each block of `to`, a factor for each of `from`.
    pub matrix: &'a [u16],
}

/// One side of a [`Chain`]. Each list has an entry for each row.
#[derive(Clone, Copy, Debug)]
pub struct Blocks<'a> {
    /// Whole blocks, and at least one.
    pub rows: &'a [Row],
    /// Multiplies each row as it is read, or before it is written.
    pub scales: &'a [u16],
    /// The twiddles of each block as for [`Butterflies`], and then one that is ignored.
    pub twiddles: &'a [u16],
}

/// The most constants in a step: those of a chain of eight blocks of 16 rows on each side.
pub(super) const MAX_CONSTANTS: usize = 560;

pub(super) mod kind {
    pub const PRODUCT: u8 = 0x80;
    /// A product by one row of ones.
    pub const SUM: u8 = 0x81;
    pub const CLEAR: u8 = 0x82;
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Header {
    pub run: u32,
    pub phases: u16,
    pub constants: u16,
    /// The radix of butterflies, or one of [`kind`].
    pub kind: u8,
    pub from: u8,
    pub to: u8,
    pub flags: u8,
}

pub(super) mod flag {
    pub const ADDS: u8 = 1;
    /// Some of the rows are the caller's.
    pub const READS_CALLER: u8 = 1 << 1;
    pub const WRITES_CALLER: u8 = 1 << 2;
    /// The slots are consecutive.
    pub const READS_IN_ORDER: u8 = 1 << 3;
    pub const WRITES_IN_ORDER: u8 = 1 << 4;
}

impl Header {
    #[inline]
    pub fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

// SAFETY: it is integers only, and their sizes add up to its own, so it has no padding.
unsafe impl Zeroable for Header {}
// SAFETY: as above.
unsafe impl Pod for Header {}

pub(super) const HEADER: usize = {
    assert!(size_of::<Header>() == 12);
    3
};

/// What the executor must know of a list as a whole.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outline {
    pub profile: &'static Profile,
    pub inputs: usize,
    pub outputs: usize,
    pub scratch: usize,
    pub workspace: Workspace,
    /// Some step reads the caller's rows and scratch together, so both must have one form.
    pub mixed: bool,
    /// Some step has a [`Row::None`].
    pub uses_none: bool,
    /// The bytes in the widest tile.
    pub max_width: usize,
}

/// A list of steps being written.
///
/// Its methods panic on a step that breaks the rules given for it, or reads a row that nothing has
/// written. No buffer is involved yet.
pub struct Steps {
    outline: Outline,
    list: List<u32, INLINE>,
    /// For each slot.
    readable: List<bool, INLINE_SLOTS>,
    overflowed: bool,
    is_finished: bool,
}

impl Steps {
    /// An empty list for a backend.
    #[inline]
    pub fn new(
        profile: &'static Profile,
        inputs: usize,
        outputs: usize,
        workspace: Workspace,
    ) -> Self {
        assert!(inputs.saturating_add(outputs) <= MAX_CALLERS);
        let constants = if profile.tuning.byte_vectors {
            MAX_CONSTANTS
        } else {
            profile.tuning.max_rows * MAX_COLUMNS
        };
        assert!(constants * profile.prepared * 4 <= CONSTANT_BYTES);
        let outline = Outline {
            profile,
            inputs,
            outputs,
            scratch: 0,
            workspace,
            mixed: false,
            uses_none: false,
            max_width: 0,
        };
        Self {
            outline,
            list: List::new(),
            readable: List::new(),
            overflowed: false,
            is_finished: false,
        }
    }

    /// Whether writing or running the list needs the heap, though its workspace is inline. It cannot then be run.
    pub fn overflowed(&self) -> bool {
        self.overflowed
    }

    pub(super) fn is_binary(&self) -> bool {
        self.outline.profile.tuning.binary
    }

    /// Adds a step of butterflies over a binary field.
    pub fn butterflies(&mut self, step: &Butterflies<'_>) {
        assert!(self.is_binary());
        let radix = step.from.len();
        assert!(radix.is_power_of_two() && step.to.len() == radix);
        assert!((2..=self.outline.profile.tuning.max_radix).contains(&radix));
        assert!(step.derivative.is_empty() || radix <= MAX_DERIVATIVE_RADIX);
        let has_ones = !step.derivative.is_empty() && step.derivative.iter().all(|&c| c == 1);
        let mut phases = (u32::from(is_at_zero(step.inverse, radix)) * phase::INVERSE_AT_ZERO)
            | (u32::from(is_at_zero(step.forward, radix)) * phase::FORWARD_AT_ZERO)
            | (u32::from(has_ones) * phase::ONES);
        if step.inverse.iter().chain(step.forward).fold(0, |all, twiddle| all | twiddle) < 256 {
            phases |= phase::SMALL_TWIDDLES;
        }
        let (mut constants, mut count) = ([0; 5 * MAX_RADIX], 0);
        let mut add = |phase: u32, list: &[u16], len: usize| {
            if !list.is_empty() {
                constants[count..count + len].copy_from_slice(list);
                (phases, count) = (phases | phase, count + len);
            }
        };
        add(phase::SCALE_IN, step.scales_in, radix);
        add(phase::INVERSE, step.inverse, radix - 1);
        add(phase::DERIVATIVE, step.derivative, radix.ilog2() as usize);
        add(phase::FORWARD, step.forward, radix - 1);
        add(phase::SCALE_OUT, step.scales_out, radix);
        self.push(
            (radix as u8, phases),
            [step.from, step.to],
            &constants[..count],
            step.run,
            step.add,
        );
    }

    /// Adds a chain.
    pub fn chain(&mut self, &Chain { radix, from, to, matrix }: &Chain<'_>) {
        assert!(radix.is_power_of_two() && self.outline.profile.tuning.chains(radix));
        let [sources, targets] = [from, to].map(|Blocks { rows, scales, twiddles }| {
            assert!((1..=MAX_CHAIN_ROWS).contains(&rows.len()) && rows.len().is_multiple_of(radix));
            assert!(scales.len() == rows.len() && twiddles.len() == rows.len());
            rows.len() / radix
        });
        assert!(sources <= MAX_CHAIN_SOURCES && matrix.len() == sources * targets);
        // The kernel adds multiples of each block's difference from the first.
        let sum = |factors: &[u16]| factors.iter().fold(0, |sum, factor| sum ^ factor);
        let [scales_in, scales_out] = [from, to].map(|side| side.scales.iter().any(|&c| c != 1));
        let phases = phase::INVERSE
            | phase::CHAIN
            | phase::FORWARD
            | (u32::from(scales_in) * phase::SCALE_IN)
            | (u32::from(scales_out) * phase::SCALE_OUT)
            | (u32::from(is_at_zero(from.twiddles, radix)) * phase::INVERSE_AT_ZERO)
            | (u32::from(is_at_zero(to.twiddles, radix)) * phase::FORWARD_AT_ZERO)
            | (u32::from(matrix.chunks(sources).all(|factors| sum(factors) == 1)) * phase::ONES);
        let (mut constants, mut count) = ([0; MAX_CONSTANTS], 0);
        let mut extend = |list: &[u16]| {
            constants[count..count + list.len()].copy_from_slice(list);
            count += list.len();
        };
        for first in (0..from.rows.len()).step_by(radix) {
            extend(&from.scales[first..][..radix * usize::from(scales_in)]);
            extend(&from.twiddles[first..][..radix - 1]);
        }
        for (factors, first) in matrix.chunks(sources).zip((0..).step_by(radix)) {
            extend(&[sum(factors)]);
            extend(&factors[1..]);
            extend(&to.twiddles[first..][..radix - 1]);
            extend(&to.scales[first..][..radix * usize::from(scales_out)]);
        }
        self.push((radix as u8, phases), [from.rows, to.rows], &constants[..count], 1, false);
    }

    /// Adds steps that give row r of `to` the sum, over the rows c of `from`, of `entry(r, c)` times
    /// that row. `run` and `add` are as for [`Butterflies`]. A row on both sides is not refused, and gives
    /// wrong results.
    pub fn product(
        &mut self,
        rows: [&[Row]; 2],
        run: usize,
        add: bool,
        entry: &dyn Fn(usize, usize) -> u16,
    ) {
        self.product_of(rows, run, add, entry);
    }

    /// The same with the wider constants of GF(p).
    pub fn prime_product(
        &mut self,
        rows: [&[Row]; 2],
        run: usize,
        add: bool,
        entry: &dyn Fn(usize, usize) -> u32,
    ) {
        self.product_of(rows, run, add, entry);
    }

    #[inline]
    fn product_of<C: Copy + Default + Into<u32>>(
        &mut self,
        [from, to]: [&[Row]; 2],
        run: usize,
        add: bool,
        entry: &dyn Fn(usize, usize) -> C,
    ) {
        assert!(!from.is_empty() && !to.contains(&Row::None));
        let tuning = self.outline.profile.tuning;
        for (chunk, from) in from.chunks(MAX_COLUMNS).enumerate() {
            let mut first = 0;
            while first < to.len() {
                let rows = if to.len() - first <= tuning.max_rows { to.len() - first } else { 4 };
                // In ascending order, the outputs that are stored come before those that are compared.
                let mut order = [0; MAX_ROWS];
                for r in first..first + rows {
                    let before = |&other: &usize| (to[other], other) < (to[r], r);
                    order[(first..first + rows).filter(before).count()] = r;
                }
                let mut constants = [C::default(); MAX_ROWS * MAX_COLUMNS];
                let constants = &mut constants[..rows * from.len()];
                for (c, column) in constants.chunks_exact_mut(rows).enumerate() {
                    for (constant, &r) in column.iter_mut().zip(&order) {
                        *constant = entry(r, chunk * MAX_COLUMNS + c);
                    }
                }
                let (kind, constants) = match rows == 1 && are_ones(&tuning, constants) {
                    true => (kind::SUM, &[][..]),
                    false => (kind::PRODUCT, &*constants),
                };
                let to = &order.map(|r| to[r])[..rows];
                self.push((kind, 0), [from, to], constants, run, add || chunk > 0);
                first += rows;
            }
        }
    }

    /// Adds a step that zeroes `run` rows of scratch.
    pub fn clear(&mut self, first: u32, run: usize) {
        self.push((kind::CLEAR, 0), [&[], &[Row::Scratch(first)]], &[0_u16; 0], run, false);
    }

    pub(super) fn push(
        &mut self,
        (kind, phases): (u8, u32),
        [from, to]: [&[Row]; 2],
        constants: &[impl Copy + Into<u32>],
        run: usize,
        add: bool,
    ) {
        assert!(!self.is_finished, "the list has been used");
        let len = HEADER + from.len() + to.len() + constants.len();
        // The flag stays set if the list overflows, or a panic is caught, with half a step written.
        let is_inline = self.outline.workspace == Workspace::Inline;
        let overflows = is_inline && self.list.len() + len > INLINE;
        if core::mem::replace(&mut self.overflowed, true) || overflows {
            return;
        }
        let (head, rest) = self.list.grow(len).split_at_mut(HEADER);
        let (from_slots, rest) = rest.split_at_mut(from.len());
        let (to_slots, rest) = rest.split_at_mut(to.len());
        rest.iter_mut().zip(constants).for_each(|(to, &c)| *to = c.into());
        let Outline { inputs, outputs, .. } = self.outline;
        let zeros = inputs + outputs;
        let reads = Usage::of(&self.outline, from, run, zeros, from_slots);
        let writes = Usage::of(&self.outline, to, run, zeros + 1, to_slots);
        assert!(!writes.inputs, "an input is written");
        assert!(
            !writes.outputs || !add && writes.scratch == 0,
            "outputs are only written, and alone"
        );

        let scratch = self.outline.scratch.max(reads.scratch).max(writes.scratch);
        assert!(scratch <= MAX_SCRATCH, "too much scratch");
        let least_scratch = (scratch + SPARE_ROWS) * self.outline.profile.vector.max(CACHE_LINE);
        let fits = zeros + SPARE_ROWS + scratch <= INLINE_SLOTS && least_scratch <= STACK_BYTES;
        if is_inline && !fits {
            return;
        }
        if self.readable.len() == 0 {
            let fixed = self.readable.grow(zeros + SPARE_ROWS);
            fixed[..inputs].fill(true);
            fixed[zeros..].fill(true);
        }
        if scratch > self.outline.scratch {
            self.readable.grow(scratch - self.outline.scratch);
        }
        let readable = self.readable.as_mut_slice();
        let is_readable = |&slot: &u32| match run {
            1 => readable[slot as usize],
            _ => readable[slot as usize..][..run].iter().fold(true, |all, &one| all & one),
        };
        assert!(from_slots.iter().all(is_readable), "a row is read too early");
        assert!(!add || to_slots.iter().all(is_readable), "nothing to add to");
        for &slot in &*to_slots {
            match run {
                1 => readable[slot as usize] = true,
                _ => readable[slot as usize..][..run].fill(true),
            }
        }

        let header = Header {
            run: run as u32,
            phases: phases as u16,
            constants: constants.len() as u16,
            kind,
            from: from.len() as u8,
            to: to.len() as u8,
            flags: (u8::from(add) * flag::ADDS)
                | (u8::from(reads.inputs | reads.outputs) * flag::READS_CALLER)
                | (u8::from(writes.outputs) * flag::WRITES_CALLER)
                | (u8::from(reads.in_order) * flag::READS_IN_ORDER)
                | (u8::from(writes.in_order) * flag::WRITES_IN_ORDER),
        };
        head.copy_from_slice(&bytemuck::cast::<_, [u32; HEADER]>(header));
        self.outline.scratch = scratch;
        self.outline.uses_none |= reads.none | writes.none;
        self.outline.mixed |= (reads.inputs | reads.outputs) && reads.scratch > 0;
        self.overflowed = false;
    }

    /// The list, which must write every output. No step can be added after this.
    pub(super) fn finish(&mut self) -> (Outline, &[u32]) {
        let Outline { inputs, outputs, .. } = self.outline;
        let written = self.readable.as_mut_slice().iter().skip(inputs).take_while(|&&x| x).count();
        assert!(!self.overflowed && written >= outputs, "an output is never written");
        self.outline.max_width = self.outline.workspace.tile_width(self.outline.scratch);
        let (list, is_new) =
            (self.list.as_mut_slice(), !core::mem::replace(&mut self.is_finished, true));
        if is_new && self.outline.profile.shears && !self.outline.mixed && shear::pays(list) {
            shear::apply(list);
        }
        (self.outline, list)
    }

    /// The same in a vector. What is left cannot be run.
    pub(super) fn take(&mut self) -> (Outline, Vec<u32>) {
        self.finish();
        self.overflowed = true;
        (self.outline, self.list.take())
    }
}

/// Whether the first twiddle of each layer is zero.
fn is_at_zero(twiddles: &[u16], radix: usize) -> bool {
    (0..radix.ilog2()).all(|layer| twiddles.get((1 << layer) - 1) == Some(&0))
}

/// Which rows one side of a step touches.
#[derive(Default)]
struct Usage {
    inputs: bool,
    outputs: bool,
    none: bool,
    /// The end of the last run of scratch, or zero.
    scratch: usize,
    in_order: bool,
}

impl Usage {
    /// Also writes each row's slot, which is `none` for [`Row::None`].
    #[inline]
    fn of(outline: &Outline, rows: &[Row], run: usize, none: usize, slots: &mut [u32]) -> Self {
        let (Outline { inputs, outputs, .. }, mut usage) = (*outline, Self::default());
        assert!((1..=MAX_SCRATCH).contains(&run));
        for (slot, &row) in slots.iter_mut().zip(rows) {
            *slot = match row {
                Row::Scratch(i) if (i as usize) < MAX_SCRATCH => {
                    usage.scratch = usage.scratch.max(i as usize + run);
                    inputs + outputs + SPARE_ROWS + i as usize
                }
                Row::Input(i) if (i as usize) < inputs => {
                    usage.inputs = true;
                    i as usize
                }
                Row::Output(i) if (i as usize) < outputs => {
                    usage.outputs = true;
                    inputs + i as usize
                }
                Row::None => {
                    usage.none = true;
                    none
                }
                _ => panic!("there is no {row:?}"),
            } as u32;
        }
        assert!(
            run == 1 || !(usage.inputs | usage.outputs | usage.none),
            "only scratch comes in runs"
        );
        Self { in_order: !slots.is_empty() && slots.is_sorted_by(|a, b| a + 1 == *b), ..usage }
    }
}

/// The header and the constants of each step of a list.
#[inline]
pub(super) fn parse(mut list: &[u32]) -> impl Iterator<Item = (Header, &[u32])> {
    core::iter::from_fn(move || {
        let step: Header = bytemuck::cast(*list.first_chunk::<HEADER>()?);
        list = &list[HEADER + usize::from(step.from) + usize::from(step.to)..];
        Some((step, list.split_off(..step.constants.into())?))
    })
}
