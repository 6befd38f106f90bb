//! Recovery from a new loss pattern at every call, where set-up is most of the cost.

use anyhow::Result;

use super::{Cell, OURS, Setup, Suite};
use crate::{
    losses::Losses,
    peers::{ERASURE, TAPE},
    race::Race,
    shape::{KIB, Shape},
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "fresh",
    about: "recover with m/2 random shards lost, a new pattern each call",
    cells: |asked| Cell::per_shape(asked, &[&PACKETS[..], &OFF_GRID].concat(), race),
    targets: |_| {
        let target = |what, cells| Target::new(what, Goal::MeanSpeed(3.0), &[TAPE, ERASURE], cells);
        vec![
            target("fresh recovery over the faster peer, grid", &PACKETS[..]),
            target("fresh recovery over the faster peer, off the grid", &OFF_GRID),
        ]
    },
};

const PACKETS: [Shape; 2] = [Shape::new(32, 32, 987), Shape::new(29, 81, 256)];
/// 17+3 has so few patterns that the peers' caches hold them all, as they would in use.
const OFF_GRID: [Shape; 5] = [
    Shape::new(14, 14, KIB),
    Shape::new(17, 3, 1400),
    Shape::new(20, 20, KIB),
    Shape::new(40, 24, 1400),
    Shape::new(200, 56, KIB),
];

fn race(setup: &Setup, shape: Shape) -> Result<Race<Losses>> {
    let (code, race) = setup.start(shape)?;
    let mut race = Race::new(Losses::new(race.state, shape.n(), (shape.m / 2).max(1)));
    race.enter(OURS, "", Losses::recovers, move |Losses { stripe, patterns }, clock| {
        clock.time(|| code.recover(&mut stripe.shards, patterns.draw()).unwrap());
    })?;
    #[cfg(feature = "peers")]
    crate::peers::crates::enter_recoverers(&mut race, setup.peers.held)?;
    Ok(race)
}
