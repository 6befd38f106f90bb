//! Modification times, which are all that tells an edit from rot.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::format::Time;

const SECOND: i128 = 1_000_000_000;

impl Time {
    /// A system that keeps no times gives 1970.
    pub fn of(time: Option<SystemTime>) -> Self {
        let nanos = match time.unwrap_or(UNIX_EPOCH).duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        Self { seconds: nanos.div_euclid(SECOND) as i64, nanos: nanos.rem_euclid(SECOND) as u32 }
    }

    pub fn to_system(self) -> Option<SystemTime> {
        let whole = Duration::from_secs(self.seconds.unsigned_abs());
        let second = if self.seconds < 0 {
            UNIX_EPOCH.checked_sub(whole)
        } else {
            UNIX_EPOCH.checked_add(whole)
        };
        second?.checked_add(Duration::from_nanos(self.nanos.into()))
    }

    /// Whether this is the `recorded` time, perhaps less the digits that an archive or another file
    /// system has dropped.
    pub fn is_copy_of(self, recorded: Self) -> bool {
        let nanos = |time: Self| i128::from(time.seconds) * SECOND + i128::from(time.nanos);
        let (found, recorded) = (nanos(self), nanos(recorded));
        // A time that has passed through a floating-point number is a few hundred nanoseconds out.
        (found - recorded).abs() < 1000
            || (3..=9).any(|digits| found == recorded - recorded.rem_euclid(10i128.pow(digits)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_coarser_copy_is_the_same_time_and_a_later_write_is_not() {
        let recorded = Time { seconds: 100, nanos: 123_456_789 };
        let is_same = |seconds, nanos| Time { seconds, nanos }.is_copy_of(recorded);
        assert!(
            [0, 120_000_000, 123_456_000, 123_456_700, 123_456_900]
                .iter()
                .all(|&it| is_same(100, it))
        );
        assert!(!is_same(101, 0) && !is_same(99, 0) && !is_same(100, 124_000_000));
    }

    #[test]
    fn times_before_1970_come_back() {
        let time = UNIX_EPOCH - Duration::from_millis(1500);
        assert_eq!(Time::of(Some(time)), Time { seconds: -2, nanos: 500_000_000 });
        assert_eq!(Time::of(Some(time)).to_system(), Some(time));
    }
}
