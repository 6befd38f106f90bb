//! The one place that chooses how a map is computed: by its matrix, or by which list of steps.
//!
//! A field's planner offers *forms*, each with an estimate of its list. This takes the quickest, unless the
//! matrix is quicker still. The measured numbers behind the estimates are in gf-kernels' `kernel/costs.rs`.

use gf_kernels::prime::is_prime;
use gf_kernels::steps::{self, OVERHEADS, Steps, Workspace};

use super::between::Between;
use super::cost::{Cost, Model};
use crate::format::{Format, Symbol};

/// Up to this many sources and targets, a map is *narrow*: its matrix is small enough to be a candidate,
/// and running it takes nothing from the heap.
pub const NARROW: usize = 256;
/// With fewer sources or targets than these, a list gains too little over a narrow map's matrix, so none is
/// estimated. Such maps are the commonest, and must be quick to build.
const LEAST_SOURCES: usize = 4;
const LEAST_TARGETS: usize = 5;
/// A list must beat the matrix by one part in this many. The estimates know nothing of caches, and a matrix
/// suffers less from them.
const MARGIN: u64 = 10;
/// A map that is kept is planned for shards of this many bytes.
pub const TYPICAL_LEN: usize = 16 << 10;
/// It also keeps its matrix, if that is quicker at any of these lengths. They descend.
const SHORT_LENS: [usize; 6] = [2048, 1024, 512, 256, 128, 64];
/// Longer shards are planned as if they had this many bytes, which keeps every estimate within 64 bits.
const LONGEST_LEN: usize = 16 << 20;
/// Lists are estimated for a single run only if the most that one could save is this many times the cost
/// of estimating. Scattered losses get only a small part of that most.
const LEAST_RETURN: u64 = 4;
/// The bytes that a wide map's scratch reserves for each source and target, to match the other lists of the
/// same call. glibc gives its whole heap back after a call that frees more than twice its largest block.
const RESERVED_BYTES: usize = 384;

/// What will be done with a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It is kept, for shards of any length.
    Keep,
    /// It is built, and run once on shards of this many units.
    RunOnce(usize),
    /// The same, but it is never built. If it is narrow, nothing is allocated.
    CompareOnce(usize),
}

impl<T: Format> Between<'_, T> {
    /// Calls `f` with the best list of steps, and the bytes in a shard below which the matrix is quicker.
    /// Gives `None` if the matrix is to be used at every length.
    #[inline]
    pub fn with_best_steps<R>(
        &self,
        purpose: Purpose,
        f: &mut dyn FnMut(&mut Steps, usize) -> R,
    ) -> Option<R> {
        let (k, wanted) = (self.sources.len(), self.targets.len());
        let is_worth_estimating = match self.is_narrow() {
            true => {
                k >= LEAST_SOURCES
                    && wanted >= LEAST_TARGETS
                    && repays_estimating(&self.model(purpose), wanted, k)
            }
            // A narrow code has a wide map only if targets repeat. Its steps would need the heap.
            false => wanted > 0 && self.grs.points.len() > NARROW,
        };
        let has_planner = !is_prime::<T::Field>() || self.grs.cosets.is_some();
        if has_planner && is_worth_estimating { self.compare_forms(purpose, f) } else { None }
    }

    /// Apart, so that small maps do not pay for the list on the stack.
    #[inline(never)]
    fn compare_forms<R>(
        &self,
        purpose: Purpose,
        f: &mut dyn FnMut(&mut Steps, usize) -> R,
    ) -> Option<R> {
        let (model, k, wanted) = (self.model(purpose), self.sources.len(), self.targets.len());
        let mut steps = Steps::new(model.profile, k, wanted, model.workspace);
        let from = if const { is_prime::<T::Field>() } {
            self.with_prime_planner(&mut |planner| {
                let (bits, cost) = model.quickest(|offer| planner.forms(&model, offer))?;
                let from = self.beats_matrix_from(&model, cost, 1)?;
                planner.write(bits, &mut steps);
                Some(from)
            })
        } else {
            self.with_binary_planner(&mut |planner| {
                let (form, cost) = model.quickest(|offer| planner.forms(&model, offer))?;
                let from = self.beats_matrix_from(&model, cost, planner.matrix_block())?;
                planner.write(form, &model, &mut steps);
                Some(from)
            })
        }??;
        (!steps.overflowed()).then(|| f(&mut steps, from))
    }

    /// The bytes in a shard from which a list of this cost is quicker than the matrix, if it is at the
    /// model's length. `block` is as for [`Model::matrix_time`].
    pub fn beats_matrix_from(&self, model: &Model, cost: Cost, block: usize) -> Option<usize> {
        let loses = |len: usize| {
            let model = Model { len, ..*model };
            // A binary planner offers the matrix of a wide map itself, as a list.
            (self.is_narrow() || is_prime::<T::Field>()) && {
                let list = model.time(cost);
                list + list / MARGIN
                    >= model.matrix_time(self.targets.len(), self.sources.len(), block)
            }
        };
        match loses(model.len) {
            true => None,
            false if model.once => Some(0),
            // The two cross between the longest length that loses and the next, which is twice as long.
            false => {
                Some(SHORT_LENS.into_iter().find(|&len| loses(len)).map_or(0, |len| len * 3 / 2))
            }
        }
    }

    fn is_narrow(&self) -> bool {
        self.points.len() <= NARROW
    }

    pub fn model(&self, purpose: Purpose) -> Model {
        let len = match purpose {
            Purpose::Keep => TYPICAL_LEN,
            Purpose::RunOnce(len) | Purpose::CompareOnce(len) => {
                len.saturating_mul(size_of::<T::Unit>()).clamp(1, LONGEST_LEN)
            }
        };
        let workspace = match purpose {
            // The callers of a wide map have large lists on the stack already.
            _ if !self.is_narrow() => {
                Workspace::Heap { reserve: self.points.len().saturating_mul(RESERVED_BYTES) }
            }
            // A recovery over GF(p) holds three rows for every two shards, which leaves the stack's tiles too narrow.
            Purpose::RunOnce(_) if is_prime::<T::Field>() => Workspace::Heap { reserve: 0 },
            Purpose::CompareOnce(_) => Workspace::Inline,
            Purpose::Keep | Purpose::RunOnce(_) => Workspace::Stack,
        };
        Model {
            profile: steps::profile(self.format.field()),
            overheads: &OVERHEADS,
            workspace,
            symbol: size_of::<Symbol<T>>(),
            len,
            once: purpose != Purpose::Keep,
        }
    }
}

/// Whether a map could gain enough over its matrix to pay for estimating its lists. No list does better
/// than one pass of four layers over each row.
fn repays_estimating(model: &Model, rows: usize, columns: usize) -> bool {
    let least = model.pass(16, 1, 1).vector * (rows + columns) as u64 / 16 * model.vectors();
    !model.once
        || model.matrix_time(rows, columns, 1)
            > least + LEAST_RETURN * model.estimating_time(rows + columns)
}
