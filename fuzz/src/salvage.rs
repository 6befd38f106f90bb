//! What `salvage` must leave, for narrow and wide codes alike.

use std::ops::Range;

use rs_core::Report;

/// A stripe as it was stored, as `salvage` got it, and as `salvage` left it.
pub struct Salvaged<'a, S> {
    pub original: &'a [Vec<S>],
    pub before: &'a [Vec<S>],
    pub after: &'a [Vec<S>],
}

impl<S: Eq> Salvaged<'_, S> {
    /// Each run of `run` units is given up whole and untouched, or not at all. One that `is_mendable` is
    /// restored.
    pub fn assert_fits(
        &self,
        report: &Report,
        run: usize,
        is_mendable: impl Fn(Range<usize>) -> bool,
    ) {
        let len = self.original[0].len();
        let lost = report.lost();
        assert!(lost.windows(2).all(|pair| pair[0].end < pair[1].start), "{lost:?}");
        assert!(lost.is_empty() || report.margin() == 0, "{report}");
        for range in lost {
            let is_cut = |at: usize| at.is_multiple_of(run) || at == len;
            assert!(is_cut(range.start) && is_cut(range.end) && range.end <= len, "{lost:?}");
        }
        for range in (0..len).step_by(run).map(|start| start..len.min(start + run)) {
            let is_as = |other: &[Vec<S>]| {
                self.after.iter().zip(other).all(|(a, b)| a[range.clone()] == b[range.clone()])
            };
            let is_lost = lost.iter().any(|lost| lost.contains(&range.start));
            assert!(!is_lost || is_as(self.before), "wrote in {range:?}: {report}");
            if is_mendable(range.clone()) {
                assert!(!is_lost && is_as(self.original), "did not mend {range:?}: {report}");
            }
        }
    }
}
