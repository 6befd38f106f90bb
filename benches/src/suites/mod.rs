//! What is measured: each suite is a list of cells, with the targets that they decide.

mod adversary;
pub mod construct;
mod correct;
mod damage;
pub mod encode;
pub mod fresh;
mod layouts;
mod plan;
mod prime;
mod roof;
mod threads;
mod update;
mod verify;
mod words;

use anyhow::Result;
use rs_core::{Backend, Layout, ReedSolomon};

use crate::{
    peers::Peers,
    race::{Race, Timed},
    shape::Shape,
    stripe::Stripe,
    target::Target,
};

/// Every suite, in the order in which they run.
pub const ALL: [&Suite; 13] = [
    &encode::SUITE,
    &plan::SUITE,
    &verify::SUITE,
    &fresh::SUITE,
    &construct::SUITE,
    &roof::SUITE,
    &prime::SUITE,
    &threads::SUITE,
    &layouts::SUITE,
    &update::SUITE,
    &correct::SUITE,
    &adversary::SUITE,
    &words::SUITE,
];

/// The name under which this project races against peers.
pub const OURS: &str = "rs-core";

/// Cells on one subject.
pub struct Suite {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it measures.
    pub about: &'static str,
    /// Its cells, for the given shapes or, if there are none, its usual ones.
    pub cells: fn(&[Shape]) -> Vec<Cell>,
    /// Its targets.
    pub targets: fn() -> Vec<Target>,
}

type Build = dyn Fn(&Setup) -> Result<Box<dyn Timed>>;

/// One job on one shape.
pub struct Cell {
    /// The shape, and then the case if the suite has several.
    pub name: String,
    /// Bytes of data a call, where that is a measure of the work.
    pub bytes: Option<usize>,
    /// Allocates the buffers, and enters and checks the contestants.
    pub race: Box<Build>,
}

impl Cell {
    fn new<S: 'static>(
        name: impl ToString,
        bytes: Option<usize>,
        race: impl Fn(&Setup) -> Result<Race<S>> + 'static,
    ) -> Self {
        let race: Box<Build> = Box::new(move |setup| Ok(Box::new(race(setup)?)));
        Self { name: name.to_string(), bytes, race }
    }

    /// A cell for each shape that was `asked` for, or else for each `usual` one.
    fn per_shape<S: 'static>(
        asked: &[Shape],
        usual: &[Shape],
        race: fn(&Setup, Shape) -> Result<Race<S>>,
    ) -> Vec<Self> {
        let cell = |&shape: &Shape| {
            Self::new(shape, Some(shape.data_bytes()), move |setup| race(setup, shape))
        };
        shapes(asked, usual).iter().map(cell).collect()
    }
}

fn shapes<'a>(asked: &'a [Shape], usual: &'a [Shape]) -> &'a [Shape] {
    if asked.is_empty() { usual } else { asked }
}

/// What every cell is set up with.
pub struct Setup {
    /// Our backend.
    pub backend: Backend,
    /// The other libraries.
    pub peers: Peers,
}

impl Setup {
    /// Uses `backend`, and holds peers to it; or else lets every library choose.
    pub fn new(backend: Option<Backend>) -> Self {
        Self { backend: backend.unwrap_or_else(Backend::detect), peers: Peers::load(backend) }
    }

    /// Our codec for a shape, and a race on a stripe that it encoded.
    fn start(&self, shape: Shape) -> Result<(ReedSolomon, Race<Stripe>)> {
        self.start_in(Layout::Backblaze, shape)
    }

    fn start_in(&self, layout: Layout, shape: Shape) -> Result<(ReedSolomon, Race<Stripe>)> {
        let code = ReedSolomon::with_layout(shape.k, shape.m, layout)?.with_backend(self.backend);
        let stripe = Stripe::new(&code, shape.len)?;
        Ok((code, Race::new(stripe)))
    }
}
