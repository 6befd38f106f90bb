//! BabyBear stripes with the data on a group of roots of unity and the parity on a coset of it.

use std::hint::black_box;

use anyhow::Result;
use rs_core::{Field, PrimeField, ReedSolomon};
use testkit::{Oracle, Random};

use super::{Cell, OURS, Setup, Suite, shapes};
use crate::{
    peers::plonky3::{BABY_BEAR, TRANSFORMS},
    race::{Call, Race},
    shape::{KIB, Shape},
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "cosets",
    about: "BabyBear on roots of unity: encoding against Plonky3's transforms, and recovery of half",
    cells,
    targets: |_| {
        let what = "GF(p) on cosets over Plonky3's fastest transform";
        let mut targets = Vec::from(Target::mean_and_least(what, (1.2, 0.9), &TRANSFORMS, &USUAL));
        let what = "recovering half, with its set-up, over encoding";
        targets.push(Target::new(what, Goal::Speed(0.2), &[ENCODE], USUAL.map(recovery_name)));
        targets
    },
};

const USUAL: [Shape; 3] =
    [Shape::new(128, 128, KIB), Shape::new(2048, 2048, KIB), Shape::new(16_384, 16_384, KIB)];
const ENCODE: &str = "encode";
const ORACLE: Oracle = Oracle::Prime(BABY_BEAR);
/// Plonky3's generator of the field, which is also ours.
const GENERATOR: u32 = 31;

type Shards = Vec<Vec<u32>>;

/// Plonky3 extends a power of two of rows to as many.
pub fn takes(Shape { k, m, len }: Shape) -> bool {
    k == m && k.is_power_of_two() && len.is_multiple_of(size_of::<u32>())
}

fn recovery_name(shape: Shape) -> String {
    format!("{shape} lose half")
}

fn cells(asked: &[Shape]) -> Vec<Cell> {
    let recovery = |&shape: &Shape| {
        Cell::new(recovery_name(shape), Some(shape.data_bytes()), move |setup| {
            recover(setup, shape)
        })
    };
    let encodings = Cell::per_shape(asked, &USUAL, encode).into_iter();
    encodings.chain(shapes(asked, &USUAL).iter().map(recovery)).collect()
}

/// The code, and a stripe that the oracle works out: each column is a polynomial of a few terms.
fn start(setup: &Setup, Shape { k, len, .. }: Shape) -> Result<(ReedSolomon<PrimeField>, Shards)> {
    let root = ORACLE.pow(GENERATOR, u64::from(BABY_BEAR - 1) / k as u64);
    let coset = |leader| (0..k as u64).map(move |i| ORACLE.mul(leader, ORACLE.pow(root, i)));
    let points = Vec::from_iter(coset(1).chain(coset(GENERATOR)));
    let terms = Random::new(1).shards::<u32>(ORACLE, len / size_of::<u32>(), 2);
    let shard = |&x: &u32| {
        let powers = [k / 3, k - 1].map(|degree| ORACLE.pow(x, degree as u64));
        terms.iter().map(|terms| ORACLE.dot(terms, &powers)).collect()
    };
    let field = PrimeField::new(black_box(BABY_BEAR))?.with_backend(setup.backend);
    Ok((ReedSolomon::with_points(field, &points, k)?, points.iter().map(shard).collect()))
}

fn enter_encode(race: &mut Race<Shards>, name: &str, code: ReedSolomon<PrimeField>) -> Result<()> {
    let (k, expected) = (code.data_shards(), race.state.clone());
    let writes_parity = |shards: &mut Shards, call: Call<Shards>| {
        shards[k..].iter_mut().for_each(|shard| shard.fill(1));
        call(shards);
        *shards == expected
    };
    race.enter(name, "", writes_parity, move |shards, clock| {
        let (data, parity) = shards.split_at_mut(k);
        clock.time(|| code.encode(data, parity).unwrap());
    })
}

fn encode(setup: &Setup, shape: Shape) -> Result<Race<Shards>> {
    let (code, stripe) = start(setup, shape)?;
    let (data, parity, width) =
        (stripe[..shape.k].concat(), stripe[shape.k..].concat(), stripe[0].len());
    let mut race = Race::new(stripe);
    enter_encode(&mut race, OURS, code)?;
    let Ok(plonky3) = setup.peers.plonky3 else { return Ok(race) };
    for (number, name) in TRANSFORMS.into_iter().enumerate() {
        let (mut extension, data, mut output) =
            (plonky3.extension(number), data.clone(), parity.clone());
        output.fill(1);
        extension.load(&data, width);
        extension.run(Some(&mut output));
        race.enter(
            name,
            "in place",
            |_, _| output == parity,
            move |_, clock| {
                clock.time_after(&mut extension, |it| it.load(&data, width), |it| it.run(None));
            },
        )?;
    }
    Ok(race)
}

fn recover(setup: &Setup, shape: Shape) -> Result<Race<Shards>> {
    let (code, stripe) = start(setup, shape)?;
    let (mut race, missing) =
        (Race::new(stripe.clone()), Random::new(2).distinct(shape.n(), shape.m));
    let (lost, decoder) = (missing.clone(), code.clone());
    let rebuilds = |shards: &mut Shards, call: Call<Shards>| {
        lost.iter().for_each(|&i| shards[i].fill(1));
        call(shards);
        *shards == stripe
    };
    race.enter(OURS, "", rebuilds, move |shards, clock| {
        clock.time(|| decoder.recover(shards, &missing).unwrap());
    })?;
    enter_encode(&mut race, ENCODE, code)?;
    Ok(race)
}
