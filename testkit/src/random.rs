//! Seeded input, the same on every run and target.

use proptest::test_runner::{Config, RngSeed};

use crate::{Oracle, Symbol};

/// A proptest configuration that runs `cases` cases from a fixed seed and writes no files.
/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` still override it inside `proptest!`.
pub fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0x11D),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A seeded generator of symbols, shards and damage.
#[derive(Clone, Debug)]
pub struct Random(fastrand::Rng);

impl Random {
    /// The generator for `seed`.
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// Any `u32`.
    pub fn u32(&mut self) -> u32 {
        self.0.u32(..)
    }

    /// A number in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0.u64(..bound as u64) as usize
    }

    /// A number in `low..=high`.
    pub fn between(&mut self, low: usize, high: usize) -> usize {
        low + self.below(high - low + 1)
    }

    /// One of `items`.
    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// `count` different numbers in `0..bound`, in random order.
    pub fn distinct(&mut self, bound: usize, count: usize) -> Vec<usize> {
        let mut all: Vec<usize> = (0..bound).collect();
        for i in 0..count {
            all.swap(i, self.between(i, bound - 1));
        }
        all.truncate(count);
        all
    }

    /// `len` bytes.
    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        self.0.fill(&mut bytes);
        bytes
    }

    /// `len` elements of `field`.
    pub fn symbols<S: Symbol>(&mut self, field: Oracle, len: usize) -> Vec<S> {
        (0..len).map(|_| S::of(self.0.u32(..field.order()))).collect()
    }

    /// `count` shards of `len` elements of `field`.
    pub fn shards<S: Symbol>(&mut self, field: Oracle, count: usize, len: usize) -> Vec<Vec<S>> {
        (0..count).map(|_| self.symbols(field, len)).collect()
    }

    /// Changes every one of `symbols` to a different element of `field`.
    pub fn corrupt<S: Symbol>(&mut self, field: Oracle, symbols: &mut [S]) {
        for symbol in symbols {
            *symbol = S::of(field.add((*symbol).into(), self.0.u32(1..field.order())));
        }
    }
}
