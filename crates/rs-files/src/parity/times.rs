//! Modification times, which are all that tells an edit from rot.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::format::Time;

const SECOND: i128 = 1_000_000_000;
/// Every time zone is a whole number of these from every other, and at most 26 hours.
const QUARTER_HOUR: i128 = 900 * SECOND;
const MAX_QUARTERS: i128 = 26 * 4;

impl Time {
    /// A system that keeps no times gives 1970.
    pub(crate) fn of(time: Option<SystemTime>) -> Self {
        let nanos = match time.unwrap_or(UNIX_EPOCH).duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        Self { seconds: nanos.div_euclid(SECOND) as i64, nanos: nanos.rem_euclid(SECOND) as u32 }
    }

    pub(crate) fn to_system(self) -> Option<SystemTime> {
        let whole = Duration::from_secs(self.seconds.unsigned_abs());
        let second = if self.seconds < 0 {
            UNIX_EPOCH.checked_sub(whole)
        } else {
            UNIX_EPOCH.checked_add(whole)
        };
        second?.checked_add(Duration::from_nanos(self.nanos.into()))
    }

    /// Whether this is the `recorded` time, as an archive or another file system may have kept it:
    /// rounded either way, to as much as FAT's even seconds, and read back in another time zone.
    pub(crate) fn is_copy_of(self, recorded: Self) -> bool {
        let nanos = |time: Self| i128::from(time.seconds) * SECOND + i128::from(time.nanos);
        let (found, difference) = (nanos(self), nanos(self) - nanos(recorded));
        let quarters = (difference + QUARTER_HOUR / 2).div_euclid(QUARTER_HOUR);
        let error = (difference - quarters * QUARTER_HOUR).abs();
        let mut units = (3..=9).map(|digits| 10i128.pow(digits)).chain([2 * SECOND]);
        // A time that has passed through a floating-point number is a few hundred nanoseconds out.
        quarters.abs() <= MAX_QUARTERS
            && (error < 1000 || units.any(|unit| found % unit == 0 && error < unit))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_or_shifted_copy_is_the_same_time_and_a_later_write_is_not() {
        let recorded = Time { seconds: 101, nanos: 123_456_789 };
        for zone in [0i64, 900, -3600, 20_700, 26 * 3600, -26 * 3600] {
            let is_same =
                |seconds, nanos| Time { seconds: seconds + zone, nanos }.is_copy_of(recorded);
            for nanos in [0, 120_000_000, 130_000_000, 123_456_000, 123_456_700, 123_456_900] {
                assert!(is_same(101, nanos), "{zone} {nanos}");
            }
            assert!(is_same(100, 0) && is_same(102, 0));
            assert!(!is_same(99, 0) && !is_same(103, 0) && !is_same(104, 0));
            assert!(!is_same(101, 124_000_001) && !is_same(102, 123_456_789));
        }
        for shift in [600, 26 * 3600 + 900, -27 * 3600] {
            assert!(!Time { seconds: 101 + shift, ..recorded }.is_copy_of(recorded));
        }
    }

    #[test]
    fn times_before_1970_come_back() {
        let time = UNIX_EPOCH - Duration::from_millis(1500);
        assert_eq!(Time::of(Some(time)), Time { seconds: -2, nanos: 500_000_000 });
        assert_eq!(Time::of(Some(time)).to_system(), Some(time));
    }
}
