//! One large stripe on a pool of two threads, against one thread.

use anyhow::Result;
use rayon_core::ThreadPoolBuilder;
use rs_core::ReedSolomon;

use super::{Cell, Setup, Suite, damage::Damage, shapes};
use crate::{
    race::{Clock, Race},
    shape::{MIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "threads",
    about: "a pool of two threads, against one thread outside any pool",
    cells: |asked| {
        let cells = |&shape: &Shape| {
            JOBS.map(|(job, race)| {
                let name = format!("{shape} {job}");
                Cell::new(name, Some(shape.data_bytes()), move |setup| race(setup, shape))
            })
        };
        shapes(asked, &[SHAPE]).iter().flat_map(cells).collect()
    },
    targets: |_| {
        let target = |(job, _)| {
            let cell = format!("{SHAPE} {job}");
            Target::new(&format!("two threads over one, {cell}"), Goal::Speed(1.6), &[ONE], [&cell])
        };
        JOBS.map(target).into()
    },
};

const SHAPE: Shape = Shape::new(32, 32, MIB);
const ONE: &str = "one thread";

type Job = fn(&Setup, Shape) -> Result<Race<Stripe>>;
const JOBS: [(&str, Job); 3] = [("encode", encode), ("recover", recover), ("correct", correct)];

fn encode(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let parity: Vec<usize> = (shape.k..shape.n()).collect();
    pair(setup.start(shape)?, &parity, |code, stripe, clock| {
        let (data, parity) = stripe.halves();
        clock.time(|| code.encode(data, parity).unwrap());
    })
}

fn recover(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let lost = testkit::Random::new(1).distinct(shape.n(), shape.m.div_ceil(2));
    pair(setup.start(shape)?, &lost.clone(), move |code, stripe, clock| {
        clock.time(|| code.recover(&mut stripe.shards, &lost).unwrap());
    })
}

fn correct(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, race) = setup.start(shape)?;
    let damage = Damage::whole_shards(&race.state, 2.min(shape.m / 2));
    pair((code, race), &[], move |code, stripe, clock| damage.time_correct(code, stripe, clock))
}

/// Races a job that writes the shards `lost` inside a pool and outside it.
fn pair(
    (code, mut race): (ReedSolomon, Race<Stripe>),
    lost: &[usize],
    job: impl Fn(&ReedSolomon, &mut Stripe, &mut Clock) + Clone + Sync + 'static,
) -> Result<Race<Stripe>> {
    let pool = ThreadPoolBuilder::new().num_threads(2).build()?;
    let (pooled_code, pooled_job) = (code.clone(), job.clone());
    race.enter("two threads", "", Stripe::rebuilds(lost.to_vec()), move |stripe, clock| {
        pool.install(|| pooled_job(&pooled_code, stripe, clock));
    })?;
    race.enter(ONE, "", Stripe::rebuilds(lost.to_vec()), move |stripe, clock| {
        job(&code, stripe, clock)
    })?;
    Ok(race)
}
