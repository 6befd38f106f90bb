//! Watching for decodings that rest on runs of zeros.
//!
//! Zeros are what a disk or a crash most often leaves in place of data. They are also a codeword, and
//! what most shards of a small or sparse volume rightly hold, so zeroed shards can outvote sound ones.

use std::collections::VecDeque;

use itertools::Itertools;
use rs_core::ReedSolomon;

use crate::problem::{Problem, Remedy};
use crate::scan::{Block, Run};

/// Wrong bytes are no longer isolated once this many lie within this distance.
const CLUSTERS: [(usize, u64); 2] = [(4, 8), (16, 256)];
/// Parity of data that is not zero is zero this many times in a row about once in 2^48.
const STREAK: u32 = 6;
const SECTOR: usize = 512;

/// One run of columns, as it was read and as it was decoded.
pub struct Decoded<'a> {
    /// Of the stripe, in each shard.
    pub offset: u64,
    pub run: &'a Run,
    pub before: &'a [Block],
    pub after: &'a [Block],
    /// The shards that were read and then changed.
    pub blamed: &'a [usize],
    /// Whether data is to be rebuilt with no parity to spare.
    pub is_blind: bool,
}

pub struct Watch {
    /// For each shard, where its latest bytes were erased.
    erased: Vec<VecDeque<u64>>,
    /// For each parity shard, in how many columns in a row a change has rested on its zeros.
    streaks: Vec<u32>,
    /// The first cause for doubt, and what settles it.
    pub doubt: Option<Problem>,
}

impl Watch {
    pub fn new(total: usize) -> Self {
        Self { erased: vec![VecDeque::new(); total], streaks: vec![0; total], doubt: None }
    }

    pub fn observe(&mut self, code: &ReedSolomon, decoded: &Decoded) {
        if self.doubt.is_some() || decoded.blamed.is_empty() && !decoded.is_blind {
            return;
        }
        // Zero for each column that was decoded to nothing but zeros.
        let mut content = vec![0; decoded.run.columns.len()];
        for block in &decoded.after[..code.data_shards()] {
            let bytes = &block.bytes[decoded.run.columns.clone()];
            content.iter_mut().zip(bytes).for_each(|(any, byte)| *any |= byte);
        }
        self.doubt = self
            .erasure(code, decoded, &content)
            .or_else(|| self.zero_parity(code, decoded, &content))
            .or_else(|| hole(code, decoded));
    }

    /// Bytes are wiped, other than isolated ones, to make a column all zeros.
    fn erasure(
        &mut self,
        code: &ReedSolomon,
        decoded: &Decoded,
        content: &[u8],
    ) -> Option<Problem> {
        let Decoded { offset, run, before, blamed, .. } = *decoded;
        let empty = run.columns.clone().zip(content).filter(|(_, any)| **any == 0);
        for (column, _) in empty.take_while(|_| !blamed.is_empty()) {
            let at = offset + column as u64;
            let wiped = || blamed.iter().copied().filter(|&shard| before[shard].bytes[column] != 0);
            let is_vouched_for = wiped().count() > 1 && parity_vouches(code, decoded, column);
            if let Some(shard) = wiped().find(|&shard| self.is_cluster(shard, at) || is_vouched_for)
            {
                let zeroed = (code.data_shards()..before.len()).filter(|shard| {
                    !run.missing.contains(shard) && before[*shard].bytes[column] == 0
                });
                let cause = format!(
                    "the decoding would erase data of shard {shard} near byte {at}, on the word of \
                     shards that hold only zeros there, and may have been zeroed"
                );
                return Some(
                    Problem::new(cause).with(Remedy::Distrust { shards: zeroed.collect() }),
                );
            }
        }
        None
    }

    fn is_cluster(&mut self, shard: usize, at: u64) -> bool {
        let recent = &mut self.erased[shard];
        recent.push_front(at);
        recent.truncate(CLUSTERS[1].0);
        CLUSTERS
            .iter()
            .any(|&(count, span)| recent.get(count - 1).is_some_and(|far| at - far < span))
    }

    /// Shards are changed or rebuilt to fit a parity shard's zeros, though the data is not zero.
    fn zero_parity(
        &mut self,
        code: &ReedSolomon,
        decoded: &Decoded,
        content: &[u8],
    ) -> Option<Problem> {
        let Decoded { offset, run, before, after, blamed, is_blind } = *decoded;
        let is_changed =
            |at: usize| blamed.iter().any(|&i| before[i].bytes[at] != after[i].bytes[at]);
        for shard in (code.data_shards()..before.len()).filter(|shard| !run.missing.contains(shard))
        {
            let streak = &mut self.streaks[shard];
            for (column, &any) in run.columns.clone().zip(content) {
                if after[shard].bytes[column] != 0 {
                    *streak = 0;
                } else if any != 0
                    && before[shard].bytes[column] == 0
                    && (is_blind || is_changed(column))
                {
                    *streak += 1;
                    if *streak == STREAK {
                        return Some(rests_on("parity", shard, offset + column as u64, is_blind));
                    }
                }
            }
        }
        None
    }
}

/// Whether a parity byte that is not zero is just what the column's data, as it was read, gives.
fn parity_vouches(code: &ReedSolomon, decoded: &Decoded, column: usize) -> bool {
    let byte = |shard: usize| {
        [if decoded.run.missing.contains(&shard) { 0 } else { decoded.before[shard].bytes[column] }]
    };
    let read = (0..code.total_shards()).map(byte).collect_vec();
    let (data, parity) = read.split_at(code.data_shards());
    let mut computed = parity.to_vec();
    code.encode(data, &mut computed).is_ok()
        && parity.iter().zip(&computed).any(|(read, computed)| read == computed && *read != [0])
}

/// Data is rebuilt blindly from a sector of zeros in one data shard, where all the others are dense.
/// Padding would leave the later data shards zero too.
fn hole(code: &ReedSolomon, decoded: &Decoded) -> Option<Problem> {
    let Decoded { offset, run, before, is_blind, .. } = *decoded;
    let sources = (0..before.len()).filter(|shard| !run.missing.contains(shard)).collect_vec();
    let last_data =
        *sources.iter().rfind(|&&shard| shard < code.data_shards()).filter(|_| is_blind)?;
    let starts = run.columns.clone().step_by(SECTOR);
    starts.take_while(|start| start + SECTOR <= run.columns.end).find_map(|start| {
        let sector = |shard: usize| &before[shard].bytes[start..start + SECTOR];
        let zeroed = *sources.iter().find(|&&shard| sector(shard) == [0; SECTOR])?;
        let is_dense = |shard| sector(shard).iter().filter(|&&byte| byte == 0).count() < SECTOR / 8;
        (zeroed < last_data && sources.iter().all(|&shard| shard == zeroed || is_dense(shard)))
            .then(|| rests_on("data", zeroed, offset + start as u64, true))
    })
}

fn rests_on(kind: &str, shard: usize, at: u64, is_blind: bool) -> Problem {
    let first = if is_blind { ", and then takes another shard to be brought back" } else { "" };
    let cause = format!(
        "the decoding rests on a run of zeros in {kind} shard {shard} near byte {at}, which is more \
         likely damage{first}"
    );
    Problem::new(cause).with(Remedy::Distrust { shards: vec![shard] })
}

/// The shards that hold a run of zeros from the first column that would not decode.
pub fn suspects(run: &Run, blocks: &[Block], column: usize) -> Vec<usize> {
    const LEN: usize = 32;
    let end = run.columns.end.min(column + LEN);
    let is_zero = |block: &Block| block.bytes[column..end].iter().all(|&byte| byte == 0);
    let zeroed = blocks.iter().positions(is_zero).filter(|shard| !run.missing.contains(shard));
    zeroed.filter(|_| end - column >= STREAK as usize).collect()
}
