//! A stripe that loses other shards at every call.

use testkit::Random;

use crate::{race::Call, stripe::Stripe};

/// Far more than the 254 that the larger of the peers' caches holds.
const PATTERNS: usize = 4096;
/// A wide stripe gets fewer patterns, so that drawing them all handles about this many indices.
const INDICES: usize = 1 << 20;
const CHECKED_PATTERNS: usize = 2;

/// A cycle of loss patterns, drawn beforehand.
pub struct Patterns {
    all: Vec<Vec<usize>>,
    next: usize,
}

impl Patterns {
    /// The pattern that will be drawn next.
    pub fn peek(&self) -> &[usize] {
        &self.all[self.next]
    }

    /// The next pattern, in ascending order.
    pub fn draw(&mut self) -> &[usize] {
        let lost = &self.all[self.next];
        self.next = (self.next + 1) % self.all.len();
        lost
    }
}

/// A stripe and the losses that it will suffer.
pub struct Losses {
    /// The stripe.
    pub stripe: Stripe,
    /// The losses.
    pub patterns: Patterns,
}

impl Losses {
    /// Each loss is of `count` random shards among the first `among`.
    pub fn new(stripe: Stripe, among: usize, count: usize) -> Self {
        let mut random = Random::new(1);
        let all = (0..PATTERNS.min(INDICES / among)).map(|_| {
            let mut lost = random.distinct(among, count);
            lost.sort_unstable();
            lost
        });
        Self { stripe, patterns: Patterns { all: all.collect(), next: 0 } }
    }

    /// The check for a contestant that recovers every shard of the next pattern.
    pub fn recovers(&mut self, call: Call<Self>) -> bool {
        self.recovers_below(self.stripe.shape.n(), call)
    }

    /// The check for one that recovers only the data.
    pub fn recovers_data(&mut self, call: Call<Self>) -> bool {
        self.recovers_below(self.stripe.shape.k, call)
    }

    fn recovers_below(&mut self, end: usize, call: Call<Self>) -> bool {
        (0..CHECKED_PATTERNS).all(|_| {
            self.stripe.spoil(self.patterns.peek().iter().copied());
            call(self);
            let recovered = self.stripe.shards[..end] == self.stripe.intact[..end];
            self.stripe.restore();
            recovered
        })
    }
}
