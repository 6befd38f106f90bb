//! Ranges of a file that are found in any order, in bounded memory.

use std::ops::Range;

use itertools::Itertools;

use super::format::Shape;
use crate::outcome::Ranges;

const MAX_CELLS: u64 = 1 << 20;

/// A flag for each sector or, in a long file, each run of sectors.
pub struct Marks {
    cells: Vec<bool>,
    cell_len: u64,
    file_len: u64,
}

impl Marks {
    pub fn new(shape: &Shape) -> Self {
        let cell_len =
            shape.file_len.div_ceil(MAX_CELLS).next_power_of_two().max(shape.sector as u64);
        let cells = vec![false; shape.file_len.div_ceil(cell_len) as usize];
        Self { cells, cell_len, file_len: shape.file_len }
    }

    /// Marks the sector that holds a byte, if the file is that long.
    pub fn mark(&mut self, offset: u64) {
        if offset < self.file_len {
            self.cells[(offset / self.cell_len) as usize] = true;
        }
    }

    /// What is marked, up to `end`.
    pub fn ranges(&self, end: u64) -> Ranges {
        let end = end.min(self.file_len);
        let bytes =
            |cell: u64| -> Range<u64> { cell * self.cell_len..end.min((cell + 1) * self.cell_len) };
        let mut ranges = Ranges::default();
        self.cells
            .iter()
            .positions(|&is_marked| is_marked)
            .for_each(|cell| ranges.push(bytes(cell as u64)));
        ranges
    }
}
