//! What varies from run to run: times, phases and the scheduler.

use std::collections::HashMap;

use freshness_synth::{Span, TaskId};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Who gets the cores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheduler {
    /// All ready jobs share them equally.
    Fair,
    /// A job that has started keeps its core.
    FirstComeFirstServed,
    /// Each task has a fixed priority, drawn at random.
    RandomPriorities,
    /// The jobs with the earliest deadlines.
    Edf,
    /// The jobs with the highest of the levels that the gates set.
    Levels,
}

/// How execution and delivery times are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Times {
    /// Mostly the shortest or the longest, where bounds are reached.
    Extreme,
    /// Evenly from the shortest to the typical, and one time in a hundred from there to the longest.
    Realistic,
}

/// The conditions of one run.
pub struct World {
    pub(crate) scheduler: Scheduler,
    pub(crate) times: Times,
    pub(crate) random: Pcg64Mcg,
    seed: u64,
    /// For each kind of time of each task or edge, how often it is at its longest.
    leanings: HashMap<(&'static str, usize), f64>,
}

impl World {
    /// Equal arguments give equal runs.
    pub fn new(seed: u64, scheduler: Scheduler, times: Times) -> Self {
        Self {
            scheduler,
            times,
            random: Pcg64Mcg::seed_from_u64(seed),
            seed,
            leanings: HashMap::new(),
        }
    }

    /// A time of some `kind` for one task or edge, from its shortest, typical and longest.
    pub(crate) fn draw(
        &mut self,
        kind: &'static str,
        of: usize,
        [least, typical, most]: [Span; 3],
    ) -> Span {
        let random = &mut self.random;
        let (from, to) = match self.times {
            Times::Realistic if random.random_ratio(1, 100) => (typical, most),
            Times::Realistic => (least, typical),
            Times::Extreme if random.random_ratio(1, 8) => (least, most),
            Times::Extreme => {
                let draw_leaning =
                    || *[0.0, 0.1, 0.5, 0.5, 0.9, 1.0].choose(random).unwrap_or(&0.5);
                let leaning = *self.leanings.entry((kind, of)).or_insert_with(draw_leaning);
                return if random.random_bool(leaning) { most } else { least };
            }
        };
        Span::nanos(random.random_range(from.as_nanos()..=to.as_nanos()))
    }

    /// Where the clock of a task has its zero.
    pub(crate) fn phase(&mut self, task: TaskId, cycle: Span) -> Span {
        if self.times == Times::Extreme {
            // Often just beside another task's release, as times are mostly round.
            let grain = Span::micros(500);
            let round = grain * self.random.random_range(0..cycle.div_ceil(grain));
            return round + Span::nanos(self.random.random_range(-1..=1));
        }
        // Each task steps by an irrational share from seed to seed, which covers all phases between
        // any two more evenly than chance does.
        let is_prime = |number: &u64| (2..*number).all(|divisor| !number.is_multiple_of(divisor));
        let step = ((2..).filter(is_prime).nth(task).unwrap_or(2) as f64).sqrt();
        Span::nanos((((self.seed + 1) as f64 * step).fract() * cycle.as_nanos() as f64) as i64)
    }
}
