//! The errors of hard columns, kept from the first pass so that the second need not find them again.

use alloc::vec::Vec;

use crate::welch::Errors;

/// The errors kept for each shard of the code. At 65,536 shards they take 4 MiB.
const ERRORS_PER_SHARD: usize = 16;

/// Holds the first columns that it is given, up to a size that does not depend on shard length.
pub struct Memo<S> {
    /// Each column, ascending, and the end of its errors.
    columns: Vec<(usize, usize)>,
    /// A shard and a value.
    errors: Vec<(u16, S)>,
    /// The most columns.
    room: usize,
}

impl<S: Copy> Memo<S> {
    /// Room for `room` columns, and for 16 errors in each on average. It allocates at the first.
    pub fn new(room: usize) -> Self {
        Self { columns: Vec::new(), errors: Vec::new(), room }
    }

    /// The `errors` are by shard.
    pub fn keep(&mut self, column: usize, errors: &Errors<S>) {
        let (most, end) = (self.room * ERRORS_PER_SHARD, self.errors.len() + errors.len());
        let is_new = self.columns.last().is_none_or(|&(last, _)| last < column);
        if is_new && self.columns.len() < self.room && end <= most {
            self.columns.reserve_exact(self.room - self.columns.len());
            self.errors.reserve_exact(most - self.errors.len());
            self.columns.push((column, end));
            self.errors.extend(errors.iter().map(|&(shard, value)| (shard as u16, value)));
        }
    }

    pub fn recall(&self, column: usize) -> Option<impl Iterator<Item = (usize, S)>> {
        let i = self.columns.binary_search_by_key(&column, |entry| entry.0).ok()?;
        let start = i.checked_sub(1).map_or(0, |before| self.columns[before].1);
        Some(self.errors[start..self.columns[i].1].iter().map(|&(shard, e)| (shard.into(), e)))
    }
}
