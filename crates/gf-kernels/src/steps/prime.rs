//! Butterflies over GF(p) as steps: how one is written to a list, and how the executor runs it.

use super::{Row, Steps};
use crate::PrimeField;
use crate::kernel::Mode;
use crate::kernel::butterfly::{ButterflyJob, phase};
use crate::kernel::prime::butterfly::{Job, Layers, MAX_RADIX};

/// The most rows in a step of [`PrimeButterflies`].
pub const MAX_PRIME_RADIX: usize = MAX_RADIX;
const MAX_CONSTANTS: usize = 4 * MAX_RADIX;

/// Some layers of the number-theoretic transform, for an odd p. The lists of constants apply in their order
/// here, and one that is empty is skipped. With none, the step copies or adds the rows.
///
/// Each list of twiddles is a binary heap, with one fewer than the rows: that of the widest butterflies
/// first, and those of the pairs last.
#[derive(Clone, Copy, Debug, Default)]
pub struct PrimeButterflies<'a> {
    /// 2, 4 or 8 rows.
    pub from: &'a [Row],
    /// A factor for each row.
    pub scales_in: &'a [u32],
    /// (a, b) becomes (a + b, t·(a − b)), the widest butterflies last.
    pub inverse: &'a [u32],
    /// (a, b) becomes (a + t·b, a − t·b), the widest butterflies first. After `inverse`, those widest give
    /// (t·a + b, t·a − b) instead, so that the two first twiddles can scale the result between them.
    pub forward: &'a [u32],
    /// A factor for each row.
    pub scales_out: &'a [u32],
    /// As many rows again.
    pub to: &'a [Row],
    /// Above 1, every row is scratch, and stands for this many consecutive ones.
    pub run: usize,
    /// Adds to the rows, which must be scratch, instead of overwriting them.
    pub add: bool,
}

impl Steps {
    /// Adds a step of butterflies over GF(p).
    pub fn prime_butterflies(&mut self, step: &PrimeButterflies<'_>) {
        let radix = step.from.len();
        assert!(!self.is_binary() && matches!(radix, 2 | 4 | MAX_RADIX) && step.to.len() == radix);
        let (mut constants, mut count, mut phases) = ([0; MAX_CONSTANTS], 0, 0);
        for (phase, list, len) in [
            (phase::SCALE_IN, step.scales_in, radix),
            (phase::INVERSE, step.inverse, radix - 1),
            (phase::FORWARD, step.forward, radix - 1),
            (phase::SCALE_OUT, step.scales_out, radix),
        ] {
            if !list.is_empty() {
                constants[count..count + len].copy_from_slice(list);
                (phases, count) = (phases | phase, count + len);
            }
        }
        let rows = [step.from, step.to];
        self.push((radix as u8, phases), rows, &constants[..count], step.run, step.add);
    }
}

/// Returns false if a comparison finds a difference.
///
/// # Safety
///
/// See [`ButterflyJob`]. The step must be one that [`Steps::prime_butterflies`] wrote, with its constants
/// prepared by `field`.
#[inline]
pub(super) unsafe fn run(field: &PrimeField, job: &ButterflyJob<'_>) -> bool {
    let (radix, has) = (job.radix, |phase: u32| job.phases & phase != 0);
    let layers = match (has(phase::INVERSE), has(phase::FORWARD)) {
        (false, false) => Layers::None,
        (false, true) => Layers::Forward,
        (true, false) => Layers::Inverse,
        (true, true) => Layers::Both,
    };
    let [scaled_in, scaled_out] =
        [phase::SCALE_IN, phase::SCALE_OUT].map(|phase| radix * usize::from(has(phase)));
    let (size, mut forms) = (super::profile(field).prepared, [0; MAX_CONSTANTS]);
    let forms = &mut forms[..scaled_in + layers.twiddles(radix) + scaled_out];
    for (i, form) in forms.iter_mut().enumerate() {
        // SAFETY: the step has this many constants. On every backend, a prepared constant of GF(p) ends in
        // its Montgomery form.
        *form = unsafe { job.constants.add((i + 1) * size - 1).read() };
    }
    let (scales_in, rest) = forms.split_at(scaled_in);
    let (twiddles, scales_out) = rest.split_at(layers.twiddles(radix));
    let job = Job {
        layers,
        from: job.from,
        to: job.to,
        scales_in,
        twiddles,
        scales_out,
        is_loose: job.forms[0].is_some(),
        add: job.mode == Mode::Add,
        compared: if job.mode == Mode::Check { job.compared as u8 } else { 0 },
        ahead: job.ahead,
        len: job.len,
    };
    // SAFETY: the rows allow what the mode needs. One that is neither compared nor an output that may be
    // written is the row to discard into.
    unsafe { field.prime_kernels().butterflies(field.modulus(), &job) }
}
