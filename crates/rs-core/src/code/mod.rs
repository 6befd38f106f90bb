//! What a code is: a format, and either points or a matrix. The operations on it are in `shards`.

mod layout;
mod sources;
mod tableau;

use alloc::vec::Vec;

use gf_kernels::Backend;

pub use self::layout::Layout;
pub use self::sources::Sources;
use crate::buffer::with_list;
use crate::format::{Format, Symbol};
use crate::grs::Grs;
use crate::map::Map;
use crate::parallel::Threads;
use crate::{Error, Reach};

/// A systematic code, narrow or wide.
#[derive(Clone)]
pub struct Code<T: Format> {
    pub structure: Structure<Symbol<T>>,
    /// From the data to the parity.
    pub encoder: Map<T>,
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
}

impl<T: Format> Code<T> {
    pub fn from_points(format: &T, grs: Grs<Symbol<T>>) -> Result<Self, Error> {
        Self::new(format, grs.k, Structure::Points(grs))
    }

    /// The matrix must be whole rows of k symbols of the field.
    pub fn from_matrix(format: &T, k: usize, matrix: Vec<Symbol<T>>) -> Result<Self, Error> {
        Self::new(format, k, Structure::Matrix(matrix))
    }

    fn new(format: &T, k: usize, structure: Structure<Symbol<T>>) -> Result<Self, Error> {
        let encoder = match &structure {
            Structure::Points(grs) => with_list(grs.points.len(), |shards: &mut [usize]| {
                shards.iter_mut().enumerate().for_each(|(i, shard)| *shard = i);
                Map::between(format, grs, &shards[..k], &shards[k..], None)
            }),
            Structure::Matrix(matrix) => Map::dense(format, matrix.len() / k, k, matrix),
        }?;
        Ok(Self { structure, encoder, reach: Reach::default(), threads: Threads::Pool })
    }

    pub fn with_backend(self, backend: Backend) -> Self {
        let format = self.format().clone().with_backend(backend);
        let code = Self::new(&format, self.data_shards(), self.structure)
            .expect("whether a map can be built does not depend on the backend");
        Self { reach: self.reach, threads: self.threads, ..code }
    }

    pub fn format(&self) -> &T {
        self.encoder.format()
    }

    pub fn field(&self) -> &T::Field {
        self.format().field()
    }

    /// The points, if shard i is position i of a generalized Reed-Solomon code.
    pub fn grs(&self) -> Option<&Grs<Symbol<T>>> {
        match &self.structure {
            Structure::Points(grs) => Some(grs),
            Structure::Matrix(_) => None,
        }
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
