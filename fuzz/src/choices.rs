//! Turns a string of bytes into the decisions of a trial.

use arbitrary::Unstructured;
use rs_core::Backend;
use testkit::Random;

/// Decisions read from bytes. Once the bytes run out, each takes its lowest value.
pub struct Choices<'a>(Unstructured<'a>);

impl<'a> Choices<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        Self(Unstructured::new(input))
    }

    /// A number in `low..=high`.
    pub fn between(&mut self, low: usize, high: usize) -> usize {
        self.0.int_in_range(low..=high).unwrap_or(low)
    }

    /// True about once in `times`, and false once the bytes have run out.
    pub fn one_in(&mut self, times: usize) -> bool {
        self.between(1, times) == times
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.between(0, items.len() - 1)].clone()
    }

    /// Usually `right`; otherwise a near miss, or a value at which arithmetic overflows.
    pub fn around(&mut self, right: usize) -> usize {
        if !self.one_in(8) {
            return right;
        }
        self.pick(&[right.saturating_sub(1), right + 1, 0, 256, usize::MAX / 2 + 1, usize::MAX])
    }

    /// Usually `right`; otherwise a near miss that is small enough to allocate.
    pub fn size(&mut self, right: usize) -> usize {
        if self.one_in(16) { self.between(0, right + 2) } else { right }
    }

    /// `count` different numbers in `0..bound`, in any order.
    pub fn distinct(&mut self, bound: usize, count: usize) -> Vec<usize> {
        let mut left: Vec<usize> = (0..bound).collect();
        (0..count).map(|_| left.swap_remove(self.between(0, left.len() - 1))).collect()
    }

    /// Usually different numbers in `0..bound`; otherwise with one that repeats or is too large.
    pub fn indices(&mut self, bound: usize) -> Vec<usize> {
        let count = self.between(0, bound);
        let mut indices = self.distinct(bound, count);
        if self.one_in(8) {
            let extra = self.between(0, bound);
            indices.push(self.around(extra));
        }
        indices
    }

    pub fn backend(&mut self) -> Backend {
        self.pick(&Backend::available().collect::<Vec<_>>())
    }

    /// A generator for bulk data, which would use up a fuzzer's input to no purpose.
    pub fn random(&mut self) -> Random {
        Random::new(self.0.arbitrary().unwrap_or(0))
    }
}

/// Whether `indices` are different and below `bound`.
pub fn valid(indices: &[usize], bound: usize) -> bool {
    indices.iter().enumerate().all(|(at, i)| *i < bound && !indices[..at].contains(i))
}
