//! Checking a clean stripe, against encoding it.

use anyhow::Result;
use rs_core::Verdict;

use super::{
    Cell, Setup, Suite,
    encode::{self, ENCODE, GRID},
};
use crate::{
    race::{Call, Race},
    shape::Shape,
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "verify",
    about: "verify on a clean stripe, against encode",
    cells: |asked| Cell::per_shape(asked, &GRID, race),
    targets: |_| {
        vec![Target::new(
            "verify over encode, m <= 4",
            Goal::Speed(0.9),
            &[ENCODE],
            encode::narrow(),
        )]
    },
};

fn race(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    let reads_to_the_end = |stripe: &mut Stripe, _: Call<Stripe>| {
        stripe.shards[shape.n() - 1][shape.len - 1] ^= 1;
        let verdict = code.verify(&stripe.shards, &[]);
        stripe.restore();
        verdict == Ok(Verdict::Inconsistent)
    };
    let verifier = code.clone();
    race.enter("verify", "", reads_to_the_end, move |stripe, clock| {
        clock.time(|| assert_eq!(verifier.verify(&stripe.shards, &[]), Ok(Verdict::Consistent)));
    })?;
    encode::enter_ours(&mut race, ENCODE, code)?;
    Ok(race)
}
