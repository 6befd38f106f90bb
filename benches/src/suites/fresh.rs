//! Recovery from a new loss pattern at every call, where set-up is most of the cost.

use anyhow::Result;
use testkit::Random;

use super::{Cell, OURS, Setup, Suite};
use crate::{
    peers::{ERASURE, TAPE},
    race::{Call, Race},
    shape::{KIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

/// The suite.
pub const SUITE: Suite = Suite {
    name: "fresh",
    about: "recover with m/2 random shards lost, a new pattern each call",
    cells: |asked| Cell::per_shape(asked, &[&PACKETS[..], &OFF_GRID].concat(), race),
    targets: || {
        let target = |what, cells| Target::new(what, Goal::MeanSpeed(3.0), &[TAPE, ERASURE], cells);
        vec![
            target("fresh recovery over the faster peer, grid", &PACKETS[..]),
            target("fresh recovery over the faster peer, off the grid", &OFF_GRID),
        ]
    },
};

const PACKETS: [Shape; 2] = [Shape::new(32, 32, 987), Shape::new(29, 81, 256)];
/// 17+3 has so few patterns that the peers' caches hold them all, as they would in use.
const OFF_GRID: [Shape; 5] = [
    Shape::new(14, 14, KIB),
    Shape::new(17, 3, 1400),
    Shape::new(20, 20, KIB),
    Shape::new(40, 24, 1400),
    Shape::new(200, 56, KIB),
];

/// Far more than the 254 that the larger of the peers' caches holds.
const PATTERNS: usize = 4096;
const CHECKED_PATTERNS: usize = 2;

/// A cycle of loss patterns, drawn beforehand.
pub struct Patterns {
    all: Vec<Vec<usize>>,
    next: usize,
}

impl Patterns {
    /// The next pattern.
    pub fn draw(&mut self) -> &[usize] {
        let lost = &self.all[self.next];
        self.next = (self.next + 1) % PATTERNS;
        lost
    }
}

/// A stripe and the losses that it will suffer.
pub struct Losses {
    /// The stripe.
    pub stripe: Stripe,
    /// The losses.
    pub patterns: Patterns,
}

impl Losses {
    /// The check for a contestant that recovers from the next pattern.
    pub fn recovers(&mut self, call: Call<Self>) -> bool {
        (0..CHECKED_PATTERNS).all(|_| {
            self.stripe.spoil(self.patterns.all[self.patterns.next].iter().copied());
            call(self);
            self.stripe.is_intact()
        })
    }
}

fn race(setup: &Setup, shape: Shape) -> Result<Race<Losses>> {
    let (code, race) = setup.start(shape)?;
    let mut random = Random::new(1);
    let all = (0..PATTERNS).map(|_| {
        let mut lost = random.distinct(shape.n(), (shape.m / 2).max(1));
        lost.sort_unstable();
        lost
    });
    let patterns = Patterns { all: all.collect(), next: 0 };
    let mut race = Race::new(Losses { stripe: race.state, patterns });
    race.enter(OURS, "", Losses::recovers, move |Losses { stripe, patterns }, clock| {
        clock.time(|| code.recover(&mut stripe.shards, patterns.draw()).unwrap());
    })?;
    #[cfg(feature = "peers")]
    crate::peers::crates::enter_recoverers(&mut race, setup.peers.held)?;
    Ok(race)
}
