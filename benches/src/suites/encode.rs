//! Encoding, against every peer.

use anyhow::Result;
use rs_core::{Backend, Codec, Layout};

use super::{Cell, OURS, Setup, Suite, compiled, has_gfni};
use crate::{
    peers::{ERASURE, ISAL, RUSTY, SIMD, TAPE, isal::Isal},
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
/// None is a shape of the `generated` suite.
const OFF_GRID: [Shape; 10] = [
    Shape::new(13, 11, KIB),
    Shape::new(13, 11, 64 * KIB),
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

/// Every peer that encodes.
const PEERS: [&str; 5] = [ISAL, TAPE, RUSTY, SIMD, ERASURE];

fn targets(backend: Backend) -> Vec<Target> {
    let mean = if has_gfni(backend) { 1.4 } else { 1.25 };
    let sets = [
        ("encode over ISA-L, m <= 4", 1.1, &[ISAL][..], narrow().collect()),
        ("encode over the fastest peer, grid", mean, &PEERS, GRID.to_vec()),
        ("encode over the fastest peer, off the grid", mean, &PEERS, OFF_GRID.to_vec()),
    ];
    let both = |(what, mean, rivals, cells): (_, _, _, Vec<Shape>)| {
        Target::mean_and_least(what, (mean, 0.95), rivals, &cells)
    };
    let every_cell = (backend.name() == "avx2").then(|| {
        let cells = [GRID, OFF_GRID].concat();
        Target::new("encode over ISA-L's AVX2 code", Goal::Speed(1.0), &[ISAL], cells)
    });
    sets.into_iter().flat_map(both).chain(every_cell).collect()
}

/// Our run-time encoder beside the compiled one, if there is one, and every peer's.
fn race(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    enter_ours(&mut race, OURS, code)?;
    if let Some(code) = compiled::codec(shape, Layout::Backblaze) {
        enter_ours(&mut race, compiled::COMPILED, code.with_backend(setup.backend))?;
    }
    enter_peers(&mut race, setup)?;
    Ok(race)
}

/// Enters every peer's encoder.
pub(super) fn enter_peers(race: &mut Race<Stripe>, setup: &Setup) -> Result<()> {
    enter_isal(race, setup)?;
    #[cfg(feature = "peers")]
    crate::peers::crates::enter_encoders(race, setup.peers.held)?;
    Ok(())
}

/// Enters our encoder.
pub(super) fn enter_ours(race: &mut Race<Stripe>, name: &str, code: impl Codec) -> Result<()> {
    race.enter(name, "", Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        clock.time(|| code.encode(data, parity).unwrap());
    })
}

/// Enters ISA-L, if it is installed, with the same matrix.
pub(super) fn enter_isal(race: &mut Race<Stripe>, setup: &Setup) -> Result<()> {
    let Ok(isal) = &setup.peers.isal else { return Ok(()) };
    enter_tables(race, ISAL, isal)
}

/// Enters the `ec_encode_data` of ISA-L or of its stand-in.
pub(super) fn enter_tables(race: &mut Race<Stripe>, name: &str, isal: &Isal) -> Result<()> {
    let tables = isal.tables(race.state.shape.k, &race.state.matrix);
    race.enter(name, "", Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        let mut bound = tables.bind(data, parity);
        clock.time(|| bound.encode());
    })
}
