//! Repair that checks its sources, and repair from one local group.

use std::mem;

use anyhow::{Result, ensure};
use rs_core::{ReedSolomon, Verdict};

use super::{Cell, Setup, Suite, shapes};
use crate::{
    race::Race,
    shape::{KIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
    xor,
};

pub const SUITE: Suite = Suite {
    name: "repair",
    about: "plan_repair's run: with a check against none, and in a local group against XOR",
    cells: |asked| {
        let checked = shapes(asked, &[CHECKED]).iter().filter(|shape| shape.m > LOST.len());
        let local = LOCAL.iter().filter(|_| asked.is_empty());
        checked.copied().map(checked_cell).chain(local.copied().map(local_cell)).collect()
    },
    targets: |_| {
        let checked = [checked_cell(CHECKED).name];
        let local = LOCAL.map(|case| local_cell(case).name);
        let goal = Goal::Speed(0.9);
        vec![
            Target::new(
                "repair with one check over an unchecked plan",
                goal,
                &[UNCHECKED],
                checked,
            ),
            Target::new("12+2+2 repair from 6 reads over their XOR", goal, &[XOR.name], local),
        ]
    },
};

const CHECKED: Shape = Shape::new(10, 4, 256 * KIB);
const LOST: [usize; 2] = [0, 2];
const UNCHECKED: &str = "unchecked, 3 outputs";

/// The lost shard of 12+2+2, one from each group, and the length.
const LOCAL: [(usize, usize); 2] = [(0, 256 * KIB), (11, 64 * KIB)];
const XOR: xor::Style = xor::STYLES[0];

fn checked_cell(shape: Shape) -> Cell {
    let name = format!("{shape} 2 lost, one check");
    Cell::new(name, Some(shape.data_bytes()), move |setup| checked(setup, shape))
}

fn checked(setup: &Setup, shape: Shape) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    let available: Vec<usize> = (0..shape.n()).filter(|index| !LOST.contains(index)).collect();
    let plan = code.plan_repair(&available, &LOST, 1)?;
    let sources = plan.sources().to_vec();
    ensure!(sources.is_sorted() && sources.len() == shape.k + 1, "the plan reads {sources:?}");

    race.state.shards[sources[0]][shape.len - 1] ^= 1;
    let (spoiled, mut outputs) = race.state.views(&sources, &LOST);
    ensure!(plan.run(&spoiled, &mut outputs)? == Verdict::Inconsistent, "the check sees nothing");
    race.state.restore();

    race.enter("checked", "", Stripe::rebuilds(LOST), move |stripe, clock| {
        let (sources, mut outputs) = stripe.views(plan.sources(), &LOST);
        clock.time(|| assert_eq!(plan.run(&sources, &mut outputs), Ok(Verdict::Consistent)));
    })?;

    // The same arithmetic, but the shard that was compared is written.
    let mut wanted = [LOST[0], LOST[1], sources[shape.k]];
    wanted.sort_unstable();
    let plan = code.plan_recovery(&sources[..shape.k], &wanted)?;
    race.enter(UNCHECKED, "", Stripe::rebuilds(wanted), move |stripe, clock| {
        let (sources, mut outputs) = stripe.views(plan.sources(), &wanted);
        clock.time(|| plan.run(&sources, &mut outputs).unwrap());
    })?;
    Ok(race)
}

fn local_cell((lost, len): (usize, usize)) -> Cell {
    let name = format!("12+2+2x{}KiB shard {lost} lost", len / KIB);
    Cell::new(name, Some(6 * len), move |setup| local(setup, lost, len))
}

fn local(setup: &Setup, lost: usize, len: usize) -> Result<Race<Stripe>> {
    let code = ReedSolomon::with_groups(12, 2, 2)?.with_backend(setup.backend);
    let available: Vec<usize> = (0..code.total_shards()).filter(|&index| index != lost).collect();
    let plan = code.plan_repair(&available, &[lost], 0)?;
    let sources = plan.sources().to_vec();
    ensure!(sources.is_sorted() && sources.len() == 6, "the plan reads {sources:?}");

    let mut race = Race::new(Stripe::new(&code, len)?);
    race.enter("local repair", "", Stripe::rebuilds([lost]), move |stripe, clock| {
        let (sources, mut outputs) = stripe.views(plan.sources(), &[lost]);
        clock.time(|| plan.run(&sources, &mut outputs).unwrap());
    })?;
    race.enter(XOR.name, "", Stripe::rebuilds([lost]), move |stripe, clock| {
        let mut output = [mem::take(&mut stripe.shards[lost])];
        let (sources, _) = stripe.views(&sources, &[]);
        clock.time(|| xor::sum(XOR, &sources, &mut output));
        [stripe.shards[lost]] = output;
    })?;
    Ok(race)
}
