//! Finding runs of bytes that look wiped, at any offset within sectors that have failed.

use std::ops::Range;

use itertools::Itertools;

/// Bytes are judged this many at a time. A fill pattern may be as long.
const CELL: usize = 16;

/// Sound data can look wiped too, and erasing it wastes checks. So the strict search comes first.
#[derive(Clone, Copy)]
pub enum Strictness {
    /// One value, for about the length of the smallest disk sector.
    Blank,
    /// One value or a short pattern, with stray bytes in it.
    Patterned,
}

impl Strictness {
    pub const ALL: [Self; 2] = [Self::Blank, Self::Patterned];

    fn is_flat(self, data: &[u8], cell: &Range<usize>) -> bool {
        let repeats = |period: usize| {
            let same = |at: &usize| at.checked_sub(period).is_some_and(|it| data[it] == data[*at]);
            cell.clone().filter(same).count()
        };
        match self {
            Self::Blank => data[cell.clone()].iter().all_equal(),
            // Each shorter period divides one of these.
            Self::Patterned => {
                [1].into_iter().chain(CELL / 2 + 1..=CELL).any(|it| 2 * repeats(it) > cell.len())
            }
        }
    }

    /// The shortest run, and the longest gap within one.
    fn lengths(self) -> (usize, usize) {
        match self {
            Self::Blank => (512 - 2 * CELL, 0),
            Self::Patterned => (8 * CELL, 2 * CELL),
        }
    }
}

/// The runs within `span` of `data`, in order.
pub fn find(data: &[u8], span: Range<usize>, strictness: Strictness) -> Vec<Range<usize>> {
    let (shortest, longest_gap) = strictness.lengths();
    let cells = span.clone().step_by(CELL).map(|start| start..span.end.min(start + CELL));
    let flat = cells.filter(|cell| strictness.is_flat(data, cell));
    let join = |a: Range<usize>, b: Range<usize>| {
        if b.start <= a.end + longest_gap { Ok(a.start..b.end) } else { Err((a, b)) }
    };
    flat.coalesce(join).filter(|run| run.len() >= shortest).collect()
}
