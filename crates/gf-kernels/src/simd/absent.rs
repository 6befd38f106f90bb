//! Stands in for the vector backends where they are switched off or the target has none.

use crate::backend::{Entry, Slot};
use crate::compiled::Source;
use crate::field::Logarithms;
use crate::field::basis::Basis;
use crate::kernel::prime::PrimeSlot;
use crate::kernel::product::unrolled::Kernel;
use crate::{BinaryField, Gf256};

pub const ENTRIES: [Entry; 0] = [];
pub const GF256: [Slot<Gf256>; 0] = [];
pub const BINARY: [Slot<BinaryField>; 0] = [];
pub const PRIME: [[PrimeSlot; 2]; 0] = [];

#[allow(clippy::extra_unused_type_parameters, reason = "it has the signature of the others")]
pub fn compiled<S: Source>(_backend: usize) -> Option<&'static Kernel> {
    None
}

pub struct ByteTables;

impl ByteTables {
    pub const fn new(_: u32, _: &Basis, _: Logarithms<'_>) -> Self {
        Self
    }
}

pub struct PairTables;

impl PairTables {
    pub fn new(_: Logarithms<'_>) -> Self {
        Self
    }
}

/// The index of the entry that is this far from the fastest. The entries are in that order on every processor.
pub fn ranked(rank: usize) -> usize {
    rank
}
