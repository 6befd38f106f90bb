//! Adding one data shard's share to the parity, against ISA-L's `ec_encode_data_update`.

use anyhow::Result;
use testkit::Random;

use super::{Cell, OURS, Setup, Suite, shapes};
use crate::{
    peers::ISAL,
    race::{Call, Race},
    shape::{KIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "update",
    about: "update and progressive encoding, against ec_encode_data_update",
    cells: |asked| shapes(asked, &[SHAPE]).iter().copied().flat_map(cells).collect(),
    targets: |_| {
        let target = |what, rival, cell| Target::new(what, Goal::Speed(0.95), &[rival], [cell]);
        let [update, _] = cells(SHAPE).map(|cell| cell.name);
        vec![
            target("update over ISA-L given old XOR new ready-made", ISAL, &update),
            target("update over ISA-L given old and new", ISAL_XOR, &update),
        ]
    },
};

const SHAPE: Shape = Shape::new(10, 4, 256 * KIB);
const ISAL_XOR: &str = "ISA-L after XOR";

fn cells(shape: Shape) -> [Cell; 2] {
    let bytes = Some(shape.data_bytes());
    [
        Cell::new(format!("{shape} update"), Some(shape.len), move |setup| update(setup, shape)),
        Cell::new(format!("{shape} progressive"), bytes, move |setup| progressive(setup, shape)),
    ]
}

/// A stripe whose shard 0 is about to change.
struct Change {
    stripe: Stripe,
    /// The new contents, then old XOR new.
    buffers: [Vec<u8>; 2],
}

fn update(setup: &Setup, shape: Shape) -> Result<Race<Change>> {
    let (code, Race { state: stripe, .. }) = setup.start(shape)?;
    let new = Random::new(0).bytes(shape.len);
    let delta = new.iter().zip(&stripe.shards[0]).map(|(new, old)| new ^ old).collect();
    let mut expected = stripe.shards.clone();
    expected[0].clone_from(&new);
    let (data, parity) = expected.split_at_mut(shape.k);
    code.encode(data, parity)?;
    let follows = |change: &mut Change, call: Call<Change>| {
        change.stripe.restore();
        call(change);
        change.stripe.halves().1 == parity
    };

    let mut race = Race::new(Change { stripe, buffers: [new, delta] });
    race.enter(OURS, "reads old and new", follows, move |change, clock| {
        let (data, parity) = change.stripe.halves();
        clock.time(|| code.update(0, &data[0], &change.buffers[0], parity).unwrap());
    })?;
    let Ok(isal) = &setup.peers.isal else { return Ok(race) };
    let column: Vec<u8> = race.state.stripe.matrix.iter().step_by(shape.k).copied().collect();
    let tables = isal.tables(1, &column);
    race.enter(ISAL, "reads only their XOR", follows, move |change, clock| {
        let mut bound = tables.bind(&change.buffers[1..], change.stripe.halves().1);
        clock.time(|| bound.update(0));
    })?;
    let tables = isal.tables(1, &column);
    race.enter(ISAL_XOR, "reads old and new", follows, move |change, clock| {
        let ((data, parity), [new, delta]) = (change.stripe.halves(), &mut change.buffers);
        clock.time(|| {
            crate::xor::sum(
                crate::xor::STYLES[0],
                &[&data[0][..], new],
                std::slice::from_mut(delta),
            );
            tables.bind(&[&delta], parity).update(0);
        });
    })?;
    Ok(race)
}

fn progressive(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    race.enter(OURS, "", Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        clock.time(|| {
            let mut encoder = code.begin_encode(parity).unwrap();
            data.iter().enumerate().for_each(|(index, shard)| encoder.add(index, shard).unwrap());
            encoder.finish().unwrap();
        });
    })?;
    let Ok(isal) = &setup.peers.isal else { return Ok(race) };
    let tables = isal.tables(shape.k, &race.state.matrix);
    race.enter(ISAL, "", Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        let mut bound = tables.bind(data, parity);
        clock.time(|| {
            bound.clear();
            (0..shape.k).for_each(|index| bound.update(index));
        });
    })?;
    Ok(race)
}
