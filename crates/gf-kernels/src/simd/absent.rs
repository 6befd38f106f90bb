//! Stands in for the vector backends where they are switched off or the target has none.

use crate::backend::Entry;
use crate::field::Logarithms;
use crate::field::basis::Basis;

pub static ENTRIES: [Entry; 0] = [];

pub struct ByteTables;

impl ByteTables {
    pub const fn new(_: u32, _: &Basis, _: Logarithms<'_>) -> Self {
        Self
    }
}
