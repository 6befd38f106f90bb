//! The search for the slowest damage that can be mended, against errors in every column.
//!
//! The decoder's short cuts bet that the next columns have the same suspects as the last, or no
//! damage. Each pattern here loses such a bet as often as it can, at some scale.

use std::fmt;

use anyhow::Result;
use testkit::Random;

use super::{Cell, Setup, Suite, damage::Damage, shapes};
use crate::{
    race::Race,
    shape::{KIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "adversary",
    about: "correct on awkward damage, against m/2 errors in every column",
    cells: |asked| shapes(asked, &SHAPES).iter().copied().flat_map(cells).collect(),
    targets: |_| {
        let target = |shape| {
            let what = format!("slowest damage over the every-column case, {shape}");
            Target::new(&what, Goal::Time(2.0), &[EVERY_COLUMN], cells(shape).map(|cell| cell.name))
        };
        SHAPES.map(target).into()
    },
};

const EVERY_COLUMN: &str = "every column";
const SHAPES: [Shape; 3] =
    [Shape::new(10, 4, 16 * KIB), Shape::new(10, 4, 256 * KIB), Shape::new(223, 32, KIB)];

/// Each number is a period, in columns.
#[derive(Clone, Copy)]
enum Pattern {
    /// m/2 shards are wrong throughout a period, and others in the next.
    Runs(usize),
    /// The same with one shard, which tempts a decoder to collect suspects.
    SingleRuns(usize),
    /// One error a period.
    Specks(usize),
    /// m/2 errors in one column a period.
    Clumps(usize),
    /// m/2 shards are wrong throughout, except in one column a period, which has other errors.
    Decoys(usize),
    /// A period's suspects come to light one by one, at even steps.
    Growing(usize),
    /// Each column has from 0 to m/2 errors.
    Mixed,
}

const PATTERNS: [Pattern; 17] = {
    use Pattern::*;
    [
        Runs(2),
        Runs(64),
        Runs(512),
        Runs(4096),
        Runs(16384),
        SingleRuns(1),
        SingleRuns(64),
        SingleRuns(512),
        Specks(64),
        Specks(1000),
        Clumps(64),
        Clumps(1000),
        Decoys(64),
        Decoys(1000),
        Growing(256),
        Growing(4096),
        Mixed,
    ]
};

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Runs(period) => write!(f, "suspects change every {period}"),
            Self::SingleRuns(period) => write!(f, "one suspect changes every {period}"),
            Self::Specks(period) => write!(f, "one error in {period}"),
            Self::Clumps(period) => write!(f, "one full column in {period}"),
            Self::Decoys(period) => write!(f, "one decoy column in {period}"),
            Self::Growing(period) => write!(f, "suspects grow over {period}"),
            Self::Mixed => write!(f, "mixed error counts"),
        }
    }
}

impl Pattern {
    fn period(self) -> usize {
        use Pattern::*;
        match self {
            Runs(p) | SingleRuns(p) | Specks(p) | Clumps(p) | Decoys(p) | Growing(p) => p,
            Mixed => 1,
        }
    }

    fn damage(self, stripe: &Stripe) -> Damage {
        let (n, most, period) = (stripe.shape.n(), stripe.shape.m / 2, self.period());
        let steady = Random::new(0).distinct(n, most);
        let mut drawn = Vec::new();
        Damage::new(stripe, |column, random| {
            let phase = column % period;
            if phase == 0 {
                drawn = random.distinct(n, most);
            }
            let count = match self {
                Self::Decoys(_) if phase > 0 => return steady.clone(),
                Self::Specks(_) | Self::Clumps(_) if phase > 0 => 0,
                Self::Runs(_) | Self::Clumps(_) | Self::Decoys(_) => most,
                Self::SingleRuns(_) | Self::Specks(_) => 1,
                Self::Growing(_) => 1 + phase * most / period,
                Self::Mixed => random.between(0, most),
            };
            drawn[..count].to_vec()
        })
    }
}

fn cells(shape: Shape) -> impl Iterator<Item = Cell> {
    let fits = move |pattern: &Pattern| shape.m >= 2 && pattern.period() < shape.len;
    PATTERNS.into_iter().filter(fits).map(move |pattern| {
        let name = format!("{shape} {pattern}");
        Cell::new(name, Some(shape.data_bytes()), move |setup| race(setup, shape, pattern))
    })
}

fn race(setup: &Setup, shape: Shape, pattern: Pattern) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    pattern.damage(&race.state).enter(&mut race, "correct", &code)?;
    Damage::every_column(&race.state).enter(&mut race, EVERY_COLUMN, &code)?;
    Ok(race)
}
