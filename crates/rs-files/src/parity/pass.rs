//! Taking the stripes of a protected file through [`scan::run`], a batch at a time.

use std::ops::Range;

use anyhow::Result;
use rayon::prelude::*;

use super::budget::Share;
use super::format::Header;
use super::weave::{Side, Weave};
use crate::disk::medium::Medium;
use crate::runner::{Phase, Runner, new_pool};
use crate::scan::{self, Block, Source, Verdict};

pub struct Pass<'a> {
    pub header: &'a Header,
    pub share: Share,
    pub file: Option<&'a Medium>,
    /// `None` if the pass makes the pages, and does not read them.
    pub parity: Option<&'a Medium>,
    pub runner: &'a Runner,
}

/// One stripe, as it was read.
pub struct Task<'a> {
    pub stripe: u64,
    pub data: &'a mut Block,
    pub pages: &'a mut Block,
    /// How many threads the stripe has to itself.
    pub threads: usize,
}

impl Pass<'_> {
    /// Has `work` do each stripe, on any thread. Then hands `sink` each batch's blocks of one `side`.
    pub fn run(
        &self,
        phase: Phase,
        work: impl Fn(Task) -> Verdict + Send + Sync,
        side: Side,
        mut sink: impl FnMut(Weave, &[Block]) -> Result<()> + Send,
    ) -> Result<()> {
        let Share { threads, batch } = self.share;
        let mut batches = Batches { pass: self, batch, work };
        let mut pass = || {
            scan::run(&mut batches, phase, self.runner, |done, _| {
                let (data, pages) = done.blocks.split_at(done.blocks.len() / 2);
                let blocks = match side {
                    Side::File => data,
                    Side::Parity => pages,
                };
                sink(self.weave(side, done.number * batch), blocks)
            })
        };
        // An allocator keeps memory for each thread that has coded, so only these may.
        let is_limited = threads < rayon::current_num_threads();
        if is_limited { new_pool(threads)?.install(pass) } else { pass() }.map(drop)
    }

    pub fn weave(&self, side: Side, first_stripe: u64) -> Weave<'_> {
        Weave { header: self.header, side, first_stripe }
    }
}

/// A batch's blocks are the data of each of its stripes, and then the pages of each.
struct Batches<'a, W> {
    pass: &'a Pass<'a>,
    batch: u64,
    work: W,
}

impl<W: Fn(Task) -> Verdict + Sync> Source for Batches<'_, W> {
    /// A stripe's bytes lie all over the file, so this counts them in the order of the stripes.
    fn extent(&self) -> u64 {
        let shape = &self.pass.header.shape;
        shape.stripes * shape.span() as u64
    }

    fn read(&mut self, number: u64, blocks: &mut Vec<Block>) -> Option<Range<u64>> {
        let (pass, shape) = (self.pass, &self.pass.header.shape);
        let first = number * self.batch;
        let count = self.batch.min(shape.stripes - first);
        // Only the last batch can be short. Each block keeps its side, and so its memory.
        if blocks.len() > 2 * count as usize {
            blocks.drain(count as usize..blocks.len() - count as usize);
        }
        blocks.resize_with(2 * count as usize, Block::default);
        let (data, pages) = blocks.split_at_mut(count as usize);
        pass.weave(Side::File, first).read(pass.file, data);
        if pass.parity.is_some() {
            pass.weave(Side::Parity, first).read(pass.parity, pages);
        }
        Some(first * shape.span() as u64..(first + count) * shape.span() as u64)
    }

    fn mend(&mut self, number: u64, blocks: &mut [Block]) -> Verdict {
        let (data, pages) = blocks.split_at_mut(blocks.len() / 2);
        let threads = (rayon::current_num_threads() / data.len()).max(1);
        let stripes = data.par_iter_mut().zip(pages).enumerate();
        let verdicts: Vec<_> = stripes
            .map(|(nth, (data, pages))| {
                let stripe = number * self.batch + nth as u64;
                (self.work)(Task { stripe, data, pages, threads })
            })
            .collect();
        let worst = [Verdict::Lost, Verdict::Unproven].into_iter().find(|it| verdicts.contains(it));
        worst.unwrap_or(Verdict::Proven)
    }
}
