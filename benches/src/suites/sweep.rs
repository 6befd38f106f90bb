//! Encoding at every length on every backend, which shows a threshold that is badly placed.

use rs_core::Backend;

use super::{Cell, OURS, Setup, Suite, encode};
use crate::{
    peers::ISAL,
    shape::{KIB, Shape},
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "sweep",
    about: "encode from 64 bytes to 64 MiB on each backend, against ISA-L on the same instructions",
    cells: |asked| {
        let cells = |backend| {
            let shapes = if asked.is_empty() { usual(backend) } else { asked.to_vec() };
            shapes.into_iter().map(move |shape| cell(shape, backend))
        };
        Backend::available().flat_map(cells).collect()
    },
    targets: |_| Backend::available().map(target).collect(),
};

/// ISA-L's portable code takes about ten seconds a call at 64 MiB, so the scalar backend gets longer
/// shards than this only when they are asked for.
const LONGEST_SCALAR: usize = 128 * KIB;

fn usual(backend: Backend) -> Vec<Shape> {
    let mut shapes = Shape::sweep(10, 4);
    shapes.retain(|shape| backend.name() != "scalar" || shape.len <= LONGEST_SCALAR);
    shapes
}

fn target(backend: Backend) -> Target {
    let judged = usual(backend).into_iter().filter(|shape| shape.len >= KIB);
    let what = format!("10+4 over ISA-L at each length from 1 KiB, {backend}");
    Target::new(&what, Goal::Speed(0.9), &[ISAL], judged.map(|shape| cell(shape, backend).name))
}

fn cell(shape: Shape, backend: Backend) -> Cell {
    let race = move |_: &Setup| {
        let setup = Setup::new(Some(backend));
        let (code, mut race) = setup.start(shape)?;
        encode::enter_ours(&mut race, OURS, code)?;
        encode::enter_isal(&mut race, &setup)?;
        Ok(race)
    };
    let cell = Cell::new(format!("{shape} {backend}"), Some(shape.data_bytes()), race);
    Cell { backend: Some(backend), ..cell }
}
