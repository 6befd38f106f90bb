//! Encoding, against every peer.

use anyhow::Result;
use gf_kernels::Product;
use rs_core::ReedSolomon;

use super::{Cell, OURS, Setup, Suite};
use crate::{
    peers::{ERASURE, ISAL, RUSTY, SIMD, TAPE},
    race::Race,
    shape::{KIB, MIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

/// The suite.
pub const SUITE: Suite = Suite {
    name: "encode",
    about: "encode against every peer, on the grid and off it",
    cells: |asked| Cell::per_shape(asked, &[GRID, OFF_GRID].concat(), race),
    targets,
};

/// Shapes from storage systems and packet protocols.
pub const GRID: [Shape; 10] = [
    Shape::new(4, 2, 4 * KIB),
    Shape::new(6, 3, MIB),
    Shape::new(8, 4, 64 * KIB),
    Shape::new(10, 3, 1400),
    Shape::new(10, 4, 256 * KIB),
    Shape::new(12, 4, 87382),
    Shape::new(10, 20, 64 * KIB),
    Shape::new(29, 81, 256),
    Shape::new(32, 32, 987),
    Shape::new(128, 128, 4 * KIB),
];

/// Other shapes, each at a packet's length and a block's, which show tuning that fits only the grid.
const OFF_GRID: [Shape; 10] = [
    Shape::new(14, 14, KIB),
    Shape::new(14, 14, 64 * KIB),
    Shape::new(17, 3, 1400),
    Shape::new(17, 3, 256 * KIB),
    Shape::new(20, 20, KIB),
    Shape::new(20, 20, 64 * KIB),
    Shape::new(40, 24, 1400),
    Shape::new(40, 24, 16 * KIB),
    Shape::new(200, 56, KIB),
    Shape::new(200, 56, 8 * KIB),
];

/// The name of our encoder where it is the yardstick for another operation.
pub(super) const ENCODE: &str = "encode";

/// The grid's cells with four parity shards or fewer.
pub(super) fn narrow() -> impl Iterator<Item = Shape> {
    GRID.into_iter().filter(|shape| shape.m <= 4)
}

fn targets() -> Vec<Target> {
    let all = [ISAL, TAPE, RUSTY, SIMD, ERASURE];
    let sets = [
        ("encode over ISA-L, m <= 4", 1.1, &all[..1], narrow().collect()),
        ("encode over the fastest peer, grid", 1.2, &all, GRID.to_vec()),
        ("encode over the fastest peer, off the grid", 1.2, &all, OFF_GRID.to_vec()),
    ];
    let both = |(what, mean, rivals, cells): (_, _, _, Vec<Shape>)| {
        [Goal::MeanSpeed(mean), Goal::Speed(0.95)]
            .map(|goal| Target::new(what, goal, rivals, &cells))
    };
    sets.into_iter().flat_map(both).collect()
}

fn race(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    enter_ours(&mut race, OURS, code)?;
    enter_isal(&mut race, setup)?;
    #[cfg(feature = "peers")]
    crate::peers::crates::enter_encoders(&mut race, setup.peers.held)?;
    Ok(race)
}

/// Enters our encoder, with a note of the route that the planner picks for its matrix.
pub(super) fn enter_ours(race: &mut Race<Stripe>, name: &str, code: ReedSolomon) -> Result<()> {
    let Shape { k, m, .. } = race.state.shape;
    let route = Product::new(code.field(), m, k, &race.state.matrix)?.route();
    race.enter(name, route, Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        clock.time(|| code.encode(data, parity).unwrap());
    })
}

/// Enters ISA-L, if it is installed, with the same matrix.
pub(super) fn enter_isal(race: &mut Race<Stripe>, setup: &Setup) -> Result<()> {
    let Ok(isal) = &setup.peers.isal else { return Ok(()) };
    let tables = isal.tables(race.state.shape.k, &race.state.matrix);
    race.enter(ISAL, "", Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        let mut bound = tables.bind(data, parity);
        clock.time(|| bound.encode());
    })
}
