//! Speed targets, and whether a run met them.

use std::{fmt, time::Duration};

use serde::{Deserialize, Serialize};

use crate::record::Measured;

/// What is asked of the subject, beside the fastest of a target's rivals in each cell.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Goal {
    /// At least this many times the speed, as the geometric mean over the cells.
    MeanSpeed(f64),
    /// At least this many times the speed, in every cell.
    Speed(f64),
    /// At most this many times the time, in every cell.
    Time(f64),
    /// At most this many milliseconds a call, in every cell. It takes no rival.
    Millis(f64),
}

impl Goal {
    /// The goal that no call takes longer than `limit`.
    pub fn within(limit: Duration) -> Self {
        Self::Millis(limit.as_secs_f64() * 1e3)
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&match self {
            Self::MeanSpeed(least) => format!("mean >= {least}"),
            Self::Speed(least) => format!(">= {least}"),
            Self::Time(most) => format!("time <= {most}"),
            Self::Millis(most) => format!("<= {most} ms"),
        })
    }
}

/// A goal over some cells of one suite.
pub struct Target {
    what: String,
    goal: Goal,
    rivals: Vec<&'static str>,
    cells: Vec<String>,
}

/// How a target fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// Measured in full, and reached.
    Met,
    /// Measured in full, and not reached.
    Missed,
    /// A cell or a rival did not run.
    Skipped,
}

/// A target and its measurement.
#[derive(Debug, Serialize, Deserialize)]
pub struct Outcome {
    /// What is compared with what.
    pub what: String,
    /// What is asked.
    pub goal: Goal,
    /// The figure to hold against the goal, unless the target was skipped.
    pub measured: Option<f64>,
    /// The verdict.
    pub status: Status,
    /// The worst cell, or the reason for skipping.
    pub detail: String,
}

impl Target {
    /// A target over the cells of these names.
    pub fn new(
        what: &str,
        goal: Goal,
        rivals: &[&'static str],
        cells: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        let cells = cells.into_iter().map(|cell| cell.to_string()).collect();
        Self { what: what.into(), goal, rivals: rivals.to_vec(), cells }
    }

    /// Two targets over the same cells: the least `mean` speed, and the `least` in any cell.
    pub fn mean_and_least(
        what: &str,
        (mean, least): (f64, f64),
        rivals: &[&'static str],
        cells: &[impl ToString],
    ) -> [Self; 2] {
        let names = || cells.iter().map(ToString::to_string);
        [Goal::MeanSpeed(mean), Goal::Speed(least)]
            .map(|goal| Self::new(what, goal, rivals, names()))
    }

    /// Whether any of its cells is among `results`.
    pub fn concerns(&self, results: &[Measured]) -> bool {
        results.iter().any(|result| self.cells.contains(&result.name))
    }

    /// Holds a suite's results against the goal.
    pub fn judge(&self, results: &[Measured]) -> Outcome {
        let outcome = |measured, status, detail| Outcome {
            what: self.what.clone(),
            goal: self.goal,
            measured,
            status,
            detail,
        };
        let ratios: Result<Vec<_>, _> =
            self.cells.iter().map(|cell| self.ratio(cell, results)).collect();
        let ratios = match ratios {
            Ok(ratios) => ratios,
            Err(absent) => return outcome(None, Status::Skipped, format!("{absent} did not run")),
        };
        let (worst, cell) = (ratios.iter().copied().zip(&self.cells))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("a target has a cell");
        let (measured, met) = match self.goal {
            Goal::MeanSpeed(least) => {
                let mean = (ratios.iter().map(|r| r.ln()).sum::<f64>() / ratios.len() as f64).exp();
                (mean, mean >= least)
            }
            Goal::Speed(least) => (worst, worst >= least),
            Goal::Time(most) | Goal::Millis(most) => (worst.recip(), worst.recip() <= most),
        };
        let detail = if ratios.len() > 1 { format!("worst: {cell}") } else { String::new() };
        outcome(Some(measured), if met { Status::Met } else { Status::Missed }, detail)
    }

    /// The ratio in one cell to the fastest rival, or under [`Goal::Millis`] to a call of one
    /// millisecond. The error is the name of what is absent.
    fn ratio<'a>(&self, name: &'a str, results: &[Measured]) -> Result<f64, &'a str> {
        let cell = results.iter().find(|cell| cell.name == name).ok_or(name)?;
        if let Goal::Millis(_) = self.goal {
            return Ok(1e-3 / cell.subject().seconds.median);
        }
        self.rivals.iter().try_fold(f64::INFINITY, |least, &rival| {
            Ok(least.min(cell.rival(rival).ok_or(rival)?.ratio.median))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge(goal: Goal, rivals: &[&'static str], cells: &[&str]) -> (Status, Option<f64>) {
        let results = [
            Measured::from_rounds("wide", &[("us", &[1.0]), ("a", &[8.0]), ("b", &[9.0])]),
            Measured::from_rounds("narrow", &[("us", &[1.0]), ("a", &[3.0]), ("b", &[0.5])]),
        ];
        let outcome = Target::new("", goal, rivals, cells).judge(&results);
        (outcome.status, outcome.measured.map(|value| (value * 100.0).round() / 100.0))
    }

    #[test]
    fn goals_are_held_against_the_fastest_rival_of_each_cell() {
        let both = |goal| judge(goal, &["a", "b"], &["wide", "narrow"]);
        assert_eq!(both(Goal::MeanSpeed(1.9)), (Status::Met, Some(2.0)));
        assert_eq!(both(Goal::MeanSpeed(2.1)), (Status::Missed, Some(2.0)));
        assert_eq!(both(Goal::Speed(0.5)), (Status::Met, Some(0.5)));
        assert_eq!(both(Goal::Speed(0.95)), (Status::Missed, Some(0.5)));
        assert_eq!(both(Goal::Time(2.0)), (Status::Met, Some(2.0)));
        assert_eq!(both(Goal::Time(1.5)), (Status::Missed, Some(2.0)));
    }

    #[test]
    fn a_limit_in_milliseconds_needs_no_rival() {
        assert_eq!(judge(Goal::Millis(1001.0), &[], &["wide"]), (Status::Met, Some(1000.0)));
        assert_eq!(judge(Goal::Millis(999.0), &[], &["wide"]), (Status::Missed, Some(1000.0)));
    }

    #[test]
    fn an_absent_cell_or_rival_skips_the_target() {
        assert_eq!(judge(Goal::Speed(1.0), &["a", "c"], &["wide"]), (Status::Skipped, None));
        assert_eq!(judge(Goal::Speed(1.0), &["a"], &["wide", "other"]), (Status::Skipped, None));
    }
}
