//! The first pass's count of the damage.

use alloc::vec::Vec;
use core::ops::Range;

use super::Damage;
use super::memo::Memo;
use super::scan::DamageSink;
use crate::Error;
use crate::format::{Format, Symbol};
use crate::welch::Errors;

/// Wrong units as they are counted.
#[derive(Default)]
pub struct Tally {
    /// Each shard's count and span, up to the last shard that has any.
    shards: Vec<(usize, Range<usize>)>,
    /// The most wrong symbols in a column that was decoded.
    pub worst: usize,
    /// The ranges that were given up, ascending and apart.
    pub lost: Vec<Range<usize>>,
}

impl Tally {
    /// Counts the positions at which two runs of `shard`, from `offset` on, differ.
    fn compare<S: Copy + Eq>(&mut self, shard: usize, offset: usize, a: &[S], b: &[S]) {
        if a == b {
            return;
        }
        // Byte-wide counters over short blocks let the compiler count a vector at a time.
        const BLOCK: usize = 192;
        let count = |a: &[S], b: &[S]| {
            a.iter().zip(b).fold(0u8, |same, (a, b)| same.wrapping_add((a == b).into()))
        };
        let ((a_blocks, a_rest), (b_blocks, b_rest)) =
            (a.as_chunks::<BLOCK>(), b.as_chunks::<BLOCK>());
        let (mut symbols, mut first, mut last) = (0, usize::MAX, 0);
        let mut note = |block: usize, differing: usize| {
            if differing > 0 {
                symbols += differing;
                (first, last) = (first.min(block * BLOCK), block * BLOCK);
            }
        };
        for (block, (a, b)) in a_blocks.iter().zip(b_blocks).enumerate() {
            note(block, BLOCK - usize::from(count(a, b)));
        }
        note(a_blocks.len(), a_rest.len() - usize::from(count(a_rest, b_rest)));
        let differs = |&i: &usize| a[i] != b[i];
        let start = (first..a.len()).find(differs).unwrap_or(first);
        let end = (last..a.len().min(last + BLOCK)).rfind(differs).unwrap_or(last) + 1;
        self.add(shard, symbols, offset + start..offset + end);
    }

    fn add(&mut self, shard: usize, count: usize, span: Range<usize>) {
        if shard >= self.shards.len() {
            self.shards.resize(shard + 1, (0, 0..0));
        }
        let (total, all) = &mut self.shards[shard];
        *all = if *total == 0 { span } else { all.start.min(span.start)..all.end.max(span.end) };
        *total += count;
    }

    /// The `range` must follow those that are lost already.
    pub fn lose(&mut self, range: Range<usize>) {
        push_range(&mut self.lost, range);
    }

    /// Adds the tally of later columns.
    pub fn append(&mut self, later: Self) {
        later.damage().for_each(|damage| self.add(damage.shard, damage.symbols, damage.span));
        later.lost.into_iter().for_each(|range| self.lose(range));
        self.worst = self.worst.max(later.worst);
    }

    /// In order of shard.
    pub fn damage(&self) -> impl Iterator<Item = Damage> {
        let damaged = self.shards.iter().cloned().enumerate().filter(|(_, (count, _))| *count > 0);
        damaged.map(|(shard, (symbols, span))| Damage { shard, symbols, span })
    }
}

/// Adds a later `range` to the list, or to its last one if they touch.
pub fn push_range(ranges: &mut Vec<Range<usize>>, range: Range<usize>) {
    match ranges.last_mut() {
        Some(last) if last.end == range.start => last.end = range.end,
        _ => ranges.push(range),
    }
}

/// The pass that only reads.
pub struct Count<'a, T: Format> {
    pub format: &'a T,
    pub shards: &'a [&'a [T::Unit]],
    pub tally: Tally,
    pub memo: Memo<Symbol<T>>,
}

impl<'a, T: Format> DamageSink<T> for Count<'a, T> {
    type Shard = &'a [T::Unit];

    const NEEDS_VALUES: bool = false;

    fn shards(&self) -> &[Self::Shard] {
        self.shards
    }

    fn accept_prediction(&mut self, shard: usize, start: usize, right: &[T::Unit]) {
        self.tally.compare(shard, start, &self.shards[shard][start..][..right.len()], right);
    }

    fn accept_column(&mut self, tile: &Range<usize>, column: usize, errors: &Errors<Symbol<T>>) {
        self.memo.keep(tile.start / T::UNITS + column, errors);
        let [low, high] = self.format.offsets(tile.len(), column).map(|at| tile.start + at);
        for &(shard, error) in errors {
            // A symbol of two bytes is in a binary field, so its error shows which of them are wrong.
            let error: u32 = error.into();
            if T::UNITS == 1 || error & 0xFF != 0 {
                self.tally.add(shard, 1, low..low + 1);
            }
            if T::UNITS > 1 && error > 0xFF {
                self.tally.add(shard, 1, high..high + 1);
            }
        }
    }

    fn accept_errors(
        &mut self,
        shard: usize,
        start: usize,
        errors: &[Symbol<T>],
        zeros: &[Symbol<T>],
    ) -> Result<(), Error> {
        self.tally.compare(shard, start, errors, zeros);
        Ok(())
    }
}
