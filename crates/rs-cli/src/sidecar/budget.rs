//! Sharing out memory between threads and stripes.

use std::num::NonZero;
use std::thread;

use anyhow::{Context, Result, bail};
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::format::Shape;

const MIB: u64 = 1 << 20;
const MOST: u64 = 512 * MIB;
const LEAST: u64 = 32 * MIB;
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
    pub fn new(memory: Option<u64>, threads: Option<NonZero<usize>>) -> Self {
        let memory = memory.map_or(MOST, |memory| memory.min(MOST));
        let wanted = threads.or_else(|| thread::available_parallelism().ok());
        let affordable = memory / PER_THREAD;
        Self { memory, threads: wanted.map_or(1, usize::from).min(affordable as usize) }
    }

    pub fn threads(&self) -> usize {
        self.threads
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
            bail!("this takes --memory {}M or more", needed(1).div_ceil(MIB));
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

pub fn pool(threads: usize) -> Result<ThreadPool> {
    ThreadPoolBuilder::new().num_threads(threads).build().context("cannot start threads")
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

/// Reads `64M`, `64MiB` or `0.25G`. A bare number is MiB, unless it is too large to be.
pub fn parse_memory(text: &str) -> Result<u64, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_ascii_lowercase();
    let bytes = number.trim().parse::<f64>().ok().and_then(|number| {
        let unit = match unit.as_str() {
            "" if number < MIB as f64 => MIB,
            "" | "b" => 1,
            "k" | "kb" | "kib" => 1 << 10,
            "m" | "mb" | "mib" => MIB,
            "g" | "gb" | "gib" => 1 << 30,
            _ => return None,
        };
        Some((number * unit as f64) as u64)
    });
    bytes
        .filter(|&bytes| bytes >= LEAST)
        .ok_or(format!("expected a size of {}M or more", LEAST / MIB))
}
