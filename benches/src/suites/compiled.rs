//! Compiled shapes: beside our run-time code, beside tape-reed-solomon's generated code, and on cold stripes.

use anyhow::{Context, Result};
use rs_core::{Layout, ReedSolomon, compiled};

use super::{Cell, OURS, Setup, Suite, cold, encode, has_gfni, shapes};
use crate::{
    peers::{ISAL, TAPE},
    pool::Pool,
    race::Race,
    shape::{KIB, MIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

/// The name of our compiled encoder where it is not the subject.
pub const COMPILED: &str = "rs-core, compiled";
/// The same for our run-time encoder.
const RUN_TIME: &str = "run-time";

pub const SUITE: Suite = Suite {
    name: "compiled",
    about: "encode of compiled shapes, against the same shapes planned at run time",
    cells: |asked| {
        if !asked.is_empty() {
            return asked.iter().map(|&shape| own_cell(shape, Layout::Backblaze)).collect();
        }
        [own_cells(&SHORT), own_cells(&LONG)].into_iter().flatten().collect()
    },
    targets: |backend| {
        let names = |lens| own_cells(lens).into_iter().map(|cell| cell.name);
        let mean = Goal::MeanSpeed(if has_gfni(backend) { 1.5 } else { 1.3 });
        let all = names(&SHORT).chain(names(&LONG));
        vec![
            Target::new("compiled over run-time, to 4 KiB", mean, &[RUN_TIME], names(&SHORT)),
            Target::new("compiled over run-time", Goal::Speed(0.95), &[RUN_TIME], all),
        ]
    },
};

pub const GENERATED_SUITE: Suite = Suite {
    name: "generated",
    about: "compiled encode against every peer, on tape-reed-solomon's generated shapes",
    cells: |asked| Cell::per_shape(asked, &GENERATED, generated_race),
    targets: |_| {
        let what = "compiled over tape, on its generated shapes";
        Target::mean_and_least(what, (1.15, 0.95), &[TAPE], &GENERATED).into()
    },
};

pub const COLD_SUITE: Suite = Suite {
    name: "compiled-cold",
    about: "encode of compiled shapes on cold stripes, with and without cold outputs",
    cells: |asked| [false, true].into_iter().flat_map(|cold| cold_cells(asked, cold)).collect(),
    targets: |backend| {
        let target = |what, mean, cold| {
            let names = cold_cells(&[], cold).into_iter().map(|cell| cell.name);
            Target::new(what, Goal::MeanSpeed(mean), &[ISAL], names)
        };
        vec![
            target("compiled, cold, over ISA-L", if has_gfni(backend) { 1.2 } else { 1.5 }, false),
            target("the same with cold outputs", 1.5, true),
        ]
    },
};

/// The codec, if this program has the shape compiled in.
pub fn codec(Shape { k, m, .. }: Shape, layout: Layout) -> Option<ReedSolomon> {
    macro_rules! shapes {
        ($($layout:ident: $($k:literal + $m:literal),*;)*) => {
            match (layout, k, m) {
                $($((Layout::$layout, $k, $m) => Some(compiled!($k, $m, Layout::$layout)),)*)*
                _ => None,
            }
        };
    }
    shapes! {
        Backblaze: 4 + 2, 6 + 3, 8 + 4, 10 + 3, 10 + 4, 12 + 4, 17 + 3, 20 + 6;
        Backblaze: 10 + 20, 13 + 11, 20 + 20, 40 + 24;
        Backblaze: 7 + 13, 10 + 10, 14 + 14, 16 + 16, 17 + 33, 18 + 6, 32 + 32;
        Cauchy: 6 + 3;
        Jerasure: 8 + 3;
    }
}

/// tape-reed-solomon's six shapes at a packet's payload, and Solana's.
const GENERATED: [Shape; 7] = [
    Shape::new(7, 13, 1200),
    Shape::new(10, 10, 1200),
    Shape::new(14, 14, 1200),
    Shape::new(16, 16, 1200),
    Shape::new(17, 33, 1200),
    Shape::new(18, 6, 1200),
    Shape::new(32, 32, 987),
];

/// Half are shapes of stores, and half of packet protocols.
const OTHERS: [(usize, usize, Layout); 10] = [
    (4, 2, Layout::Backblaze),
    (6, 3, Layout::Cauchy),
    (8, 3, Layout::Jerasure),
    (10, 4, Layout::Backblaze),
    (17, 3, Layout::Backblaze),
    (10, 20, Layout::Backblaze),
    (13, 11, Layout::Backblaze),
    (20, 6, Layout::Backblaze),
    (20, 20, Layout::Backblaze),
    (40, 24, Layout::Backblaze),
];
const SHORT: [usize; 3] = [256, 1400, 4 * KIB];
const LONG: [usize; 3] = [64 * KIB, 87_382, MIB];

const COLD: [Shape; 7] = [
    Shape::new(6, 3, MIB),
    Shape::new(8, 4, 256 * KIB),
    Shape::new(10, 4, 64 * KIB),
    Shape::new(10, 4, MIB),
    Shape::new(12, 4, 128 * KIB),
    Shape::new(17, 3, 512 * KIB),
    Shape::new(20, 6, 256 * KIB),
];

fn on_backend(setup: &Setup, shape: Shape, layout: Layout) -> Result<ReedSolomon> {
    Ok(codec(shape, layout).context("the shape is not compiled in")?.with_backend(setup.backend))
}

/// The compiled encoder, and then the run-time one.
fn both(setup: &Setup, shape: Shape, layout: Layout) -> Result<Race<Stripe>> {
    let (run_time, mut race) = setup.start_in(layout, shape)?;
    encode::enter_ours(&mut race, OURS, on_backend(setup, shape, layout)?)?;
    encode::enter_ours(&mut race, RUN_TIME, run_time)?;
    Ok(race)
}

fn own_cell(shape: Shape, layout: Layout) -> Cell {
    let race = move |setup: &Setup| both(setup, shape, layout);
    Cell::new(format!("{shape} {layout}"), Some(shape.data_bytes()), race)
}

fn own_cells(lens: &[usize]) -> Vec<Cell> {
    let cells =
        |(k, m, layout)| lens.iter().map(move |&len| own_cell(Shape::new(k, m, len), layout));
    OTHERS.into_iter().flat_map(cells).collect()
}

fn generated_race(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let mut race = both(setup, shape, Layout::Backblaze)?;
    encode::enter_peers(&mut race, setup)?;
    Ok(race)
}

fn cold_cells(asked: &[Shape], cold_outputs: bool) -> Vec<Cell> {
    let cell = |&shape: &Shape| {
        let name = format!("{shape}{}", if cold_outputs { " cold outputs" } else { "" });
        Cell::new(name, Some(shape.data_bytes()), move |setup| -> Result<Race<Pool>> {
            let code = on_backend(setup, shape, Layout::Backblaze)?;
            cold::encoders(setup, code.with_cold_outputs(cold_outputs), shape)
        })
    };
    shapes(asked, &COLD).iter().map(cell).collect()
}
