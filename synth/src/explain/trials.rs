//! Brief searches on changed copies of a system, to find what is in the way.

use super::Bounded;
use super::proofs::{Floors, out_of_reach, prove_impossible};
use super::suggestion::{Bound, Suggestion};
use crate::search::{Outcome, Search, Thoroughness};
use crate::{HostId, Progress, Robot, Schedule, Span, System, TaskId};

/// Bounds the time that an explanation takes. Past it, a conflict is left less than minimal, and
/// a suggested bound less than tight.
const MAX_TRIALS: u64 = 160;
/// A system with more tasks gets fewer trials in proportion, since each takes longer.
const MAX_TASKS_FOR_ALL_TRIALS: u64 = 100;
const MIN_TRIALS: u64 = 12;
/// The share of the trials that may go to narrowing down a conflict. The rest are for suggestions.
const CONFLICT_PERCENT: u64 = 44;
/// In a system of up to so many tasks, a full search has the last word on how tight a bound can be.
const MAX_TASKS_FOR_FULL_TRIALS: usize = 16;

/// Counts the searches that one explanation makes.
pub struct Trials<'a> {
    robot: &'a Robot,
    made: u64,
    allowed: u64,
    progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Trials<'a> {
    pub fn new(robot: &'a Robot, progress: &'a mut dyn FnMut(Progress)) -> Self {
        let tasks = (robot.details.len() as u64).max(MAX_TASKS_FOR_ALL_TRIALS);
        let allowed = (MAX_TRIALS * MAX_TASKS_FOR_ALL_TRIALS / tasks).max(MIN_TRIALS);
        Self { robot, made: 0, allowed, progress }
    }

    /// One trial, unless there are none left or it is sure to fail.
    fn search(&mut self, robot: Robot, thoroughness: Thoroughness) -> Option<Outcome> {
        if self.made >= self.allowed || prove_impossible(&robot).is_some() {
            return None;
        }
        self.made += 1;
        (self.progress)(Progress {
            stage: "looking for the cause",
            percent: self.made * 100 / self.allowed,
        });
        Some(Search::new(robot, thoroughness, &mut |_| {}).run())
    }

    /// One trial: a schedule for the robot as `change` leaves it.
    fn solve(&mut self, change: impl FnOnce(&mut Robot)) -> Option<Schedule> {
        let mut robot = self.robot.clone();
        change(&mut robot);
        self.search(robot, Thoroughness::Brief)?.ok()
    }

    /// One trial with every bound lifted but those of `kept`.
    fn solve_keeping(&mut self, kept: &[Bounded]) -> Option<Schedule> {
        let original = self.robot;
        self.solve(|robot| {
            Bounded::lift(robot, Bounded::all(original));
            for bounded in kept {
                *bounded.bound_in(robot) = bounded.bound(original);
            }
        })
    }

    /// The tasks that miss deadlines even with no bounds, or else a few bounds that fail alone.
    pub fn conflict(&mut self, closest: &Schedule) -> (Vec<TaskId>, Vec<Bounded>) {
        let robot = self.robot;
        let without_bounds = self.solve_keeping(&[]);
        if without_bounds.is_none() {
            let slack = |task: TaskId| closest.analysis().timing.tasks[task].slack();
            let least = (0..robot.details.len()).map(slack).min().unwrap_or_default();
            let is_late = |&task: &TaskId| slack(task) < Span::ZERO || slack(task) == least;
            return ((0..robot.details.len()).filter(is_late).collect(), Vec::new());
        }
        // The bounds with most to spare are the first to be let off.
        let mut bounds = Bounded::all(robot);
        bounds.sort_by_cached_key(|bounded| bounded.worst(robot, closest) - bounded.bound(robot));
        (Vec::new(), self.fewest_that_fail(bounds))
    }

    /// Drops batches of bounds, ever smaller, as long as the rest still cannot be met.
    fn fewest_that_fail(&mut self, mut bounds: Vec<Bounded>) -> Vec<Bounded> {
        let mut batch = bounds.len();
        while batch > 1 {
            batch = batch.div_ceil(2);
            let mut start = 0;
            while start < bounds.len() && self.made < self.allowed * CONFLICT_PERCENT / 100 {
                let rest =
                    [&bounds[..start], &bounds[(start + batch).min(bounds.len())..]].concat();
                let still_fails = !rest.is_empty() && self.solve_keeping(&rest).is_none();
                if still_fails {
                    bounds = rest;
                } else {
                    start += batch;
                }
            }
        }
        bounds.sort_unstable();
        bounds
    }

    /// Changes that give a schedule, for a conflict among these tasks or bounds.
    pub fn suggest(&mut self, tasks: &[TaskId], bounds: &[Bounded]) -> Vec<Suggestion> {
        let mut cores = None;
        for host in self.robot.system.host_ids() {
            cores = self.more_cores(host);
            if cores.is_some() {
                break;
            }
        }
        let period = match tasks.first() {
            Some(&task) => self.longer_period(task),
            None => None,
        };
        let looser = self.fewest_looser_bounds(bounds);
        [looser, cores, period].into_iter().flatten().collect()
    }

    /// One looser bound if that is enough, or else several.
    fn fewest_looser_bounds(&mut self, conflict: &[Bounded]) -> Option<Suggestion> {
        if conflict.is_empty() {
            return None;
        }
        for &bounded in conflict.iter().take(3) {
            if let Some(suggestion) = self.tightest_bounds(&[bounded]) {
                return Some(suggestion);
            }
        }
        let broken = self.broken_bounds(conflict);
        self.tightest_bounds(&broken).or_else(|| self.tightest_bounds(&Bounded::all(self.robot)))
    }

    /// Makes a trial of each value in turn, which `set` writes into the system.
    fn first_that_works<T: Copy>(
        &mut self,
        values: impl Iterator<Item = T>,
        set: impl Fn(&mut System, T),
    ) -> Option<T> {
        for value in values {
            let schedule = self.solve(|robot| set(&mut robot.system, value));
            if schedule.is_some() {
                return Some(value);
            }
        }
        None
    }

    fn more_cores(&mut self, host: HostId) -> Option<Suggestion> {
        let system = &self.robot.system;
        let least = (system.cores_of(host) + 1).max(system.utilisation_of(host).ceil() as usize);
        let set = |system: &mut System, cores| match host.checked_sub(1) {
            Some(index) => system.hosts[index].cores = cores,
            None => system.cores = cores,
        };
        let counts = (least..=system.tasks_on(host).count()).take(2);
        let cores = self.first_that_works(counts, set)?;
        Some(match system.host(host) {
            Some(host) => Suggestion::HostCores { host: host.name.clone(), cores },
            None => Suggestion::Cores(cores),
        })
    }

    /// Tries the periods that other tasks have, and then doubling its own.
    fn longer_period(&mut self, task: TaskId) -> Option<Suggestion> {
        let system = &self.robot.system;
        let spec = &system.tasks[task];
        // A tie or a trigger would carry the new period over to other tasks, or forbid it.
        let follows_another = spec.tied_to.is_some() || spec.trigger_edge().is_some();
        let follows_this = |other: TaskId| {
            system.tasks[other].tied_to == Some(task)
                || self
                    .robot
                    .trigger_edges(other)
                    .iter()
                    .any(|&edge| system.edges[edge].from == task)
        };
        if follows_another || (0..system.tasks.len()).any(follows_this) {
            return None;
        }
        let doubled = spec.period.max(system.cost(task)) * 2;
        let mut periods: Vec<Span> =
            system.tasks.iter().map(|other| other.period).chain([doubled]).collect();
        periods.retain(|&period| period > spec.period && period >= system.cost(task));
        periods.sort_unstable();
        periods.dedup();
        let set = |system: &mut System, period| system.tasks[task].period = period;
        let period_ns = self.first_that_works(periods.into_iter().take(4), set)?;
        Some(Suggestion::Period { task: spec.name.clone(), period_ns })
    }

    /// Those that are out of reach, and those that the closest schedule breaks without them.
    fn broken_bounds(&mut self, conflict: &[Bounded]) -> Vec<Bounded> {
        let (mut robot, mut broken) = (self.robot.clone(), out_of_reach(self.robot));
        Bounded::lift(&mut robot, broken.iter().copied());
        match self.search(robot, Thoroughness::Brief) {
            Some(Ok(_)) => {}
            Some(Err(closest)) => broken.extend(Bounded::in_doubt(&closest)),
            None => broken.extend(conflict),
        }
        broken.sort_unstable();
        broken.dedup();
        broken
    }

    /// Lifts these bounds, and then brings each in turn down as far as it will go.
    fn tightest_bounds(&mut self, lifted: &[Bounded]) -> Option<Suggestion> {
        let original = self.robot;
        let mut robot = original.clone();
        Bounded::lift(&mut robot, lifted.iter().copied());
        let mut schedule = self.search(robot.clone(), Thoroughness::Brief)?.ok()?;
        // Those that need not be looser are put back first, so that they stay as they are.
        let (kept, loosened): (Vec<Bounded>, Vec<Bounded>) = lifted
            .iter()
            .partition(|bounded| bounded.worst(&robot, &schedule) <= bounded.bound(original));
        for bounded in kept {
            *bounded.bound_in(&mut robot) = bounded.bound(original);
        }
        let mut bounds = Vec::new();
        for &bounded in &loosened {
            let max_age_ns = self.tightest_bound(&robot, bounded, &mut schedule)?;
            *bounded.bound_in(&mut robot) = max_age_ns;
            if max_age_ns > bounded.bound(original) {
                bounds.push(Bound { edge: bounded.name(original), max_age_ns });
            }
        }
        (!bounds.is_empty()).then_some(Suggestion::Bounds(bounds))
    }

    /// Bisects for the least bound that works, to two significant digits. `schedule` meets all
    /// bounds of `robot`, and ends as the one that meets this bound too.
    fn tightest_bound(
        &mut self,
        robot: &Robot,
        bounded: Bounded,
        schedule: &mut Schedule,
    ) -> Option<Span> {
        let stated = bounded.bound(self.robot);
        let least = Floors::new(robot).of(bounded).0.round_up(2).max(stated);
        let reached = |schedule: &Schedule| bounded.worst(robot, schedule).round_up(2).max(stated);
        let mut worked = Vec::new();
        let mut attempt = |bound: Span, thoroughness| {
            let mut tighter = robot.clone();
            *bounded.bound_in(&mut tighter) = bound;
            self.search(tighter, thoroughness)?.ok().inspect(|_| worked.push(bound))
        };
        let mut passes = vec![Thoroughness::Brief];
        if robot.details.len() <= MAX_TASKS_FOR_FULL_TRIALS {
            passes.push(Thoroughness::Full);
        }
        for thoroughness in passes {
            // The floor often works. A full search seldom gains even one step, so it tries that first.
            let one_step_less = -(Span::TICK - reached(schedule)).round_up(2);
            let mut next = if thoroughness == Thoroughness::Brief { least } else { one_step_less };
            let mut open = least;
            while open <= next && next < reached(schedule) {
                match attempt(next, thoroughness) {
                    Some(found) => *schedule = found,
                    None => open = (next + Span::TICK).round_up(2),
                }
                let middle = ((open + reached(schedule)) / 2).round_up(2);
                next = if middle < reached(schedule) { middle } else { open };
            }
        }
        // The search must find a schedule again when it is given just this bound.
        let tightest = reached(schedule);
        let looser = std::iter::successors(Some(tightest), |&bound| {
            Some((bound + bound / 16 + Span::TICK).round_up(2))
        });
        for bound in looser.take(4) {
            if let Some(found) =
                attempt(bound, Thoroughness::Brief).or_else(|| attempt(bound, Thoroughness::Full))
            {
                *schedule = found;
                break;
            }
        }
        // With no trial left to say otherwise, the schedule at hand shows that the bound can hold.
        worked.into_iter().min().or((self.made >= self.allowed).then_some(tightest))
    }
}
