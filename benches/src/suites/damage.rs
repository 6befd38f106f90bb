//! Silent corruption that can be put back before every timed call.

use std::ops::Range;

use anyhow::Result;
use rs_core::Codec;
use testkit::{Oracle, Random};

use crate::{
    race::{Clock, Race},
    stripe::Stripe,
};

/// The wrong bytes of one shard, from its first to its last.
#[derive(Clone)]
struct Patch {
    shard: usize,
    span: Range<usize>,
    bytes: Vec<u8>,
}

/// Random errors at chosen places in one stripe.
#[derive(Clone)]
pub struct Damage(Vec<Patch>);

impl Damage {
    /// Corrupts, in each column, the shards that `suspects` names for it. It is asked in order.
    pub fn new(
        stripe: &Stripe,
        mut suspects: impl FnMut(usize, &mut Random) -> Vec<usize>,
    ) -> Self {
        let mut random = Random::new(1);
        let mut patches: Vec<Patch> = (0..stripe.shape.n())
            .map(|shard| Patch { shard, span: 0..0, bytes: Vec::new() })
            .collect();
        for column in 0..stripe.shape.len {
            for shard in suspects(column, &mut random) {
                let Patch { span, bytes, .. } = &mut patches[shard];
                if bytes.is_empty() {
                    *span = column..column;
                }
                bytes.extend_from_slice(&stripe.intact[shard][span.end..=column]);
                span.end = column + 1;
                random.corrupt(Oracle::GF256, &mut bytes[span.len() - 1..]);
            }
        }
        patches.retain(|patch| !patch.bytes.is_empty());
        Self(patches)
    }

    /// `count` shards, spread over the data and the parity, wrong in every byte.
    pub fn whole_shards(stripe: &Stripe, count: usize) -> Self {
        let n = stripe.shape.n();
        Self::new(stripe, |_, _| (1..=count).map(|i| i * n / count - 1).collect())
    }

    /// As many errors as can be mended in every column, each time in other shards.
    pub fn every_column(stripe: &Stripe) -> Self {
        Self::new(stripe, |_, random| random.distinct(stripe.shape.n(), stripe.shape.m / 2))
    }

    /// Writes the errors into an intact stripe.
    pub fn apply(&self, stripe: &mut Stripe) {
        for Patch { shard, span, bytes } in &self.0 {
            stripe.shards[*shard][span.clone()].copy_from_slice(bytes);
        }
    }

    /// Times `correct`, with the errors put back before each call. It must name exactly the damaged
    /// shards.
    pub fn time_correct(&self, code: &impl Codec, stripe: &mut Stripe, clock: &mut Clock) {
        let correct = |stripe: &mut Stripe| {
            let report = code.correct(&mut stripe.shards, &[]).unwrap();
            assert!(report.corrupt_shards().iter().eq(self.0.iter().map(|patch| &patch.shard)));
        };
        clock.time_after(stripe, |stripe| self.apply(stripe), correct);
    }

    /// Enters `correct` on this damage, once it has been seen to mend it.
    pub fn enter(self, race: &mut Race<Stripe>, name: &str, code: &impl Codec) -> Result<()> {
        let code = code.clone();
        race.enter(name, "", Stripe::rebuilds([]), move |stripe, clock| {
            self.time_correct(&code, stripe, clock);
        })
    }
}
