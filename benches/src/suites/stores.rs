//! What a store that spreads its shards calls: sketches, lost ranges, and the trait over both codecs.

use std::{hint::black_box, ops::Range, time::Duration};

use anyhow::Result;
use rs_core::{Codec, Verdict};
use testkit::Random;

use super::{Cell, Setup, Suite, encode::ENCODE, shapes};
use crate::{
    pool::Pool,
    race::{Call, Race},
    shape::{KIB, MIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "stores",
    about: "sketches against encode, correct_ranges against correct, and calls through Codec",
    cells: |asked| {
        let cases = |&shape: &Shape| {
            let cell = |case| (name(shape, case), Some(shape.data_bytes()));
            let [sketch, blocks, many] = [SKETCH, BLOCKS, MANY].map(cell);
            let sketch = Cell::new(sketch.0, sketch.1, move |setup| sketches(setup, shape));
            let ranges = (shape.m >= 3 && shape.len >= FEW * BLOCK).then(|| {
                [
                    Cell::new(blocks.0, blocks.1, move |setup| bad_blocks(setup, shape)),
                    Cell::new(many.0, many.1, move |setup| many_ranges(setup, shape)),
                ]
            });
            [sketch].into_iter().chain(ranges.into_iter().flatten())
        };
        let call = Cell::new(name(SMALL, TRAIT), Some(SMALL.data_bytes()), through_the_trait);
        shapes(asked, &[SHAPE])
            .iter()
            .flat_map(cases)
            .chain(asked.is_empty().then_some(call))
            .collect()
    },
    targets: |_| {
        let target =
            |what, goal, rival, shape, case| Target::new(what, goal, &[rival], [name(shape, case)]);
        vec![
            target(
                "cold sketch over encode, byte for byte",
                Goal::Speed(0.4),
                ENCODE,
                SHAPE,
                SKETCH,
            ),
            target("correct_ranges over correct", Goal::Speed(0.7), CORRECT, SHAPE, BLOCKS),
            target("ten times the ranges", Goal::Time(11.0), TENTH, SHAPE, MANY),
            target(
                "a call through Codec over a direct one",
                Goal::Speed(0.97),
                DIRECT,
                SMALL,
                TRAIT,
            ),
        ]
    },
};

const SHAPE: Shape = Shape::new(10, 4, MIB);
/// So short that the call itself shows.
const SMALL: Shape = Shape::new(10, 4, 64);
const DEAD: [usize; 2] = [1, 7];
const BLOCK: usize = 4 * KIB;
const FEW: usize = 100;

const SKETCH: &str = "cold sketch";
const BLOCKS: &str = "2 lost, 100 bad blocks";
const MANY: &str = "2 lost, 20,000 ranges";
const TRAIT: &str = "encode through Codec";
const CORRECT: &str = "correct, 2 lost";
const TENTH: &str = "2,000 ranges";
const DIRECT: &str = "direct";

fn name(shape: Shape, case: &str) -> String {
    format!("{shape} {case}")
}

/// A call sketches k shards, which are the bytes that `encode` counts.
fn sketches(setup: &Setup, shape: Shape) -> Result<Race<Pool>> {
    let (code, Race { state: stripe, .. }) = setup.start(shape)?;
    let (k, sketcher) = (shape.k, code.sketcher(1));
    let mut all: Vec<_> =
        stripe.shards.iter().map(|shard| sketcher.sketch(0, shard)).collect::<Result<_, _>>()?;
    let is_stripe = code.verify(&all, &[])? == Verdict::Consistent && all[0] != [0; 64];
    all.truncate(k);
    let mut race = Race::new(Pool::new(stripe));
    race.turn = Duration::from_millis(15);
    race.enter(
        "sketch",
        "",
        |_: &mut Pool, _: Call<Pool>| is_stripe,
        move |pool, clock| {
            clock.each(|clock| {
                let shards = pool.take();
                let sketches =
                    || shards[..k].iter().map(|shard| sketcher.sketch(0, shard).unwrap());
                clock.time(|| assert!(sketches().eq(all.iter().copied())));
            });
        },
    )?;
    race.enter(ENCODE, "", Pool::rebuilds(k..shape.n()), move |pool, clock| {
        clock.each(|clock| {
            let mut shards = pool.take();
            let (data, parity) = shards.split_at_mut(k);
            clock.time(|| code.encode(data, parity).unwrap());
        });
    })?;
    Ok(race)
}

fn bad_blocks(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    enter_ranges(&mut race, "correct_ranges", code.clone(), FEW, BLOCK)?;
    race.enter(CORRECT, "", Stripe::rebuilds(DEAD), move |stripe, clock| {
        clock.time(|| code.correct(&mut stripe.shards, &DEAD).unwrap());
    })?;
    Ok(race)
}

fn many_ranges(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    enter_ranges(&mut race, "20,000 ranges", code.clone(), 20_000, 16)?;
    enter_ranges(&mut race, TENTH, code, 2000, 16)?;
    Ok(race)
}

/// Enters `correct_ranges` on the dead disks and `count` blocks of `size`, each at an offset of its own.
fn enter_ranges(
    race: &mut Race<Stripe>,
    name: &str,
    code: impl Codec,
    count: usize,
    size: usize,
) -> Result<()> {
    let (shape, mut random) = (race.state.shape, Random::new(1));
    let living: Vec<_> = (0..shape.n()).filter(|shard| !DEAD.contains(shard)).collect();
    let blocks = random.distinct(shape.len / size, count).into_iter();
    let blocks = blocks.map(|block| (random.pick(&living), block * size..(block + 1) * size));
    let lost: Vec<(usize, Range<usize>)> =
        blocks.chain(DEAD.map(|disk| (disk, 0..shape.len))).collect();
    let spoiled = lost.clone();
    let rebuilds = |stripe: &mut Stripe, call: Call<Stripe>| {
        spoiled.into_iter().for_each(|(shard, range)| stripe.shards[shard][range].fill(0xA5));
        Stripe::rebuilds([])(stripe, call)
    };
    race.enter(name, "", rebuilds, move |stripe, clock| {
        clock.time(|| code.correct_ranges(&mut stripe.shards, &lost).unwrap());
    })
}

fn through_the_trait(setup: &Setup) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(SMALL)?;
    let direct = code.clone();
    race.enter("through Codec", "", Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        clock.time(|| Codec::encode(black_box(&code), data, parity).unwrap());
    })?;
    race.enter(DIRECT, "", Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        clock.time(|| black_box(&direct).encode(data, parity).unwrap());
    })?;
    Ok(race)
}
