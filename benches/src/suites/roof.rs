//! Stripes larger than cache, beside a loop that makes the same reads and writes and only XORs.

use anyhow::Result;

use super::{Cell, OURS, Setup, Suite, encode};
use crate::{
    race::{Call, Race},
    shape::{MIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
    xor,
};

pub const SUITE: Suite = Suite {
    name: "roof",
    about: "encode beyond the caches, against XOR alone",
    cells: |asked| Cell::per_shape(asked, &[SHAPE], race),
    targets: |_| {
        let loops: Vec<_> = xor::STYLES.iter().map(|style| style.name).collect();
        vec![Target::new(
            "10+4x16MiB over the fastest XOR loop",
            Goal::Speed(0.85),
            &loops,
            [SHAPE],
        )]
    },
};

const SHAPE: Shape = Shape::new(10, 4, 16 * MIB);

fn race(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    encode::enter_ours(&mut race, OURS, code)?;
    encode::enter_isal(&mut race, setup)?;

    let mut sum = vec![0; shape.len];
    for shard in race.state.halves().0 {
        sum.iter_mut().zip(shard).for_each(|(sum, byte)| *sum ^= byte);
    }
    let writes_sum = |stripe: &mut Stripe, call: Call<Stripe>| {
        stripe.spoil(shape.k..shape.n());
        call(stripe);
        stripe.halves().1.iter().all(|shard| *shard == sum)
    };
    for &style in xor::STYLES {
        race.enter(style.name, "", writes_sum, move |stripe, clock| {
            let (data, parity) = stripe.halves();
            let data: Vec<&[u8]> = data.iter().map(Vec::as_slice).collect();
            clock.time(|| xor::sum(style, &data, parity));
        })?;
    }
    Ok(race)
}
