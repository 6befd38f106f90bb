//! The findings of many windows, added up.

use std::ops::Range;
use std::vec::Vec;

use crate::Report;

/// What decoding found in a set of streams: a [`Report`] whose counts and offsets take 64 bits.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct StreamReport {
    shard_len: u64,
    spare_checks: usize,
    margin: usize,
    used_joint_view: bool,
    corrupt_shards: Vec<usize>,
    damage: Vec<StreamDamage>,
}

/// The damage in one stream.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamDamage {
    /// The shard's index.
    pub shard: usize,
    /// How many of its bytes were wrong.
    pub symbols: u64,
    /// From the first wrong byte to just past the last.
    pub span: Range<u64>,
}

impl StreamReport {
    /// The length of each shard.
    pub fn shard_len(&self) -> u64 {
        self.shard_len
    }

    /// The shards that held wrong bytes, ascending. Missing shards are left out.
    pub fn corrupt_shards(&self) -> &[usize] {
        &self.corrupt_shards
    }

    /// The damage in each corrupt shard, in the same order.
    pub fn damage(&self) -> &[StreamDamage] {
        &self.damage
    }

    /// As [`Report::spare_checks`]. Zero means that the result was not checked.
    pub fn spare_checks(&self) -> usize {
        self.spare_checks
    }

    /// The least [`Report::margin`] of any window.
    pub fn margin(&self) -> usize {
        self.margin
    }

    /// Whether any window was decoded past half the distance.
    pub fn used_joint_view(&self) -> bool {
        self.used_joint_view
    }

    pub(super) fn new() -> Self {
        Self {
            shard_len: 0,
            spare_checks: 0,
            margin: 0,
            used_joint_view: false,
            corrupt_shards: Vec::new(),
            damage: Vec::new(),
        }
    }

    /// Adds the report on the next `len` bytes.
    pub(super) fn extend(&mut self, window: &Report, len: usize) {
        for found in window.damage() {
            let (shard, symbols) = (found.shard, found.symbols as u64);
            let span =
                self.shard_len + found.span.start as u64..self.shard_len + found.span.end as u64;
            match self.corrupt_shards.binary_search(&shard) {
                Ok(at) => {
                    self.damage[at].symbols += symbols;
                    self.damage[at].span.end = span.end;
                }
                Err(at) => {
                    self.corrupt_shards.insert(at, shard);
                    self.damage.insert(at, StreamDamage { shard, symbols, span });
                }
            }
        }
        let is_first = self.shard_len == 0;
        self.margin = if is_first { window.margin() } else { self.margin.min(window.margin()) };
        self.shard_len += len as u64;
        self.spare_checks = window.spare_checks();
        self.used_joint_view |= window.used_joint_view();
    }
}
