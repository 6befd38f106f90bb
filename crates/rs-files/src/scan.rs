//! The one pass that every command makes over damaged files: read a stripe, mend it, hand it on.
//!
//! A [`Source`] knows where its blocks lie and what vouches for them. This module knows what holds
//! for all: a gap is an erasure only in its own columns, and only the data can be beyond repair.

use std::ops::Range;

use anyhow::{Result, ensure};
use itertools::Itertools;
use rs_core::{Error, Layout, ReedSolomon, Report, compiled};

use crate::disk::medium::{Gaps, Medium};
use crate::disk::stamp;
use crate::outcome::{Outcome, Ranges};
use crate::problem::Problem;
use crate::runner::{Phase, Runner};

/// The most shards of a set, or raw shards of a volume.
pub const MAX_SHARDS: usize = 256;
/// The most bytes of all those shards that a pass holds at once.
pub const MAX_STRIPE_LEN: usize = 16 << 20;

/// One shard's part of a stripe.
#[derive(Clone, Default)]
pub struct Block {
    pub bytes: Vec<u8>,
    pub gaps: Gaps,
}

impl Block {
    /// Reads `len` bytes. With no file, the block is one gap.
    pub fn read(&mut self, file: Option<&Medium>, offset: u64, len: usize) {
        self.bytes.resize(len, 0);
        self.gaps = file.map(|file| file.read_at(offset, &mut self.bytes)).unwrap_or_default();
    }

    /// Fills this block's gaps from another copy of it, as far as that has the bytes.
    pub fn fill_from(&mut self, copy: &Self) {
        let mut gaps = Gaps { end: self.bytes.len(), unreadable: Vec::new() };
        for Run { columns, missing } in runs(&[&self.gaps, &copy.gaps], self.bytes.len()) {
            match missing[..] {
                [0] => self.bytes[columns.clone()].copy_from_slice(&copy.bytes[columns]),
                [0, 1] => gaps.add_unreadable(columns),
                _ => {}
            }
        }
        self.gaps = gaps;
    }
}

/// What mending made of a stripe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Right, by all the evidence that the stripe itself can give.
    Proven,
    /// The best decoding found. It takes outside evidence, such as a hash, to confirm it.
    Unproven,
    Lost,
}

/// Stripes of blocks, which together cover the bytes `0..extent` of whatever is protected.
pub trait Source {
    fn extent(&self) -> u64;

    /// Reads a stripe, and returns the bytes that it covers. `None` ends the pass, and all that no
    /// stripe has covered by then is lost.
    fn read(&mut self, number: u64, blocks: &mut Vec<Block>) -> Option<Range<u64>>;

    /// Makes the blocks that were just read what they should be, and notes what was wrong.
    fn mend(&mut self, number: u64, blocks: &mut [Block]) -> Verdict;
}

/// A stripe after mending.
pub struct Stripe<'a> {
    pub number: u64,
    pub blocks: &'a [Block],
}

#[derive(Default)]
pub struct Coverage {
    /// What the stripes that are not [`Verdict::Proven`] cover.
    pub unproven: Ranges,
    pub is_lost: bool,
}

/// Hands every stripe to `sink`, lost ones too.
pub fn run(
    source: &mut impl Source,
    phase: Phase,
    runner: &Runner,
    mut sink: impl FnMut(Stripe, Verdict) -> Result<()>,
) -> Result<Coverage> {
    let extent = source.extent();
    let meter = runner.meter(phase, Some(extent));
    let (mut coverage, mut blocks) = (Coverage::default(), Vec::new());
    let (mut number, mut covered) = (0, 0);
    while covered < extent {
        let Some(range) = source.read(number, &mut blocks) else {
            coverage.unproven.push(covered..extent);
            coverage.is_lost = true;
            break;
        };
        let len = range.end - covered;
        covered = range.end;
        let verdict = source.mend(number, &mut blocks);
        if verdict != Verdict::Proven {
            coverage.unproven.push(range);
        }
        coverage.is_lost |= verdict == Verdict::Lost;
        sink(Stripe { number, blocks: &blocks }, verdict)?;
        meter.advance(len)?;
        number += 1;
    }
    Ok(coverage)
}

/// Ends a pass by adding what went wrong with the files themselves. A verdict on files that were
/// changing, or a hopeless one that a failed disk may be the cause of, becomes an error.
pub fn conclude<'a>(outcome: &mut Outcome, files: impl Iterator<Item = &'a Medium>) {
    for file in files {
        if file.has_changed() {
            outcome.error.get_or_insert_with(|| Problem::new(stamp::changed(file.path())));
        } else {
            outcome.failures.extend(file.fault());
        }
    }
    if let (Some(problem), Some(failure)) = (&outcome.hopeless, outcome.failures.first()) {
        let cause = format!("{failure}; without it, {problem}");
        outcome.error.get_or_insert(Problem { cause, ..problem.clone() });
    }
}

/// The code of a stripe. The library's error for too many shards points to a type that is no help here.
pub fn code(data_shards: usize, parity_shards: usize, layout: Layout) -> Result<ReedSolomon> {
    let is_within = data_shards.saturating_add(parity_shards) <= MAX_SHARDS;
    ensure!(
        is_within,
        "{data_shards}+{parity_shards} shards are too many: k + m is {MAX_SHARDS} at most"
    );
    // The shapes that real systems default to get encoders of their own.
    Ok(match (data_shards, parity_shards, layout) {
        (4, 2, Layout::Backblaze) => compiled!(4, 2),
        (6, 3, Layout::Backblaze) => compiled!(6, 3),
        (8, 3, Layout::Backblaze) => compiled!(8, 3),
        (8, 4, Layout::Backblaze) => compiled!(8, 4),
        (10, 4, Layout::Backblaze) => compiled!(10, 4),
        (12, 4, Layout::Backblaze) => compiled!(12, 4),
        (17, 3, Layout::Backblaze) => compiled!(17, 3),
        (6, 3, Layout::Cauchy) => compiled!(6, 3, Layout::Cauchy),
        (10, 4, Layout::Cauchy) => compiled!(10, 4, Layout::Cauchy),
        _ => ReedSolomon::with_layout(data_shards, parity_shards, layout)?,
    })
}

/// The gaps in the first `width` columns of a stripe, and the whole of the blocks in `erased`.
pub fn lost(blocks: &[Block], erased: &[usize], width: usize) -> Vec<(usize, Range<usize>)> {
    let gaps = blocks.iter().enumerate().flat_map(|(at, block)| {
        let end = if erased.contains(&at) { 0 } else { block.gaps.end };
        block
            .gaps
            .unreadable
            .iter()
            .cloned()
            .chain(std::iter::once(end..width))
            .map(move |gap| (at, gap))
    });
    let within = gaps.map(|(at, gap)| (at, gap.start..gap.end.min(width)));
    within.filter(|(_, gap)| !gap.is_empty()).collect()
}

/// Neighbouring columns of a stripe that lack the same blocks.
pub struct Run {
    pub columns: Range<usize>,
    pub missing: Vec<usize>,
}

/// Cuts the first `width` columns at the edge of every gap.
pub fn runs(gaps: &[&Gaps], width: usize) -> Vec<Run> {
    let edges = gaps.iter().flat_map(|gaps| {
        gaps.unreadable.iter().flat_map(|range| [range.start, range.end]).chain([gaps.end])
    });
    let edges = edges.filter(|&edge| edge < width).chain([0, width]).sorted().dedup();
    let run = |(start, end)| Run {
        columns: start..end,
        missing: gaps.iter().positions(|gaps| gaps.contains(start)).collect(),
    };
    edges.tuple_windows().map(run).collect()
}

impl Run {
    /// The runs of a stripe.
    pub fn all(blocks: &[Block], width: usize) -> Vec<Self> {
        runs(&blocks.iter().map(|block| &block.gaps).collect_vec(), width)
    }

    /// Fills and mends these columns, or else leaves them as they are.
    pub fn decode(&self, code: &ReedSolomon, blocks: &mut [Block]) -> Result<Report, Error> {
        let parts = blocks.iter_mut().map(|block| &mut block.bytes[self.columns.clone()]);
        code.correct(&mut parts.collect_vec(), &self.missing)
    }

    /// What [`decode`](Self::decode) would report.
    pub fn locate(&self, code: &ReedSolomon, blocks: &[Block]) -> Result<Report, Error> {
        let parts = blocks.iter().map(|block| &block.bytes[self.columns.clone()]);
        code.locate(&parts.collect_vec(), &self.missing)
    }
}
