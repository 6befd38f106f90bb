//! Contestants that do one job on the same buffers, timed in short interleaved rounds.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use testkit::Random;

/// The usual turn of a contestant: long beside the clock, short beside a noisy neighbour.
const TURN: Duration = Duration::from_millis(1);
/// A call longer than this warms the caches by itself.
const SELF_WARMING: Duration = Duration::from_millis(10);
const MIN_ROUNDS: usize = 3;
/// If a contestant's call takes longer than this, the calls that find that out are the only round.
const TOO_SLOW_TO_REPEAT: Duration = Duration::from_secs(1);

/// Times a contestant's calls, leaving out whatever it does around them.
pub struct Clock {
    calls: u64,
    elapsed: Duration,
}

impl Clock {
    fn new(calls: u64) -> Self {
        Self { calls, elapsed: Duration::ZERO }
    }

    /// Runs `call` once for each call, with a clock on which it times its one job.
    pub fn each(&mut self, mut call: impl FnMut(&mut Self)) {
        for _ in 0..self.calls {
            let mut one = Self::new(1);
            call(&mut one);
            self.elapsed += one.elapsed;
        }
    }

    /// Times `call`, run back to back.
    pub fn time<T>(&mut self, mut call: impl FnMut() -> T) {
        let start = Instant::now();
        for _ in 0..self.calls {
            black_box(call());
        }
        self.elapsed = start.elapsed();
    }

    /// Times `call`, with an untimed `prepare` before each.
    pub fn time_after<S: ?Sized, T>(
        &mut self,
        state: &mut S,
        mut prepare: impl FnMut(&mut S),
        mut call: impl FnMut(&mut S) -> T,
    ) {
        self.each(|clock| {
            prepare(state);
            clock.time(|| call(state));
        });
    }
}

/// Who runs, and how.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entrant {
    /// The name by which targets refer to it.
    pub name: String,
    /// What a reader should know, such as the route taken.
    pub note: String,
}

/// One call of a contestant, for a check to make.
pub type Call<'a, S> = &'a mut dyn FnMut(&mut S);
type Run<S> = Box<dyn FnMut(&mut S, &mut Clock)>;

/// The contestants of one cell and the buffers `S` that they share. The first to enter is the
/// subject, and the others are its rivals.
pub struct Race<S> {
    /// The shared buffers.
    pub state: S,
    /// How long a contestant runs in one round.
    pub turn: Duration,
    entrants: Vec<Entrant>,
    runs: Vec<Run<S>>,
}

impl<S: 'static> Race<S> {
    /// A race with nobody in it yet.
    pub fn new(state: S) -> Self {
        Self { state, turn: TURN, entrants: Vec::new(), runs: Vec::new() }
    }

    /// Adds a contestant, once `check` has called it and found its output right.
    ///
    /// # Errors
    /// If `check` returns false.
    pub fn enter(
        &mut self,
        name: &str,
        note: &str,
        check: impl FnOnce(&mut S, Call<S>) -> bool,
        mut run: impl FnMut(&mut S, &mut Clock) + 'static,
    ) -> Result<()> {
        let mut once = |state: &mut S| run(state, &mut Clock::new(1));
        ensure!(check(&mut self.state, &mut once), "{name} gave a wrong result");
        self.entrants.push(Entrant { name: name.into(), note: note.into() });
        self.runs.push(Box::new(run));
        Ok(())
    }
}

/// A race over any buffers.
pub trait Timed {
    /// The subject, then its rivals.
    fn entrants(&self) -> &[Entrant];

    /// How long a contestant runs in one round.
    fn turn(&self) -> Duration;

    /// The time that one contestant takes for `calls` calls.
    fn time(&mut self, entrant: usize, calls: u64) -> Duration;

    /// Runs rounds for about `budget`, each in a new order.
    fn rounds(&mut self, budget: Duration) -> Rounds {
        let count = self.entrants().len();
        let costs: Vec<Duration> = (0..count).map(|entrant| self.cost(entrant)).collect();
        if costs.iter().any(|&cost| cost > TOO_SLOW_TO_REPEAT) {
            let seconds = costs.iter().map(|cost| vec![cost.as_secs_f64()]).collect();
            return Rounds { entrants: self.entrants().to_vec(), seconds };
        }
        let mut seconds = vec![Vec::new(); count];
        let mut random = Random::new(std::process::id().into());
        let start = Instant::now();
        while seconds[0].len() < MIN_ROUNDS || start.elapsed() < budget {
            for entrant in random.distinct(count, count) {
                let calls = (self.turn().div_duration_f64(costs[entrant]) as u64).max(1);
                if costs[entrant] < SELF_WARMING {
                    // Nobody should pay for the state in which the last contestant left the caches.
                    self.time(entrant, calls.div_ceil(4));
                }
                seconds[entrant].push(self.time(entrant, calls).as_secs_f64() / calls as f64);
            }
        }
        Rounds { entrants: self.entrants().to_vec(), seconds }
    }

    /// Roughly how long one call takes.
    fn cost(&mut self, entrant: usize) -> Duration {
        let mut calls = 1;
        loop {
            let elapsed = self.time(entrant, calls);
            if elapsed >= TURN / 2 {
                return elapsed.div_f64(calls as f64).max(Duration::from_nanos(1));
            }
            calls *= 2;
        }
    }
}

impl<S> Timed for Race<S> {
    fn entrants(&self) -> &[Entrant] {
        &self.entrants
    }

    fn turn(&self) -> Duration {
        self.turn
    }

    fn time(&mut self, entrant: usize, calls: u64) -> Duration {
        let mut clock = Clock::new(calls);
        self.runs[entrant](&mut self.state, &mut clock);
        clock.elapsed
    }
}

/// The raw times of one race.
#[derive(Debug, Serialize, Deserialize)]
pub struct Rounds {
    /// The subject, then its rivals.
    pub entrants: Vec<Entrant>,
    /// Seconds a call, by entrant and then by round.
    pub seconds: Vec<Vec<f64>>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_contestant_cannot_enter() {
        let gives_seven = |value: &mut u8, call: Call<u8>| {
            call(value);
            *value == 7
        };
        let mut race = Race::new(0);
        race.enter("right", "", gives_seven, |value, clock| clock.time(|| *value = 7)).unwrap();
        let wrong = race.enter("wrong", "", gives_seven, |value, clock| clock.time(|| *value = 8));
        assert_eq!(wrong.unwrap_err().to_string(), "wrong gave a wrong result");
        assert_eq!(race.entrants().len(), 1);
    }
}
