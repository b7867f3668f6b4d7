//! Brief searches on changed copies of a system, to find what is in the way.
//!
//! Every search begins as a brief one does, so it finds again whatever a trial has found.

use super::suggestion::{LooserBound, Suggestion};
use crate::proofs::{Floors, prove_impossible};
use crate::search::{Goal, search};
use crate::verify::UNBOUNDED;
use crate::{Bound, HostId, Progress, Schedule, Span, System, TaskId};

/// Bounds the time that an explanation takes. Past it, a conflict is left less than minimal, and
/// a suggested bound less than tight.
const MAX_TRIALS: u64 = 160;
/// A system with more tasks gets fewer trials in proportion, since each takes longer.
const MAX_TASKS_FOR_ALL_TRIALS: u64 = 100;
const MIN_TRIALS: u64 = 12;
/// The share of the trials that may go to narrowing down a conflict. The rest are for suggestions.
const CONFLICT_PERCENT: u64 = 44;

/// Counts the searches that one explanation makes.
pub struct Trials<'a> {
    system: &'a System,
    made: u64,
    allowed: u64,
    progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Trials<'a> {
    pub fn new(system: &'a System, progress: &'a mut dyn FnMut(Progress)) -> Self {
        let tasks = (system.tasks.len() as u64).max(MAX_TASKS_FOR_ALL_TRIALS);
        let allowed = (MAX_TRIALS * MAX_TASKS_FOR_ALL_TRIALS / tasks).max(MIN_TRIALS);
        Self { system, made: 0, allowed, progress }
    }

    /// One trial, unless there are none left. It gives the best effort.
    fn closest(&mut self, system: &System) -> Option<Schedule> {
        (self.made < self.allowed).then(|| {
            self.made += 1;
            let percent = self.made * 100 / self.allowed;
            (self.progress)(Progress { stage: "looking for the cause", percent });
            search(system, Goal::Trial, &[], &mut |_| {}).schedule
        })
    }

    /// A schedule for the system as `change` leaves it.
    fn solve(&mut self, system: &System, change: impl FnOnce(&mut System)) -> Option<Schedule> {
        let mut system = system.clone();
        change(&mut system);
        if prove_impossible(&system).is_some() {
            return None;
        }
        self.closest(&system).filter(Schedule::is_acceptable)
    }

    /// Whether there is a schedule with every bound lifted but those of `kept`.
    fn can_keep(&mut self, kept: &[Bound]) -> bool {
        let stated = self.system;
        let keep = |system: &mut System| {
            stated.bounds().for_each(|bound| system.set_max_age(bound, UNBOUNDED));
            kept.iter().for_each(|&bound| system.set_max_age(bound, stated.max_age(bound)));
        };
        self.solve(stated, keep).is_some()
    }

    fn users_bounds(&self) -> Vec<Bound> {
        self.system.bounds().filter(|&bound| !self.system.is_suggested(bound)).collect()
    }

    /// The tasks that miss deadlines even with no bounds, or else a few bounds that fail alone.
    pub fn conflict(&mut self, closest: &Schedule) -> (Vec<TaskId>, Vec<Bound>) {
        let system = self.system;
        if !self.can_keep(&[]) {
            let slack = |task: TaskId| closest.analysis().timing.tasks[task].slack();
            let least = (0..system.tasks.len()).map(slack).min().unwrap_or_default();
            let is_late = |&task: &TaskId| slack(task) < Span::ZERO || slack(task) == least;
            return ((0..system.tasks.len()).filter(is_late).collect(), Vec::new());
        }
        // Batches of bounds are dropped, ever smaller and those with most to spare first, as long as the
        // rest still cannot be met.
        let mut bounds = self.users_bounds();
        bounds.sort_by_cached_key(|&bound| closest.worst(system, bound) - system.max_age(bound));
        let mut batch = bounds.len();
        while batch > 1 {
            batch = batch.div_ceil(2);
            let mut start = 0;
            while start < bounds.len() && self.made < self.allowed * CONFLICT_PERCENT / 100 {
                let rest =
                    [&bounds[..start], &bounds[(start + batch).min(bounds.len())..]].concat();
                if rest.is_empty() || self.can_keep(&rest) {
                    start += batch;
                } else {
                    bounds = rest;
                }
            }
        }
        bounds.sort_unstable();
        (Vec::new(), bounds)
    }

    /// Changes that give a schedule, for a conflict among these tasks or bounds.
    pub fn suggest(&mut self, tasks: &[TaskId], bounds: &[Bound]) -> Vec<Suggestion> {
        let cores = self.system.host_ids().find_map(|host| self.more_cores(host));
        let period = tasks.first().and_then(|&task| self.longer_period(task));
        let looser = if bounds.is_empty() { None } else { self.fewest_looser_bounds(bounds) };
        [looser, cores, period].into_iter().flatten().collect()
    }

    fn more_cores(&mut self, host: HostId) -> Option<Suggestion> {
        let system = self.system;
        let load: f64 = system.tasks_on(host).map(|task| system.load(task)).sum();
        let least = (system.cores_of(host) + 1).max(load.ceil() as usize);
        let set = |system: &mut System, cores| match host.checked_sub(1) {
            Some(index) => system.hosts[index].cores = cores,
            None => system.cores = cores,
        };
        let mut counts = (least..=system.tasks_on(host).count()).take(2);
        let cores =
            counts.find(|&cores| self.solve(system, |system| set(system, cores)).is_some())?;
        Some(match system.host(host) {
            Some(host) => Suggestion::HostCores { host: host.name.clone(), cores },
            None => Suggestion::Cores(cores),
        })
    }

    /// Tries the periods that other tasks have, and then doubling its own.
    fn longer_period(&mut self, task: TaskId) -> Option<Suggestion> {
        let (system, spec) = (self.system, &self.system.tasks[task]);
        // A tie or a trigger would carry the new period over to other tasks, or forbid it.
        let mut triggers = system
            .tasks
            .iter()
            .flat_map(|other| other.trigger_edges())
            .map(|&id| &system.edges[id]);
        let is_tied =
            spec.tied_to.is_some() || system.tasks.iter().any(|other| other.tied_to == Some(task));
        if is_tied || triggers.any(|edge| edge.from == task || edge.to == task) {
            return None;
        }
        let doubled = spec.period.max(system.cost(task)) * 2;
        let mut periods: Vec<Span> =
            system.tasks.iter().map(|other| other.period).chain([doubled]).collect();
        periods.retain(|&period| period > spec.period && period >= system.cost(task));
        periods.sort_unstable();
        periods.dedup();
        let works = |&period: &Span| {
            self.solve(system, |system| system.tasks[task].period = period).is_some()
        };
        let period_ns = periods.into_iter().take(4).find(works)?;
        Some(Suggestion::Period { task: spec.name.clone(), period_ns })
    }

    /// One looser bound if that is enough, or else those that a best effort breaks, or else any.
    fn fewest_looser_bounds(&mut self, conflict: &[Bound]) -> Option<Suggestion> {
        let alone = conflict.iter().take(3).find_map(|&bound| self.looser_bounds(&[bound]));
        alone.or_else(|| {
            let mut broken: Vec<Bound> = self.closest(self.system)?.unproven_bounds().collect();
            broken.retain(|&bound| !self.system.is_suggested(bound));
            self.looser_bounds(&broken).or_else(|| self.looser_bounds(&self.users_bounds()))
        })
    }

    /// Lifts these bounds, and then brings each in turn down as far as it will go.
    fn looser_bounds(&mut self, lifted: &[Bound]) -> Option<Suggestion> {
        let (stated, mut system) = (self.system, self.system.clone());
        lifted.iter().for_each(|&bound| system.set_max_age(bound, UNBOUNDED));
        let mut schedule = self.solve(&system, |_| {})?;
        // Those that need not be looser are put back first, so that they stay as they are.
        let (kept, loosened): (Vec<Bound>, Vec<Bound>) = lifted
            .iter()
            .partition(|&&bound| schedule.worst(stated, bound) <= stated.max_age(bound));
        kept.into_iter().for_each(|bound| system.set_max_age(bound, stated.max_age(bound)));
        let mut looser = Vec::new();
        for bound in loosened {
            let max_age_ns = self.tightest(&system, bound, &mut schedule)?;
            system.set_max_age(bound, max_age_ns);
            if max_age_ns > stated.max_age(bound) {
                looser.push(LooserBound { edge: stated.bound_name(bound), max_age_ns });
            }
        }
        (!looser.is_empty()).then_some(Suggestion::Bounds(looser))
    }

    /// Bisects for the least value of a bound that works, to two significant digits. `schedule` meets all
    /// bounds of `system`, and ends as one that meets this value too.
    fn tightest(&mut self, system: &System, bound: Bound, schedule: &mut Schedule) -> Option<Span> {
        let mut low = Floors::new(system).of(bound).0.round_up(2).max(self.system.max_age(bound));
        let reached = schedule.worst(system, bound).round_up(2).max(low);
        // The floor often works. And a search that is given just what another has reached may need more.
        let (mut worked, mut next) = (None, low);
        while self.made < self.allowed
            && worked.is_none_or(|worked| low < worked)
            && low < reached * 2
        {
            match self.solve(system, |system| system.set_max_age(bound, next)) {
                Some(found) => (*schedule, worked) = (found, Some(next)),
                None => low = (next + Span::TICK).round_up(2),
            }
            let high = schedule.worst(system, bound).round_up(2);
            next = match ((low + high) / 2).round_up(2) {
                middle if middle < high => middle.max(low),
                _ if worked.is_some() || low <= high => low,
                _ => (low + low / 16).round_up(2),
            };
        }
        // With no trial left to say otherwise, the schedule at hand shows that the bound can hold.
        worked.or((self.made >= self.allowed).then_some(reached))
    }
}
