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

pub struct Trials<'a> {
    system: &'a System,
    made: u64,
    progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Trials<'a> {
    pub fn new(system: &'a System, progress: &'a mut dyn FnMut(Progress)) -> Self {
        Self { system, made: 0, progress }
    }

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

    fn solve_keeping(&mut self, kept: &[EdgeId]) -> Option<Schedule> {
        let original = self.system;
        self.solve(|system| {
            system.edges.iter_mut().for_each(|edge| edge.max_age = LIFTED);
            kept.iter().for_each(|&id| system.edges[id].max_age = original.edges[id].max_age);
        })
    }

    /// The tasks that miss deadlines even with no bounds, or else a few bounds that fail alone.
    pub fn conflict(&mut self) -> (Vec<TaskId>, Vec<EdgeId>) {
        let system = self.system;
        let closest =
            attempt(system).map_or_else(|closest| closest, |found| found.timetable().clone());
        let analysis = Analysis::new(system, &closest, Reading::Newest);
        if self.solve_keeping(&[]).is_none() {
            let slack = |task: TaskId| analysis.timing.tasks[task].slack();
            let least = (0..system.tasks.len()).map(slack).min().unwrap_or_default();
            let is_late = |&task: &TaskId| slack(task) < Span::ZERO || slack(task) == least;
            return ((0..system.tasks.len()).filter(is_late).collect(), Vec::new());
        }
        // The edges with most to spare are the first to be let off.
        let mut edges: Vec<EdgeId> = (0..system.edges.len()).collect();
        edges.sort_by_key(|&id| analysis.ages[id].worst - system.edges[id].max_age);
        let mut batch = edges.len();
        while batch > 1 {
            batch = batch.div_ceil(2);
            let mut start = 0;
            while start < edges.len() && self.made < MAX_TRIALS - SUGGESTION_TRIALS {
                let rest = [&edges[..start], &edges[(start + batch).min(edges.len())..]].concat();
                if !rest.is_empty() && self.solve_keeping(&rest).is_none() {
                    edges = rest;
                } else {
                    start += batch;
                }
            }
        }
        edges.sort_unstable();
        (Vec::new(), edges)
    }

    pub fn suggest(&mut self, tasks: &[TaskId], edges: &[EdgeId]) -> Vec<Suggestion> {
        let cores = self.system.host_ids().find_map(|host| self.more_cores(host));
        let period = tasks.first().and_then(|&task| self.longer_period(task));
        let bounds = match edges {
            [] => None,
            _ => edges
                .iter()
                .take(3)
                .find_map(|&edge| self.looser_bound(edge))
                .or_else(|| self.looser_bounds()),
        };
        [bounds, cores, period].into_iter().flatten().collect()
    }

    fn more_cores(&mut self, host: HostId) -> Option<Suggestion> {
        let system = self.system;
        let least = (system.cores_of(host) + 1).max(system.utilisation_of(host).ceil() as usize);
        let set = |system: &mut System, cores| match host.checked_sub(1) {
            Some(index) => system.hosts[index].cores = cores,
            None => system.cores = cores,
        };
        let mut counts = (least..=system.tasks_on(host).count()).take(2);
        let cores = counts.find(|&cores| self.solve(|system| set(system, cores)).is_some())?;
        Some(match system.host(host) {
            Some(host) => Suggestion::HostCores { host: host.name.clone(), cores },
            None => Suggestion::Cores(cores),
        })
    }

    /// Tries the periods that other tasks have, and then doubling its own.
    fn longer_period(&mut self, task: TaskId) -> Option<Suggestion> {
        let spec = &self.system.tasks[task];
        let is_linked =
            |other: &crate::Task| other.tied_to.is_some() || other.trigger_edge().is_some();
        let is_bound = |other: &crate::Task| {
            other.tied_to == Some(task)
                || other.trigger_edge().is_some_and(|id| self.system.edges[id].from == task)
        };
        if is_linked(spec) || self.system.tasks.iter().any(is_bound) {
            return None;
        }
        let doubled = spec.period.max(self.system.cost(task)) * 2;
        let mut periods: Vec<Span> =
            self.system.tasks.iter().map(|it| it.period).chain([doubled]).collect();
        periods.retain(|&period| period > spec.period && period >= self.system.cost(task));
        periods.sort_unstable();
        periods.dedup();
        let works =
            |&period: &Span| self.solve(|system| system.tasks[task].period = period).is_some();
        let period_ns = periods.into_iter().take(4).find(works)?;
        Some(Suggestion::Period { task: spec.name.clone(), period_ns })
    }

    /// Lifts one bound, then bisects for the least that works, to two significant digits.
    fn looser_bound(&mut self, edge: EdgeId) -> Option<Suggestion> {
        let least = floor(self.system, edge).0;
        let mut too_tight = self.system.edges[edge].max_age.max(least - Span::TICK);
        let mut age_under = |bound| {
            Some(
                self.solve(|system| system.edges[edge].max_age = bound)?
                    .worst_age(edge)
                    .round_up(2),
            )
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
        let lift =
            |system: &mut System| lifted.iter().for_each(|&id| system.edges[id].max_age = LIFTED);
        let schedule = self.solve(lift).or_else(|| self.solve_keeping(&[]))?;
        let reached = |id| self.bound(id, schedule.worst_age(id).round_up(2));
        Some(Suggestion::Bounds(broken(schedule.analysis()).into_iter().map(reached).collect()))
    }

    fn bound(&self, edge: EdgeId, max_age_ns: Span) -> Bound {
        Bound { edge: self.system.edge_name(edge), max_age_ns }
    }
}
