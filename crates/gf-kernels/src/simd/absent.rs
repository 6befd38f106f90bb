//! Stands in for the vector backends where they are switched off or the target has none.

use crate::backend::Entry;

pub static ENTRIES: [Entry; 0] = [];

pub struct Tables;

impl Tables {
    pub const fn new(_polynomial: u32) -> Self {
        Self
    }
}
