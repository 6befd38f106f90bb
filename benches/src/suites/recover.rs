//! Recovery of the data after as many losses as a large code survives, set-up included.

use anyhow::Result;
use rs_core::Codec;

use super::{Cell, OURS, Setup, Suite};
use crate::{
    losses::Losses,
    peers::SIMD,
    race::Race,
    shape::{KIB, Shape},
    stripe::Stripe,
    target::Target,
};

pub const SUITE: Suite = Suite {
    name: "recover",
    about: "recover_data with m random shards lost, a new pattern each call",
    cells: |asked| Cell::per_shape(asked, &SHAPES, race),
    targets: |_| {
        let what = "recover_data after m losses, over reed-solomon-simd";
        Target::mean_and_least(what, (4.0, 2.5), &[SIMD], &SHAPES).into()
    },
};

const SHAPES: [Shape; 3] =
    [Shape::new(128, 128, 4 * KIB), Shape::new(64, 64, 2 * KIB), Shape::new(200, 56, 8 * KIB)];

fn race(setup: &Setup, shape: Shape) -> Result<Race<Losses>> {
    let (code, race) = setup.start(shape)?;
    race_on(setup, code, race.state, shape.n(), shape.m)
}

/// A race in which `count` random shards of the first `among` are lost.
#[cfg_attr(not(feature = "peers"), expect(unused_variables, reason = "only a peer needs `setup`"))]
pub(super) fn race_on(
    setup: &Setup,
    code: impl Codec,
    stripe: Stripe,
    among: usize,
    count: usize,
) -> Result<Race<Losses>> {
    let mut race = Race::new(Losses::new(stripe, among, count));
    race.enter(OURS, "", Losses::recovers_data, move |Losses { stripe, patterns }, clock| {
        clock.time(|| code.recover_data(&mut stripe.shards, patterns.draw()).unwrap());
    })?;
    #[cfg(feature = "peers")]
    crate::peers::simd::enter_decoder(&mut race, setup.peers.held)?;
    Ok(race)
}
