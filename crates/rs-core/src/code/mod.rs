//! What a code is: a format, and either points or a matrix. The operations on it are in `shards`.

mod distance;
mod groups;
mod layout;
mod reads;
mod sources;
mod tableau;
mod wide;

use alloc::sync::Arc;
use alloc::vec::Vec;

use gf_kernels::Backend;
use gf_kernels::steps::Hints;

pub use self::groups::{MAX_DATA as MAX_GROUPED_DATA, MAX_GLOBALS};
pub use self::layout::Layout;
pub use self::sources::Sources;
pub use self::wide::{AnyCode, ByFormat, WideLayout};
use crate::buffer::with_list;
use crate::format::{Format, Symbol};
use crate::grs::Grs;
use crate::map::Map;
use crate::parallel::Threads;
use crate::{Error, Reach};

pub const MAX_SHARDS: usize = 1 << 16;

/// The symbols that may be multiplied to bound the distance of a caller's matrix: about a millisecond.
const DISTANCE_BUDGET: usize = 1 << 21;

/// A systematic code, narrow or wide.
#[derive(Clone)]
pub struct Code<T: Format> {
    pub structure: Structure<Symbol<T>>,
    /// From the data to the parity.
    pub encoder: Arc<Map<T>>,
    /// Any two stripes differ in at least this many shards. For a caller's matrix, they may differ in more.
    pub distance: usize,
    /// Shards below this index may be short, and then count as ending in zeros. It is 0 or k.
    pub short_below: usize,
    pub reach: Reach,
    pub threads: Threads,
}

/// What ties the shards of a stripe together.
#[derive(Clone)]
pub enum Structure<S> {
    /// Position i is shard i.
    Points(Grs<S>),
    /// The m × k parity matrix, row after row.
    Matrix(Vec<S>),
    /// Data, global parities, and then a local parity for each group.
    Groups {
        matrix: Vec<S>,
        /// The data, the global parities, and last the sum of all the local parities.
        grs: Grs<S>,
    },
}

impl<T: Format> Code<T> {
    pub fn from_points(format: &T, grs: Grs<Symbol<T>>) -> Result<Self, Error> {
        let (k, m) = (grs.k, grs.points.len() - grs.k);
        Self::new(format, k, Structure::Points(grs), m + 1)
    }

    /// The matrix must be whole rows of k symbols of the field.
    pub fn from_matrix(format: &T, k: usize, matrix: Vec<Symbol<T>>) -> Result<Self, Error> {
        let (m, mut budget) = (matrix.len() / k, DISTANCE_BUDGET);
        let distance = distance::lightest(format.field(), k, &matrix, m, &mut budget)?.distance();
        Self::new(format, k, Structure::Matrix(matrix), distance)
    }

    fn new(
        format: &T,
        k: usize,
        structure: Structure<Symbol<T>>,
        distance: usize,
    ) -> Result<Self, Error> {
        let encoder = Arc::new(encoder(format, k, &structure)?);
        let (reach, threads) = (Reach::default(), Threads::Pool);
        Ok(Self { structure, encoder, distance, short_below: 0, reach, threads })
    }

    pub fn set_backend(&mut self, backend: Backend) {
        let format = self.format().clone().with_backend(backend);
        let mut encoder = encoder(&format, self.data_shards(), &self.structure)
            .expect("whether a map can be built does not depend on the backend");
        *encoder.hints_mut() = self.encoder.hints();
        self.encoder = Arc::new(encoder);
    }

    /// The encoder's. Maps that are planned later take `cold` from them.
    pub fn hints_mut(&mut self) -> &mut Hints {
        Arc::make_mut(&mut self.encoder).hints_mut()
    }

    pub fn allow_threads(&mut self, allowed: bool) {
        self.threads = if allowed { Threads::Pool } else { Threads::Caller };
    }

    pub fn allow_short_data(&mut self) {
        self.short_below = self.data_shards();
    }

    /// Whether the code has points, so that no fewer than k shards determine another.
    pub fn has_points(&self) -> bool {
        matches!(self.structure, Structure::Points(_))
    }

    pub fn format(&self) -> &T {
        self.encoder.format()
    }

    pub fn field(&self) -> &T::Field {
        self.format().field()
    }

    pub fn data_shards(&self) -> usize {
        self.encoder.columns()
    }

    pub fn parity_shards(&self) -> usize {
        self.encoder.rows()
    }

    pub fn total_shards(&self) -> usize {
        self.data_shards() + self.parity_shards()
    }
}

fn encoder<T: Format>(
    format: &T,
    k: usize,
    structure: &Structure<Symbol<T>>,
) -> Result<Map<T>, Error> {
    match structure {
        Structure::Points(grs) => with_list(grs.points.len(), |shards: &mut [usize]| {
            shards.iter_mut().enumerate().for_each(|(i, shard)| *shard = i);
            Map::between(format, grs, &shards[..k], &shards[k..], None)
        }),
        Structure::Matrix(matrix) | Structure::Groups { matrix, .. } => {
            Map::dense(format, matrix.len() / k, k, matrix)
        }
    }
}
