//! Brief searches on changed copies of a system, to find what is in the way.

use super::proofs::{floor, prove_impossible};
use super::suggestion::{Bound, Suggestion};
use crate::search::attempt;
use crate::verify::{Analysis, Reading};
use crate::{EdgeId, HostId, Progress, Schedule, Span, System, TaskId};

/// Bounds the time that an explanation takes. Past it, a conflict is left less than minimal.
const MAX_TRIALS: u64 = 120;
/// Those of them that are kept for suggestions.
const SUGGESTION_TRIALS: u64 = 50;
/// A bound that no schedule can break.
const LIFTED: Span = Span::secs(1_000_000);

/// Counts the searches that one explanation makes.
pub struct Trials<'a> {
    system: &'a System,
    made: u64,
    progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Trials<'a> {
    pub fn new(system: &'a System, progress: &'a mut dyn FnMut(Progress)) -> Self {
        Self { system, made: 0, progress }
    }

    /// One trial: a schedule for the system as `change` leaves it.
    fn solve(&mut self, change: impl FnOnce(&mut System)) -> Option<Schedule> {
        let mut system = self.system.clone();
        change(&mut system);
        if self.made >= MAX_TRIALS || prove_impossible(&system).is_some() {
            return None;
        }
        self.made += 1;
        (self.progress)(Progress {
            stage: "looking for the cause",
            percent: self.made * 100 / MAX_TRIALS,
        });
        attempt(&system).ok()
    }

    /// One trial with every bound lifted but those of `kept`.
    fn solve_keeping(&mut self, kept: &[EdgeId]) -> Option<Schedule> {
        let original = self.system;
        self.solve(|system| {
            for edge in &mut system.edges {
                edge.max_age = LIFTED;
            }
            for &id in kept {
                system.edges[id].max_age = original.edges[id].max_age;
            }
        })
    }

    /// The tasks that miss deadlines even with no bounds, or else a few bounds that fail alone.
    pub fn conflict(&mut self) -> (Vec<TaskId>, Vec<EdgeId>) {
        let system = self.system;
        let closest = match attempt(system) {
            Ok(found) => found.timetable().clone(),
            Err(closest) => closest,
        };
        let analysis = Analysis::new(system, &closest, Reading::Newest);
        let without_bounds = self.solve_keeping(&[]);
        if without_bounds.is_none() {
            let slack = |task: TaskId| analysis.timing.tasks[task].slack();
            let least = (0..system.tasks.len()).map(slack).min().unwrap_or_default();
            let is_late = |&task: &TaskId| slack(task) < Span::ZERO || slack(task) == least;
            return ((0..system.tasks.len()).filter(is_late).collect(), Vec::new());
        }
        // The edges with most to spare are the first to be let off.
        let mut edges: Vec<EdgeId> = (0..system.edges.len()).collect();
        edges.sort_by_key(|&id| analysis.ages[id].worst - system.edges[id].max_age);
        (Vec::new(), self.fewest_that_fail(edges))
    }

    /// Drops batches of bounds, ever smaller, as long as the rest still cannot be met.
    fn fewest_that_fail(&mut self, mut edges: Vec<EdgeId>) -> Vec<EdgeId> {
        let mut batch = edges.len();
        while batch > 1 {
            batch = batch.div_ceil(2);
            let mut start = 0;
            while start < edges.len() && self.made < MAX_TRIALS - SUGGESTION_TRIALS {
                let rest = [&edges[..start], &edges[(start + batch).min(edges.len())..]].concat();
                let still_fails = !rest.is_empty() && self.solve_keeping(&rest).is_none();
                if still_fails {
                    edges = rest;
                } else {
                    start += batch;
                }
            }
        }
        edges.sort_unstable();
        edges
    }

    /// Changes that give a schedule, for a conflict among these tasks or edges.
    pub fn suggest(&mut self, tasks: &[TaskId], edges: &[EdgeId]) -> Vec<Suggestion> {
        let mut cores = None;
        for host in self.system.host_ids() {
            cores = self.more_cores(host);
            if cores.is_some() {
                break;
            }
        }
        let period = match tasks.first() {
            Some(&task) => self.longer_period(task),
            None => None,
        };
        let bounds = self.fewest_looser_bounds(edges);
        [bounds, cores, period].into_iter().flatten().collect()
    }

    /// One looser bound if that is enough, or else several.
    fn fewest_looser_bounds(&mut self, edges: &[EdgeId]) -> Option<Suggestion> {
        if edges.is_empty() {
            return None;
        }
        for &edge in edges.iter().take(3) {
            if let Some(suggestion) = self.looser_bound(edge) {
                return Some(suggestion);
            }
        }
        self.looser_bounds()
    }

    /// Makes a trial of each value in turn, which `set` writes into the system.
    fn first_that_works<T: Copy>(
        &mut self,
        values: impl Iterator<Item = T>,
        set: impl Fn(&mut System, T),
    ) -> Option<T> {
        for value in values {
            let schedule = self.solve(|system| set(system, value));
            if schedule.is_some() {
                return Some(value);
            }
        }
        None
    }

    fn more_cores(&mut self, host: HostId) -> Option<Suggestion> {
        let system = self.system;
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
        let spec = &self.system.tasks[task];
        // A tie or a trigger would carry the new period over to other tasks, or forbid it.
        let system = self.system;
        let follows_another = spec.tied_to.is_some() || spec.trigger_edge().is_some();
        let follows_this = |other: TaskId| {
            system.tasks[other].tied_to == Some(task) || system.trigger_of(other) == Some(task)
        };
        if follows_another || (0..system.tasks.len()).any(follows_this) {
            return None;
        }
        let doubled = spec.period.max(self.system.cost(task)) * 2;
        let mut periods: Vec<Span> =
            self.system.tasks.iter().map(|other| other.period).chain([doubled]).collect();
        periods.retain(|&period| period > spec.period && period >= self.system.cost(task));
        periods.sort_unstable();
        periods.dedup();
        let set = |system: &mut System, period| system.tasks[task].period = period;
        let period_ns = self.first_that_works(periods.into_iter().take(4), set)?;
        Some(Suggestion::Period { task: spec.name.clone(), period_ns })
    }

    /// Lifts one bound, then bisects for the least that works, to two significant digits.
    fn looser_bound(&mut self, edge: EdgeId) -> Option<Suggestion> {
        let least = floor(self.system, edge).0;
        let mut too_tight = self.system.edges[edge].max_age.max(least - Span::TICK);
        let mut age_under = |bound| {
            let schedule = self.solve(|system| system.edges[edge].max_age = bound)?;
            Some(schedule.worst_age(edge).round_up(2))
        };
        let mut works = age_under(LIFTED)?;
        loop {
            let next = (too_tight + Span::TICK).round_up(2);
            let middle = ((too_tight + works) / 2).round_up(2);
            let middle = if middle < works { middle.max(next) } else { next };
            if middle >= works {
                return Some(Suggestion::Bounds(vec![self.bound(edge, works)]));
            }
            match age_under(middle) {
                Some(age) => works = age,
                None => too_tight = middle,
            }
        }
    }

    /// Lifts every bound that the closest timetable breaks, and asks for what is then reached.
    fn looser_bounds(&mut self) -> Option<Suggestion> {
        let system = self.system;
        let broken = |analysis: &Analysis| -> Vec<EdgeId> {
            (0..system.edges.len())
                .filter(|&id| analysis.ages[id].worst > system.edges[id].max_age)
                .collect()
        };
        let lifted = broken(&Analysis::new(system, &attempt(system).err()?, Reading::Newest));
        let lift = |system: &mut System| {
            for &id in &lifted {
                system.edges[id].max_age = LIFTED;
            }
        };
        let schedule = match self.solve(lift) {
            Some(schedule) => schedule,
            None => self.solve_keeping(&[])?,
        };
        let reached = |id| self.bound(id, schedule.worst_age(id).round_up(2));
        Some(Suggestion::Bounds(broken(schedule.analysis()).into_iter().map(reached).collect()))
    }

    fn bound(&self, edge: EdgeId, max_age_ns: Span) -> Bound {
        Bound { edge: self.system.edge_name(edge), max_age_ns }
    }
}
