//! The time to build a codec, and drop it.

use std::hint::black_box;

use anyhow::Result;
use rs_core::{ReedSolomon, Verdict};

use super::{Cell, OURS, Setup, Suite, shapes};
use crate::{
    peers::ERASURE,
    race::{Call, Clock, Race},
    shape::Shape,
    stripe::Stripe,
    target::{Goal, Target},
};

/// The suite.
pub const SUITE: Suite = Suite {
    name: "construct",
    about: "ReedSolomon::new, always on the detected backend",
    cells: |asked| {
        let cell = |&shape: &Shape| Cell::new(name(shape), None, move |setup| race(setup, shape));
        shapes(asked, &SHAPES).iter().map(cell).collect()
    },
    targets: |_| {
        vec![Target::new(
            "new over reed-solomon-erasure's",
            Goal::Time(0.2),
            &[ERASURE],
            SHAPES.map(name),
        )]
    },
};

/// The length is only that of the stripe on which each codec is checked.
const SHAPES: [Shape; 3] =
    [Shape::new(10, 4, 64), Shape::new(32, 32, 64), Shape::new(128, 128, 64)];

fn name(shape: Shape) -> String {
    format!("{}+{}", shape.k, shape.m)
}

/// A contestant that calls a constructor with k and m.
pub fn timing<T>(new: impl Fn(usize, usize) -> T) -> impl FnMut(&mut Stripe, &mut Clock) {
    move |stripe, clock| clock.time(|| new(black_box(stripe.shape.k), black_box(stripe.shape.m)))
}

fn race(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (_, mut race) = setup.start(shape)?;
    let works = |stripe: &mut Stripe, _: Call<Stripe>| {
        let verdict =
            ReedSolomon::new(shape.k, shape.m).and_then(|code| code.verify(&stripe.shards, &[]));
        verdict == Ok(Verdict::Consistent)
    };
    race.enter(OURS, "", works, timing(ReedSolomon::new))?;
    #[cfg(feature = "peers")]
    crate::peers::crates::enter_constructors(&mut race)?;
    Ok(race)
}
