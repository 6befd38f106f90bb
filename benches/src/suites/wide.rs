//! Codes of more than 256 shards.

use std::{hint::black_box, time::Duration};

use anyhow::Result;
use rs_core::{Verdict, WideCode, WideLayout};

use super::{
    Cell, OURS, Setup, Suite,
    damage::Damage,
    encode::{self, ENCODE},
    recover, shapes,
};
use crate::{
    peers::SIMD,
    race::{Call, Race},
    shape::{KIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "wide",
    about: "WideCode: new, encode and recover_data against reed-solomon-simd, and correct",
    cells: |asked| {
        let timed = |operation: Operation| {
            shapes(asked, &SHAPES).iter().map(move |&shape| operation.cell(shape))
        };
        let mended = shapes(asked, &[DAMAGED]).iter().filter(|shape| shape.m >= 2);
        let mended =
            mended.flat_map(|&shape| CORRECTIONS.map(|(operation, _)| operation.cell(shape)));
        let timed =
            [Operation::Encode, Operation::AllLost, Operation::OneLost].into_iter().flat_map(timed);
        timed.chain(mended).chain(constructions(asked)).collect()
    },
    targets: |_| targets(),
};

const SHAPES: [Shape; 6] = [
    Shape::new(1000, 200, KIB),
    DAMAGED,
    Shape::new(342, 681, KIB),
    Shape::new(1024, 1024, KIB),
    Shape::new(32768, 2048, 4 * KIB),
    Shape::new(32768, 32768, KIB),
];
const DAMAGED: Shape = Shape::new(1000, 200, 64 * KIB);

/// Each kind of damage, with the least ratio to `encode` that mending it should reach.
const CORRECTIONS: [(Operation, f64); 3] =
    [(Operation::Clean, 0.8), (Operation::CorruptShards, 0.2), (Operation::Scattered, 0.001)];

/// The shapes at the limits of each arrangement, and one that is far from them.
const CONSTRUCTED: [(WideLayout, usize, usize); 7] = [
    (WideLayout::RsSimd, 1000, 200),
    (WideLayout::RsSimd, 32768, 32768),
    (WideLayout::RsSimd, 65535, 1),
    (WideLayout::RsSimd, 4096, 61440),
    (WideLayout::Leopard16, 61440, 4096),
    (WideLayout::Jam, 32768, 32768),
    (WideLayout::Galois16, 40000, 25536),
];
const CONSTRUCTION_LIMIT: Duration = Duration::from_millis(5);

/// The default layout keeps a symbol's two bytes in the two halves of a block of this size.
const SPLIT_BLOCK: usize = 64;

fn targets() -> Vec<Target> {
    let over_peer = |what: &str, goal, operation: Operation| {
        let what = format!("wide {what} over reed-solomon-simd");
        Target::new(&what, goal, &[SIMD], SHAPES.map(|shape| operation.cell(shape).name))
    };
    let constructed = constructions(&[]).into_iter().map(|cell| cell.name);
    let speeds = [
        over_peer("encode", Goal::MeanSpeed(1.4), Operation::Encode),
        over_peer("encode", Goal::Speed(1.0), Operation::Encode),
        over_peer("recover_data after m losses,", Goal::MeanSpeed(2.5), Operation::AllLost),
        over_peer("recover_data after one loss,", Goal::MeanSpeed(10.0), Operation::OneLost),
        Target::new("WideCode::new", Goal::within(CONSTRUCTION_LIMIT), &[], constructed),
    ];
    let corrections = CORRECTIONS.map(|(operation, least)| {
        let name = operation.cell(DAMAGED).name;
        Target::new(&format!("correct over encode, {name}"), Goal::Speed(least), &[ENCODE], [&name])
    });
    speeds.into_iter().chain(corrections).collect()
}

#[derive(Clone, Copy)]
enum Operation {
    Encode,
    AllLost,
    OneLost,
    Clean,
    CorruptShards,
    Scattered,
}

impl Operation {
    fn cell(self, shape: Shape) -> Cell {
        let name = match self {
            Self::Encode => format!("{shape} encode"),
            Self::AllLost => format!("{shape} m lost"),
            Self::OneLost => format!("{shape} one lost"),
            Self::Clean => format!("{shape} clean"),
            Self::CorruptShards => format!("{shape} {} shards corrupt", shape.m / 2),
            Self::Scattered => format!("{shape} {} errors in every column", shape.m / 2),
        };
        let bytes = Some(shape.data_bytes());
        match self {
            Self::Encode => Cell::new(name, bytes, move |setup| encoding(setup, shape)),
            Self::AllLost | Self::OneLost => Cell::new(name, bytes, move |setup| {
                let (code, stripe) = start(setup, shape)?;
                let all = matches!(self, Self::AllLost);
                let (among, count) = if all { (shape.n(), shape.m) } else { (shape.k, 1) };
                recover::race_on(setup, code, stripe, among, count)
            }),
            _ => Cell::new(name, bytes, move |setup| self.correction(setup, shape)),
        }
    }

    fn correction(self, setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
        let (code, stripe) = start(setup, shape)?;
        let damage = match self {
            Self::CorruptShards => Damage::whole_shards(&stripe, shape.m / 2),
            Self::Scattered => in_every_column(&stripe),
            _ => Damage::whole_shards(&stripe, 0),
        };
        let mut race = Race::new(stripe);
        damage.enter(&mut race, "correct", &code)?;
        encode::enter_ours(&mut race, ENCODE, code)?;
        Ok(race)
    }
}

fn start(setup: &Setup, shape: Shape) -> Result<(WideCode, Stripe)> {
    let code = WideCode::new(shape.k, shape.m)?.with_backend(setup.backend);
    let stripe = Stripe::encoded(&code, shape);
    #[cfg(feature = "peers")]
    crate::peers::simd::check_parity(&stripe)?;
    Ok((code, stripe))
}

fn encoding(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, stripe) = start(setup, shape)?;
    let mut race = Race::new(stripe);
    encode::enter_ours(&mut race, OURS, code)?;
    #[cfg(feature = "peers")]
    crate::peers::simd::enter_encoder(&mut race, setup.peers.held)?;
    Ok(race)
}

/// m/2 errors in every column of symbols, so the same shards are wrong in both its columns of bytes.
fn in_every_column(stripe: &Stripe) -> Damage {
    let Shape { m, len, .. } = stripe.shape;
    let mut low_bytes = vec![Vec::new(); SPLIT_BLOCK / 2];
    Damage::new(stripe, |column, random| {
        let at = column % SPLIT_BLOCK;
        let half = SPLIT_BLOCK.min(len - (column - at)) / 2;
        if at < half {
            low_bytes[at] = random.distinct(stripe.shape.n(), m / 2);
        }
        low_bytes[at % half].clone()
    })
}

fn constructions(asked: &[Shape]) -> Vec<Cell> {
    let mut codes = Vec::from_iter(asked.iter().map(|at| (WideLayout::RsSimd, at.k, at.m)));
    codes.dedup();
    let cell = |&(layout, k, m): &(WideLayout, usize, usize)| {
        Cell::new(format!("{k}+{m} new, {layout}"), None, move |_| construction(layout, k, m))
    };
    (if asked.is_empty() { &CONSTRUCTED[..] } else { &codes }).iter().map(cell).collect()
}

fn construction(layout: WideLayout, k: usize, m: usize) -> Result<Race<Stripe>> {
    // This also builds the field's tables, which the target leaves out.
    let code = WideCode::with_layout(k, m, layout)?;
    let mut race = Race::new(Stripe::encoded(&code, Shape::new(k, m, 2)));
    let works = |stripe: &mut Stripe, _: Call<Stripe>| {
        code.verify(&stripe.shards, &[]) == Ok(Verdict::Consistent)
    };
    race.enter(OURS, "", works, move |_, clock| {
        clock.time(|| WideCode::with_layout(black_box(k), black_box(m), layout));
    })?;
    Ok(race)
}
