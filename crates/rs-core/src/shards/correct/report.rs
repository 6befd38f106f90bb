//! What a search for corruption found.

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

/// Keeps a log line under about a kilobyte.
const MAX_DISPLAYED: usize = 16;

/// The findings of [`locate`](crate::ReedSolomon::locate) or [`correct`](crate::ReedSolomon::correct).
/// Its `Display` is one line, fit for a log: it describes up to 16 shards, and counts the rest.
///
/// ```
/// let code = rs_core::ReedSolomon::new(4, 2)?;
/// let report = code.locate(&[[1], [2], [9], [4], [69], [94]], &[])?;
/// assert_eq!(report.to_string(), "corrupt: shard 2 (1 symbol in 0..1); 2 spare checks");
/// # Ok::<(), rs_core::Error>(())
/// ```
#[must_use]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    corrupt: Vec<usize>,
    damage: Vec<Damage>,
    spare_checks: usize,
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
    pub(super) fn new(tally: Tally, spare_checks: usize, joint: bool) -> Self {
        let Tally(damage) = tally;
        Self { corrupt: damage.iter().map(|d| d.shard).collect(), damage, spare_checks, joint }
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

    /// m less the missing shards. Zero means that nothing was checked.
    pub fn spare_checks(&self) -> usize {
        self.spare_checks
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
        if self.damage.is_empty() {
            f.write_str(if self.spare_checks == 0 { "unchecked" } else { "clean" })?;
        }
        for (i, Damage { shard, symbols, span }) in
            self.damage.iter().take(MAX_DISPLAYED).enumerate()
        {
            let lead = if i == 0 { "corrupt:" } else { "," };
            write!(f, "{lead} shard {shard} ({symbols} symbol{} in {span:?})", plural(*symbols))?;
        }
        if self.damage.len() > MAX_DISPLAYED {
            write!(f, ", and {} more", self.damage.len() - MAX_DISPLAYED)?;
        }
        write!(f, "; {} spare check{}", self.spare_checks, plural(self.spare_checks))?;
        if self.joint { f.write_str("; joint view") } else { Ok(()) }
    }
}

/// Damage as it is counted, in order of shard.
#[derive(Default)]
pub(super) struct Tally(Vec<Damage>);

impl Tally {
    /// Counts the positions at which two runs of `shard`, from `offset` on, differ.
    pub fn compare<S: Copy + Eq>(&mut self, shard: usize, offset: usize, a: &[S], b: &[S]) {
        if a == b {
            return;
        }
        // Byte-wide counters over short blocks let the compiler count a vector at a time.
        const BLOCK: usize = 192;
        let count = |a: &[S], b: &[S]| {
            a.iter().zip(b).fold(0u8, |same, (a, b)| same.wrapping_add((a == b).into()))
        };
        let ((a_blocks, a_rest), (b_blocks, b_rest)) =
            (a.as_chunks::<BLOCK>(), b.as_chunks::<BLOCK>());
        let (mut symbols, mut first, mut last) = (0, usize::MAX, 0);
        let mut note = |block: usize, differing: usize| {
            if differing > 0 {
                symbols += differing;
                (first, last) = (first.min(block * BLOCK), block * BLOCK);
            }
        };
        for (block, (a, b)) in a_blocks.iter().zip(b_blocks).enumerate() {
            note(block, BLOCK - usize::from(count(a, b)));
        }
        note(a_blocks.len(), a_rest.len() - usize::from(count(a_rest, b_rest)));
        let differs = |&i: &usize| a[i] != b[i];
        let start = (first..a.len()).find(differs).unwrap_or(first);
        let end = (last..a.len().min(last + BLOCK)).rfind(differs).unwrap_or(last) + 1;
        self.add(Damage { shard, symbols, span: offset + start..offset + end });
    }

    fn add(&mut self, new: Damage) {
        match self.0.binary_search_by_key(&new.shard, |damage| damage.shard) {
            Ok(i) => {
                let old = &mut self.0[i];
                old.symbols += new.symbols;
                old.span = old.span.start.min(new.span.start)..old.span.end.max(new.span.end);
            }
            Err(i) => self.0.insert(i, new),
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        other.0.into_iter().for_each(|damage| self.add(damage));
        self
    }
}
