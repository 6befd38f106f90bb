//! Sharing out memory between threads and stripes.

use std::num::NonZero;

use anyhow::{Result, bail};

use super::format::Shape;
use crate::problem::{Problem, Remedy};
use crate::runner::Runner;

const MIB: u64 = 1 << 20;
const MOST: u64 = 512 * MIB;
/// A parity file is written so that it can be repaired in this much.
const PORTABLE: u64 = 96 * MIB;
/// The program, the field's tables and the maps of damage.
const FIXED: u64 = 8 * MIB;
/// There is at most one thread for each this much memory, even if it only reads and hashes.
const PER_THREAD: u64 = 8 * MIB;
/// A file up to this long is likely to stay in the system's cache, so short reads cost it little.
const CACHED: u64 = 1 << 30;

/// What the codec is asked to do.
#[derive(Clone, Copy)]
pub enum Coding {
    /// Encoding too.
    Erasures,
    Errors,
}

impl Coding {
    /// What one call takes, as measured, with all that glibc's allocator holds on to between calls.
    fn scratch(self, shape: &Shape) -> u64 {
        let per_shard = match self {
            Self::Erasures => 352,
            Self::Errors => 672,
        };
        // Those figures have room for the parity of a usual stripe.
        let for_parity = 2 * (shape.parity_len() as u64).saturating_sub(2 * MIB);
        per_shard * (shape.data_pieces() + shape.parity_pieces) as u64 + for_parity
    }
}

#[derive(Clone, Copy)]
pub struct Budget {
    memory: u64,
    threads: usize,
}

impl Budget {
    pub fn of(runner: &Runner) -> Self {
        Self::new(runner.memory, runner.threads)
    }

    pub fn new(memory: Option<u64>, threads: NonZero<usize>) -> Self {
        let memory = memory.map_or(MOST, |memory| memory.min(MOST));
        Self { memory, threads: threads.get().min((memory / PER_THREAD).max(1) as usize) }
    }

    /// Whether a new parity file may have this shape.
    pub fn allows(&self, shape: &Shape) -> bool {
        let needed = FIXED + Coding::Errors.scratch(shape) + stripe_memory(shape);
        needed <= PORTABLE && needed + hash_memory(shape) <= self.memory
    }

    pub fn share(&self, shape: &Shape, coding: Coding) -> Result<Share> {
        let (fixed, stripe) = (FIXED + hash_memory(shape), stripe_memory(shape));
        let overhead = |threads: usize| fixed + threads as u64 * coding.scratch(shape);
        // Two threads can share a stripe at little loss.
        let needed = |threads: usize| {
            overhead(threads) + shape.stripes.min(threads.div_ceil(2) as u64) * stripe
        };
        let Some(threads) = (1..=self.threads).rfind(|&threads| needed(threads) <= self.memory)
        else {
            let remedy = Remedy::Memory { bytes: needed(1).next_multiple_of(MIB) };
            bail!(Problem::new("too little memory is allowed").with(remedy));
        };
        let affordable = (self.memory - overhead(threads)) / stripe;
        let wanted = if shape.file_len <= CACHED { threads as u64 } else { affordable };
        Ok(Share { threads, batch: wanted.min(affordable).min(shape.stripes) })
    }
}

/// What one pass may use.
#[derive(Clone, Copy)]
pub struct Share {
    pub threads: usize,
    /// The stripes that it holds at once. Neighbouring stripes have neighbouring chunks, so more of
    /// them make longer reads.
    pub batch: u64,
}

/// Does `work` on the runner's threads.
pub fn on_threads<T: Send>(runner: &Runner, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    runner.pool(Budget::of(runner).threads)?.install(work)
}

/// The data, the pages, and the parity and table that are taken out of those.
fn stripe_memory(shape: &Shape) -> u64 {
    (shape.data_len() + 2 * shape.record_len()) as u64
}

/// Each band is hashed as two growing runs of chunks. Each of their four ends leaves a subtree
/// waiting at about every other level.
fn hash_memory(shape: &Shape) -> u64 {
    const PER_SUBTREE: u64 = 72;
    shape.span().div_ceil(shape.chunk) as u64 * 2 * u64::from(shape.stripes.ilog2()) * PER_SUBTREE
}
