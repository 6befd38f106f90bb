//! Choosing which rows of a stripe to erase.
//!
//! An erased row costs one check in every column. A row left in costs two, but only in the columns
//! where it is wrong. So a wiped sector is best erased, and one with a few wrong bytes left in.

use std::ops::Range;

use itertools::Itertools;

/// The evidence against a row, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    None,
    /// Its checksum fails.
    Failed,
    /// So do those of its neighbours, as in a burst.
    InBurst,
    /// It fails, and looks wiped.
    Blank,
    /// It is known to hold nothing.
    Missing,
}

/// The doubt about each of some rows that lie end to end.
pub struct Doubts {
    rows: Vec<Doubt>,
    row_len: usize,
}

impl Doubts {
    pub fn new(rows: usize, row_len: usize) -> Self {
        Self { rows: vec![Doubt::None; rows], row_len }
    }

    /// Casts doubt on every row that holds any of `bytes`.
    pub fn cast(&mut self, bytes: Range<usize>, doubt: Doubt) {
        let rows = self.rows.iter_mut().take(bytes.end.div_ceil(self.row_len));
        rows.skip(bytes.start / self.row_len).for_each(|row| *row = doubt.max(*row));
    }

    fn at_least(&self, doubt: Doubt) -> impl Iterator<Item = usize> {
        self.rows.iter().positions(move |&row| row >= doubt)
    }

    /// Each level of doubt that would erase a different set of rows, with the size of that set.
    fn levels(&self) -> Vec<(Doubt, usize)> {
        let levels = [Doubt::Failed, Doubt::InBurst, Doubt::Blank, Doubt::Missing].into_iter();
        levels
            .map(|level| (level, self.at_least(level).count()))
            .dedup_by(|a, b| a.1 == b.1)
            .collect()
    }
}

/// Rows to erase.
pub struct Guess {
    pub erased: Vec<usize>,
    /// Other data rows, each with some bytes of it that are to be erased too.
    pub parts: Vec<(usize, Range<usize>)>,
    /// Whether no row that is left in is doubted.
    pub is_complete: bool,
}

/// The guesses that erase at most `checks` rows, with the most first. Data and parity lie in different
/// files, which may have different kinds of damage.
pub fn guesses(data: &Doubts, parity: &Doubts, checks: usize) -> Vec<Guess> {
    let pairs = data.levels().into_iter().cartesian_product(parity.levels());
    let guess = |((of_data, _), (of_parity, _))| {
        let parity = parity.at_least(of_parity).map(|row| data.rows.len() + row);
        Guess {
            erased: data.at_least(of_data).chain(parity).collect(),
            parts: Vec::new(),
            is_complete: of_data == Doubt::Failed && of_parity == Doubt::Failed,
        }
    };
    let affordable = pairs.filter(|(data, parity)| data.1 + parity.1 <= checks);
    affordable.sorted_by_key(|(data, parity)| checks - data.1 - parity.1).map(guess).collect()
}

impl Guess {
    /// Also erases some `runs` of the data. `None` if that adds nothing, or more than the checks allow.
    pub fn and(&self, runs: &[Range<usize>], row_len: usize, checks: usize) -> Option<Self> {
        let parts_of = |run: &Range<usize>| {
            let Range { start, end } = *run;
            (start / row_len..end.div_ceil(row_len)).map(move |row| {
                let at = row * row_len;
                (row, start.saturating_sub(at)..row_len.min(end - at))
            })
        };
        let is_new = |(row, _): &(usize, _)| self.erased.binary_search(row).is_err();
        let parts = runs.iter().flat_map(parts_of).filter(is_new).collect_vec();
        let rows = parts.iter().map(|(_, part)| part.len()).sum::<usize>().div_ceil(row_len);
        (rows > 0 && self.erased.len() + rows <= checks).then(|| Self {
            erased: self.erased.clone(),
            parts,
            is_complete: false,
        })
    }

    /// Whether a decoding means anything with no checksum to confirm it. With under two checks left
    /// over, any errors that remain would go unmended or unseen.
    pub fn stands_alone(&self, checks: usize) -> bool {
        self.is_complete || self.erased.len() + 2 <= checks
    }
}
