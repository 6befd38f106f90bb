//! Copies of one stripe, so many that the next is in no cache.

use crate::{
    race::Call,
    shape::{MIB, Shape},
    stripe::Stripe,
};

/// Many times the cache that one core can use.
const POOL_BYTES: usize = 512 * MIB;
const PAGE: usize = 4096;

/// Stripes of page-aligned shards, taken in turn.
pub struct Pool {
    shape: Shape,
    /// What each stripe should hold.
    intact: Vec<Vec<u8>>,
    memory: Vec<u8>,
    /// Where the first whole page of `memory` starts.
    start: usize,
    stripes: usize,
    next: usize,
}

impl Pool {
    pub fn new(Stripe { shape, intact, shards, .. }: Stripe) -> Self {
        drop(shards);
        let stripe_bytes = shape.n() * shape.len.next_multiple_of(PAGE);
        let stripes = POOL_BYTES.div_ceil(stripe_bytes);
        let mut memory = vec![0; stripes * stripe_bytes + PAGE];
        let start = memory.as_ptr().align_offset(PAGE);
        let places = memory[start..].chunks_exact_mut(stripe_bytes / shape.n());
        for (place, shard) in places.zip(intact.iter().cycle()) {
            place[..shape.len].copy_from_slice(shard);
        }
        Self { shape, intact, memory, start, stripes, next: 0 }
    }

    /// The shards of the stripe that has rested longest.
    pub fn take(&mut self) -> Vec<&mut [u8]> {
        let taken = self.next;
        self.next = (taken + 1) % self.stripes;
        self.shards(taken)
    }

    fn shards(&mut self, stripe: usize) -> Vec<&mut [u8]> {
        let (n, len) = (self.shape.n(), self.shape.len);
        let stride = len.next_multiple_of(PAGE);
        let places = self.memory[self.start + stripe * n * stride..].chunks_exact_mut(stride);
        places.take(n).map(|place| &mut place[..len]).collect()
    }

    /// A check that `call` rebuilds the shards `lost` of the next stripe, and harms no other.
    pub fn rebuilds(
        lost: impl IntoIterator<Item = usize>,
    ) -> impl FnOnce(&mut Self, Call<Self>) -> bool {
        move |pool, call| {
            let stripe = pool.next;
            let mut shards = pool.shards(stripe);
            lost.into_iter().for_each(|index| shards[index].fill(0xA5));
            call(pool);
            let intact = std::mem::take(&mut pool.intact);
            let rebuilt = pool.shards(stripe) == intact;
            pool.intact = intact;
            rebuilt
        }
    }
}
