//! Stripes that are in no cache, as a storage server meets them.

use std::time::Duration;

use anyhow::Result;
use rs_core::{ReedSolomon, Verdict};

use super::{Cell, Setup, Suite, encode::ENCODE, has_gfni, plan};
use crate::{
    peers::ISAL,
    pool::Pool,
    race::{Clock, Race},
    shape::{KIB, MIB, Shape},
    stripe::{self, Stripe},
    target::Target,
};

pub const SUITE: Suite = Suite {
    name: "cold",
    about: "page-aligned stripes taken in turn from a pool of 512 MiB",
    cells: |asked| Cell::per_shape(asked, &SHAPES, race),
    targets: |backend| {
        let mean = if has_gfni(backend) { 1.25 } else { 1.4 };
        Target::mean_and_least("cold encode over ISA-L", (mean, 0.95), &[ISAL], &SHAPES).into()
    },
};

const SHAPES: [Shape; 10] = [
    Shape::new(4, 2, 64 * KIB),
    Shape::new(4, 2, 4 * MIB),
    Shape::new(6, 3, MIB),
    Shape::new(8, 4, 256 * KIB),
    Shape::new(10, 4, MIB),
    Shape::new(10, 4, 16 * MIB),
    Shape::new(12, 4, 128 * KIB),
    Shape::new(16, 4, 8 * MIB),
    Shape::new(17, 3, 512 * KIB),
    Shape::new(20, 20, 256 * KIB),
];

/// Long enough to go through the caches, so that each contestant writes back its own output.
const TURN: Duration = Duration::from_millis(15);

/// A race between this code's `encode` and ISA-L.
pub(super) fn encoders(setup: &Setup, code: ReedSolomon, shape: Shape) -> Result<Race<Pool>> {
    let stripe = Stripe::new(&code, shape.len)?;
    let (k, parity) = (shape.k, shape.k..shape.n());
    let tables = setup.peers.isal.as_ref().map(|isal| isal.tables(k, &stripe.matrix));
    let mut race = Race::new(Pool::new(stripe));
    race.turn = TURN;

    enter(&mut race, ENCODE, parity.clone(), move |mut shards, clock| {
        let (data, parity) = shards.split_at_mut(k);
        clock.time(|| code.encode(data, parity).unwrap());
    })?;
    if let Ok(tables) = tables {
        enter(&mut race, ISAL, parity, move |mut shards, clock| {
            let (data, parity) = shards.split_at_mut(k);
            let mut bound = tables.bind(data, parity);
            clock.time(|| bound.encode());
        })?;
    }
    Ok(race)
}

fn race(setup: &Setup, shape: Shape) -> Result<Race<Pool>> {
    let code = ReedSolomon::new(shape.k, shape.m)?.with_backend(setup.backend);
    let mut race = encoders(setup, code.clone(), shape)?;
    let verifier = code.clone();
    enter(&mut race, "verify", [], move |shards, clock| {
        clock.time(|| assert_eq!(verifier.verify(&shards, &[]), Ok(Verdict::Consistent)));
    })?;
    let (plan, lost) = plan::worst_loss(&code, shape)?;
    enter(&mut race, "plan.run, m lost", lost.clone(), move |shards, clock| {
        let (sources, mut outputs) = stripe::views(shards.into_iter(), plan.sources(), &lost);
        clock.time(|| plan.run(&sources, &mut outputs).unwrap());
    })?;
    let mendable = (shape.m >= 2).then_some(0);
    enter(&mut race, "correct, clean", mendable, move |mut shards, clock| {
        clock.time(|| code.correct(&mut shards, &[]).unwrap());
    })?;
    Ok(race)
}

/// Enters a job that gets a cold stripe at each call, once it has been seen to rebuild `lost`.
fn enter(
    race: &mut Race<Pool>,
    name: &str,
    lost: impl IntoIterator<Item = usize>,
    job: impl Fn(Vec<&mut [u8]>, &mut Clock) + 'static,
) -> Result<()> {
    race.enter(name, "", Pool::rebuilds(lost), move |pool, clock| {
        clock.each(|clock| job(pool.take(), clock));
    })
}
