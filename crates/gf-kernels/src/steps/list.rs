//! Writing a list of steps, with the checks that make it safe to run.
//!
//! A list is a run of `u32`. Each step is a [`Header`], the slots of the rows that it reads, the slots
//! of those that it writes, and its constants. The slots are the inputs, the outputs, a row of zeros, a
//! row to discard into, and then the scratch.

use alloc::vec::Vec;

use bytemuck::{Pod, Zeroable};

use crate::kernel::Profile;
use crate::kernel::butterfly::{MAX_DERIVATIVE_RADIX, phase};
use crate::product::prepared::are_ones;
use crate::room::List;

/// The most inputs of a product that writes outputs. One that writes scratch is cut into such steps.
pub const MAX_COLUMNS: usize = 32;
/// The most outputs of a product step, on any backend.
pub(super) const MAX_ROWS: usize = 6;
/// The length up to which a list stays off the heap.
const INLINE: usize = 5 << 10;
/// The same for the number of slots.
pub(super) const INLINE_SLOTS: usize = 1024;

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

pub(super) mod kind {
    pub const BUTTERFLIES: u8 = 0;
    pub const PRODUCT: u8 = 1;
    /// A product by one row of ones.
    pub const SUM: u8 = 2;
    pub const CLEAR: u8 = 3;
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Header {
    pub run: u32,
    pub kind: u8,
    pub phases: u8,
    pub from: u8,
    pub to: u8,
    pub constants: u8,
    pub add: u8,
    /// Whether any of the rows that it reads is the caller's.
    pub reads_caller: u8,
    pub writes_caller: u8,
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
    /// Some step reads the caller's rows and scratch together, so both must have one form.
    pub mixed: bool,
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
    may_allocate: bool,
    overflowed: bool,
}

impl Steps {
    /// An empty list for a backend. If it may not allocate, it can [overflow](Self::overflowed).
    #[inline]
    pub fn new(
        profile: &'static Profile,
        inputs: usize,
        outputs: usize,
        may_allocate: bool,
    ) -> Self {
        assert!(profile.tuning.binary && inputs.saturating_add(outputs) < 1 << 30);
        let outline = Outline { profile, inputs, outputs, scratch: 0, mixed: false };
        Self { outline, list: List::new(), readable: List::new(), may_allocate, overflowed: false }
    }

    /// Whether the list needed the heap and was not allowed it. It cannot then be run.
    pub fn overflowed(&self) -> bool {
        self.overflowed
    }

    /// Adds a step of butterflies.
    pub fn butterflies(&mut self, step: &Butterflies<'_>) {
        let radix = step.from.len();
        assert!(radix.is_power_of_two() && radix == step.to.len());
        assert!((2..=self.outline.profile.tuning.max_radix).contains(&radix));
        assert!(step.derivative.is_empty() || radix <= MAX_DERIVATIVE_RADIX);
        let lists = [
            (phase::SCALE_IN, step.scales_in, radix),
            (phase::INVERSE, step.inverse, radix - 1),
            (phase::DERIVATIVE, step.derivative, radix.ilog2() as usize),
            (phase::FORWARD, step.forward, radix - 1),
            (phase::SCALE_OUT, step.scales_out, radix),
        ];
        let at_zero = |twiddles: &[u16]| {
            (0..radix.ilog2()).all(|layer| twiddles.get((1 << layer) - 1) == Some(&0))
        };
        let mut phases = (u32::from(at_zero(step.inverse)) * phase::INVERSE_AT_ZERO)
            | (u32::from(at_zero(step.forward)) * phase::FORWARD_AT_ZERO)
            | (u32::from(step.derivative.iter().all(|&c| c == 1)) * phase::DERIVATIVE_OF_ONES);
        let (mut constants, mut count) = ([0; 64], 0);
        for (phase, list, len) in lists.into_iter().filter(|(_, list, _)| !list.is_empty()) {
            constants[count..count + len].copy_from_slice(list);
            (phases, count) = (phases | phase, count + len);
        }
        let kind = (kind::BUTTERFLIES, phases as u8);
        self.push(kind, [step.from, step.to], &constants[..count], step.run, step.add);
    }

    /// Adds steps that give row r of `to` the sum, over the rows c of `from`, of `entry(r, c)` times
    /// that row. `run` and `add` are as for [`Butterflies`]. No row may be on both sides.
    pub fn product(
        &mut self,
        [from, to]: [&[Row]; 2],
        run: usize,
        add: bool,
        entry: &dyn Fn(usize, usize) -> u16,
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
                let mut constants = [0; MAX_ROWS * MAX_COLUMNS];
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
        self.push((kind::CLEAR, 0), [&[], &[Row::Scratch(first)]], &[], run, false);
    }

    fn push(
        &mut self,
        (kind, phases): (u8, u8),
        [from, to]: [&[Row]; 2],
        constants: &[u16],
        run: usize,
        add: bool,
    ) {
        let len = HEADER + from.len() + to.len() + constants.len();
        let Outline { inputs, outputs, .. } = self.outline;
        let (zeros, first_scratch) = (inputs + outputs, inputs + outputs + 2);
        let (reads, writes) = (Usage::of(from, run), Usage::of(to, run));
        let scratch = self.outline.scratch.max(reads.scratch).max(writes.scratch);
        let slots = first_scratch + scratch;
        let spills = self.list.len() + len > INLINE || slots > INLINE_SLOTS;
        self.overflowed |= spills && !self.may_allocate;
        if self.overflowed {
            return;
        }
        assert!(
            !writes.caller || !add && writes.scratch == 0,
            "outputs are written alone, and once"
        );

        if self.readable.len() == 0 {
            let fixed = self.readable.grow(first_scratch);
            fixed[..inputs].fill(true);
            fixed[zeros..].fill(true);
        }
        self.readable.grow(slots - self.readable.len());
        let slot = |row, none| match row {
            Row::None => none,
            Row::Input(i) if (i as usize) < inputs => i as usize,
            Row::Output(i) if (i as usize) < outputs => inputs + i as usize,
            Row::Scratch(i) => first_scratch + i as usize,
            _ => panic!("there is no {row:?}"),
        };
        let readable = self.readable.as_mut_slice();
        let is_readable = |slot: usize| readable[slot..slot + run].iter().fold(true, |a, &b| a & b);
        assert!(from.iter().all(|&row| is_readable(slot(row, zeros))), "a row is read too early");
        assert!(!to.iter().any(|row| matches!(row, Row::Input(_))), "an input is written");
        assert!(!add || to.iter().all(|&row| is_readable(slot(row, zeros))), "nothing to add to");

        // Nothing below can panic and leave half a step.
        let mut slots = [0; 2 * MAX_COLUMNS];
        let all = from.iter().map(|&row| slot(row, zeros));
        let all = all.chain(to.iter().map(|&row| slot(row, zeros + 1)));
        slots.iter_mut().zip(all).for_each(|(to, slot)| *to = slot as u32);
        let slots = &slots[..from.len() + to.len()];
        let header = Header {
            run: run as u32,
            kind,
            phases,
            from: from.len() as u8,
            to: to.len() as u8,
            constants: constants.len() as u8,
            add: add.into(),
            reads_caller: reads.caller.into(),
            writes_caller: writes.caller.into(),
        };
        let (head, rest) = self.list.grow(len).split_at_mut(HEADER);
        head.copy_from_slice(&bytemuck::cast::<_, [u32; HEADER]>(header));
        rest[..slots.len()].copy_from_slice(slots);
        rest[slots.len()..].iter_mut().zip(constants).for_each(|(to, &c)| *to = c.into());
        for &slot in &slots[from.len()..] {
            readable[slot as usize..][..run].fill(true);
        }
        self.outline.scratch = scratch;
        self.outline.mixed |= reads.caller && reads.scratch > 0;
    }

    /// The list, which must write every output.
    pub(super) fn finish(&mut self) -> (Outline, &[u32]) {
        let Outline { inputs, outputs, .. } = self.outline;
        let written = self.readable.as_mut_slice().iter().skip(inputs).take_while(|&&x| x).count();
        assert!(!self.overflowed && written >= outputs, "an output is never written");
        (self.outline, self.list.as_mut_slice())
    }

    /// The same in a vector. What is left cannot be run.
    pub(super) fn take(&mut self) -> (Outline, Vec<u32>) {
        self.finish();
        self.overflowed = true;
        (self.outline, self.list.take())
    }
}

/// Which rows one side of a step touches.
struct Usage {
    caller: bool,
    /// The end of the last run of scratch, or zero.
    scratch: usize,
}

impl Usage {
    fn of(rows: &[Row], run: usize) -> Self {
        assert!((1..1 << 24).contains(&run));
        let mut usage = Self { caller: false, scratch: 0 };
        for &row in rows {
            if let Row::Scratch(first) = row {
                assert!(first < 1 << 24);
                usage.scratch = usage.scratch.max(first as usize + run);
            } else {
                assert!(run == 1, "only scratch comes in runs");
                usage.caller |= row != Row::None;
            }
        }
        usage
    }
}
