//! A list of byte ranges whose size is bounded, however scattered the damage.

use std::ops::Range;

/// Past this many ranges, the last one grows to cover all that follow.
const MAX_RANGES: usize = 1000;
/// A burst leaves the odd byte right by chance, and should still read as one range.
const MERGE_GAP: u64 = 8;

/// Byte ranges in order. There are at most 1,000, and the last then covers all the rest.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ranges(Vec<Range<u64>>);

impl Ranges {
    /// Adds a range that starts no earlier than those before it.
    pub(crate) fn push(&mut self, range: Range<u64>) {
        let full = self.0.len() == MAX_RANGES;
        match self.0.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if full || range.start <= last.end + MERGE_GAP => {
                last.end = last.end.max(range.end);
            }
            _ => self.0.push(range),
        }
    }

    /// Adds a range of a buffer that stands at `offset`.
    pub(crate) fn push_at(&mut self, offset: u64, range: Range<usize>) {
        self.push(offset + range.start as u64..offset + range.end as u64);
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The ranges, none of which touches another.
    pub fn as_slice(&self) -> &[Range<u64>] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_stops_growing_and_still_covers_everything() {
        let mut ranges = Ranges::default();
        (0..5000).for_each(|n| ranges.push(n * 100..n * 100 + 1));
        assert_eq!(ranges.as_slice().len(), MAX_RANGES);
        assert_eq!(ranges.as_slice()[998..], [99_800..99_801, 99_900..499_901]);
    }
}
