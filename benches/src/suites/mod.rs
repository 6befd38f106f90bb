//! What is measured: each suite is a list of cells, with the targets that they decide.

mod adversary;
pub(crate) mod c;
mod cold;
pub(crate) mod compiled;
pub mod construct;
mod correct;
mod cosets;
mod damage;
pub mod encode;
mod fresh;
mod layouts;
mod long;
mod plan;
mod prime;
mod recover;
mod repair;
mod roof;
mod stores;
mod sweep;
mod threads;
mod update;
mod verify;
mod wide;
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
pub const ALL: [&Suite; 25] = [
    &sweep::SUITE,
    &compiled::SUITE,
    &compiled::GENERATED_SUITE,
    &compiled::COLD_SUITE,
    &plan::SUITE,
    &repair::SUITE,
    &verify::SUITE,
    &fresh::SUITE,
    &recover::SUITE,
    &construct::SUITE,
    &roof::SUITE,
    &prime::SUITE,
    &cosets::SUITE,
    &threads::SUITE,
    &layouts::SUITE,
    &update::SUITE,
    &correct::SUITE,
    &adversary::SUITE,
    &stores::SUITE,
    &words::SUITE,
    &long::SUITE,
    &wide::SUITE,
    &c::SUITE,
    &encode::SUITE,
    &cold::SUITE,
];

/// The suite whose table a run of everything prints. It runs last.
pub const HEADLINE: &str = cold::SUITE.name;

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
    /// Its targets, on the backend that is measured.
    pub targets: fn(Backend) -> Vec<Target>,
}

impl Suite {
    /// Whether its codes can have this shape.
    pub fn takes(&self, shape: Shape) -> bool {
        let compiled = [compiled::SUITE, compiled::GENERATED_SUITE, compiled::COLD_SUITE];
        if compiled.iter().any(|suite| suite.name == self.name) {
            return compiled::codec(shape, Layout::Backblaze).is_some();
        }
        if self.name == cosets::SUITE.name {
            cosets::takes(shape)
        } else if self.name == wide::SUITE.name {
            shape.len.is_multiple_of(2)
        } else {
            shape.n() <= 256
        }
    }
}

type Build = dyn Fn(&Setup) -> Result<Box<dyn Timed>>;

/// One job on one shape.
pub struct Cell {
    /// The shape, and then the case if the suite has several.
    pub name: String,
    /// Bytes of data a call, where that is a measure of the work.
    pub bytes: Option<usize>,
    /// The backend that it runs on, if it has one of its own.
    pub backend: Option<Backend>,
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
        Self { name: name.to_string(), bytes, backend: None, race }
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

/// Whether a backend multiplies in one instruction, which moves the bound from arithmetic to memory.
fn has_gfni(backend: Backend) -> bool {
    backend.name().ends_with("gfni")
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
