//! What a search for corruption found.

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use super::tally::{Tally, push_range};

/// Keeps a log line under about a kilobyte.
const MAX_DISPLAYED: usize = 16;

/// The findings of [`locate`](crate::ReedSolomon::locate), [`correct`](crate::ReedSolomon::correct) or
/// [`salvage`](crate::ReedSolomon::salvage). Counts and offsets are in a shard's elements, which for a
/// wide code are bytes.
///
/// Its `Display` is one line, fit for a log: it describes up to 16 shards and 16 lost ranges, and counts
/// the rest. It starts with `clean` or `corrupt:` only if the [`margin`](Self::margin) is not zero.
///
/// ```
/// let code = rs_core::ReedSolomon::new(4, 2)?;
/// let report = code.locate(&[[1], [2], [9], [4], [69], [94]], &[])?;
/// assert_eq!((report.corrupt_shards(), report.margin()), (&[2][..], 0));
/// assert_eq!(
///     report.to_string(),
///     "corrupt, with no check left to confirm the repair: shard 2 (1 symbol in 0..1); 2 spare checks"
/// );
/// # Ok::<(), rs_core::Error>(())
/// ```
#[must_use]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    corrupt: Vec<usize>,
    damage: Vec<Damage>,
    lost: Vec<Range<usize>>,
    spare_checks: usize,
    margin: usize,
    joint: bool,
}

/// The damage in one shard. Many symbols in a short span suggest a bad sector, and a span of the whole
/// shard a bad disk or a stale copy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The shard's index in the stripe.
    pub shard: usize,
    /// How many of its symbols were wrong.
    pub symbols: usize,
    /// From the first wrong symbol to just past the last.
    pub span: Range<usize>,
}

impl Report {
    /// The shards that were present are sure to show any `detectable` wrong symbols in a column.
    pub(super) fn new(tally: Tally, spare_checks: usize, detectable: usize, joint: bool) -> Self {
        let damage: Vec<_> = tally.damage().collect();
        let corrupt = damage.iter().map(|damage| damage.shard).collect();
        let Tally { worst, lost, .. } = tally;
        let margin = if lost.is_empty() { detectable.saturating_sub(2 * worst) } else { 0 };
        Self { corrupt, damage, lost, spare_checks, margin, joint }
    }

    /// The report on no columns at all, to be [extended](Self::extend) at least once.
    pub(super) fn of_nothing() -> Self {
        Self::new(Tally::default(), usize::MAX, usize::MAX, false)
    }

    /// The same checks, on `len` units that were all given up.
    pub(super) fn with_all_lost(&self, len: usize) -> Self {
        let mut tally = Tally::default();
        tally.lose(0..len);
        Self::new(tally, self.spare_checks, 0, false)
    }

    /// Adds the report on a later part of the stripe, which starts at `origin`.
    pub(super) fn extend(&mut self, later: &Self, origin: usize) {
        let shifted = |range: &Range<usize>| origin + range.start..origin + range.end;
        for &Damage { shard, symbols, ref span } in &later.damage {
            match self.corrupt.binary_search(&shard) {
                Ok(at) => {
                    self.damage[at].symbols += symbols;
                    self.damage[at].span.end = shifted(span).end;
                }
                Err(at) => {
                    self.corrupt.insert(at, shard);
                    self.damage.insert(at, Damage { shard, symbols, span: shifted(span) });
                }
            }
        }
        later.lost.iter().for_each(|range| push_range(&mut self.lost, shifted(range)));
        self.spare_checks = self.spare_checks.min(later.spare_checks);
        self.margin = self.margin.min(later.margin);
        self.joint |= later.joint;
    }

    /// The corrupt shards, ascending. Missing shards are not among them. Scattered errors can name more
    /// than m.
    pub fn corrupt_shards(&self) -> &[usize] {
        &self.corrupt
    }

    /// The damage in each corrupt shard, in the same order.
    pub fn damage(&self) -> &[Damage] {
        &self.damage
    }

    /// The columns that [`salvage`](crate::ReedSolomon::salvage) left untouched, in every shard, as
    /// ascending ranges with gaps between them. Damage there is not counted against any shard.
    pub fn lost(&self) -> &[Range<usize>] {
        &self.lost
    }

    /// m less the missing shards. Zero means that the result was not checked. After
    /// [`correct_ranges`](crate::Codec::correct_ranges) it is the least of any column.
    ///
    /// With local groups or a caller's matrix it is also zero if a missing shard depends on one that none
    /// of those checks can see.
    pub fn spare_checks(&self) -> usize {
        self.spare_checks
    }

    /// The checks left over to confirm the worst column: d − 1 − missing − 2·errors there, or zero. It
    /// is zero if any column was [`lost`](Self::lost).
    ///
    /// The distance d is m + 1 for the layouts, globals + 2 with local groups, and a proven lower bound for
    /// a caller's matrix. With a margin, the result is wrong only if some column had more errors than the
    /// margin plus those found in the worst one. At zero, keep the old shards until a checksum has
    /// confirmed the new.
    pub fn margin(&self) -> usize {
        self.margin
    }

    /// Whether the findings come from [`Reach::Joint`](crate::Reach::Joint)'s view of the whole stripe,
    /// which is likely to be right, but not certain.
    pub fn used_joint_view(&self) -> bool {
        self.joint
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        if !self.lost.is_empty() {
            f.write_str("lost:")?;
            list(f, &self.lost, |f, range| write!(f, "{range:?}"))?;
            f.write_str("; elsewhere ")?;
        }
        f.write_str(match (self.damage.is_empty(), self.margin) {
            (true, _) if self.spare_checks == 0 => "unchecked",
            (true, _) if !self.lost.is_empty() => "no damage found",
            (false, _) if !self.lost.is_empty() => "corrupt:",
            (true, 0) => "unconfirmed",
            (true, _) => "clean",
            (false, 0) => "corrupt, with no check left to confirm the repair:",
            (false, _) => "corrupt:",
        })?;
        list(f, &self.damage, |f, Damage { shard, symbols, span }| {
            write!(f, "shard {shard} ({symbols} symbol{} in {span:?})", plural(*symbols))
        })?;
        write!(f, "; {} spare check{}", self.spare_checks, plural(self.spare_checks))?;
        if self.joint { f.write_str("; joint view") } else { Ok(()) }
    }
}

/// Writes the first `items`, each after a space, and counts the rest.
fn list<T>(
    f: &mut fmt::Formatter<'_>,
    items: &[T],
    write: impl Fn(&mut fmt::Formatter<'_>, &T) -> fmt::Result,
) -> fmt::Result {
    for (i, item) in items.iter().take(MAX_DISPLAYED).enumerate() {
        f.write_str(if i == 0 { " " } else { ", " })?;
        write(f, item)?;
    }
    match items.len().saturating_sub(MAX_DISPLAYED) {
        0 => Ok(()),
        more => write!(f, ", and {more} more"),
    }
}
