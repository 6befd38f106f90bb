//! Recovery with a ready plan, against encoding as many shards.

use anyhow::Result;
use rs_core::{RecoveryPlan, ReedSolomon};
use testkit::Random;

use super::{
    Cell, Setup, Suite,
    encode::{self, ENCODE, GRID},
};
use crate::{
    race::Race,
    shape::Shape,
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "plan",
    about: "plan.run for m lost shards, against encode",
    cells: |asked| Cell::per_shape(asked, &GRID, race),
    targets: |_| {
        vec![Target::new(
            "plan.run over encode, m <= 4",
            Goal::Speed(0.9),
            &[ENCODE],
            encode::narrow(),
        )]
    },
};

/// A plan for m lost shards, and those shards.
pub(super) fn worst_loss(code: &ReedSolomon, shape: Shape) -> Result<(RecoveryPlan, Vec<usize>)> {
    // Shard 0 is always lost, since losing just the parity would make this an encode.
    let others = Random::new(1).distinct(shape.n() - 1, shape.m - 1);
    let (lost, present): (Vec<usize>, Vec<usize>) =
        (0..shape.n()).partition(|&index| index == 0 || others.contains(&(index - 1)));
    Ok((code.plan_recovery(&present, &lost)?, lost))
}

fn race(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    let (plan, lost) = worst_loss(&code, shape)?;
    race.enter("plan.run", "", Stripe::rebuilds(lost.clone()), move |stripe, clock| {
        let (sources, mut outputs) = stripe.views(plan.sources(), &lost);
        clock.time(|| plan.run(&sources, &mut outputs).unwrap());
    })?;
    encode::enter_ours(&mut race, ENCODE, code)?;
    // ISA-L recovers with its encoding kernel, whose speed does not depend on the matrix.
    encode::enter_isal(&mut race, setup)?;
    Ok(race)
}
