//! The results of a run, as they are saved in JSON.

use std::{fs, path::Path};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::{machine::Machine, race::Rounds, target::Outcome};

/// One run of the benchmarks.
#[derive(Debug, Serialize, Deserialize)]
pub struct Record {
    /// Where, and with which versions.
    pub machine: Machine,
    /// Every cell measured.
    pub cells: Vec<Measured>,
    /// Every target of the suites that ran.
    pub targets: Vec<Outcome>,
}

impl Record {
    /// Reads a saved run.
    ///
    /// # Errors
    /// If the file cannot be read or is not a record.
    pub fn read(path: &Path) -> Result<Self> {
        let read = || anyhow::Ok(serde_json::from_slice(&fs::read(path)?)?);
        read().with_context(|| format!("cannot read the saved run {}", path.display()))
    }
}

/// A figure from several passes, each of which gave the median of its rounds.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Estimate {
    /// The median pass.
    pub median: f64,
    /// The lowest pass.
    pub low: f64,
    /// The highest pass.
    pub high: f64,
}

impl Estimate {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        let last = values.len() - 1;
        let median = values[last / 2].midpoint(values[last.div_ceil(2)]);
        Self { median, low: values[0], high: values[last] }
    }
}

/// One contestant's results in one cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Score {
    /// The contestant.
    pub name: String,
    /// How it ran.
    pub note: String,
    /// Seconds a call.
    pub seconds: Estimate,
    /// The subject's speed over this contestant's, from times paired round by round.
    pub ratio: Estimate,
}

/// The results of one cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Measured {
    /// The cell's suite.
    pub suite: String,
    /// The cell's name, unique in its suite.
    pub name: String,
    /// Bytes of data a call, where that is a measure of the work.
    pub bytes: Option<usize>,
    /// The subject, then its rivals.
    pub scores: Vec<Score>,
}

impl Measured {
    /// Sums up one or more passes over a cell.
    pub fn new(suite: &str, name: &str, bytes: Option<usize>, passes: &[Rounds]) -> Self {
        let estimate = |of_round: &dyn Fn(&Rounds, usize) -> f64| {
            Estimate::of(passes.iter().map(|pass| {
                Estimate::of((0..pass.seconds[0].len()).map(|round| of_round(pass, round))).median
            }))
        };
        let scores = passes[0].entrants.iter().enumerate().map(|(at, entrant)| Score {
            name: entrant.name.clone(),
            note: entrant.note.clone(),
            seconds: estimate(&|pass, round| pass.seconds[at][round]),
            ratio: estimate(&|pass, round| pass.seconds[at][round] / pass.seconds[0][round]),
        });
        Self { suite: suite.into(), name: name.into(), bytes, scores: scores.collect() }
    }

    /// What the cell is about.
    pub fn subject(&self) -> &Score {
        &self.scores[0]
    }

    /// What it is compared with.
    pub fn rivals(&self) -> &[Score] {
        &self.scores[1..]
    }

    /// The rival of this name, if it ran.
    pub fn rival(&self, name: &str) -> Option<&Score> {
        self.rivals().iter().find(|rival| rival.name == name)
    }

    /// A contestant's speed in 10⁹ bytes of data a second.
    pub fn speed(&self, score: &Score) -> Option<f64> {
        self.bytes.map(|bytes| bytes as f64 / score.seconds.median / 1e9)
    }
}

#[cfg(test)]
impl Measured {
    /// A cell of one pass, from each contestant's seconds in each round.
    pub(crate) fn from_rounds(name: &str, contestants: &[(&str, &[f64])]) -> Self {
        let entrant = |name: &str| crate::race::Entrant { name: name.into(), note: String::new() };
        let (entrants, seconds) =
            contestants.iter().map(|(name, rounds)| (entrant(name), rounds.to_vec())).unzip();
        Self::new("suite", name, Some(1_000_000_000), &[Rounds { entrants, seconds }])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ratios_are_paired_before_the_median_is_taken() {
        let rounds: [(_, &[f64]); 2] = [("us", &[1.0, 2.0, 10.0]), ("them", &[2.0, 30.0, 20.0])];
        let cell = Measured::from_rounds("cell", &rounds);
        assert_eq!(cell.rival("them").unwrap().ratio.median, 2.0);
        assert_eq!(cell.speed(cell.subject()), Some(0.5));
    }
}
