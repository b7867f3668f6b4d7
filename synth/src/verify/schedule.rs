//! A proposal that the verifier has bounded, and what it found.

use std::collections::HashMap;

use super::analysis::Analysis;
use super::chains::Chain;
use super::fault::Fault;
use super::judge;
use super::response::Scheduler;
use super::threads::Overlap;
use crate::graph::Graph;
use crate::phases::{Phase, Start};
use crate::proposal::Proposal;
use crate::robot::{ChainId, ExecutorId, NamedChain};
use crate::{EdgeId, Robot, Span, System, TaskId, Timetable, paths};

/// A timetable that meets every deadline and every bound, for any execution times.
///
/// Only [`best_effort`](crate::best_effort), and the check of a schedule that it made, give one
/// that may not. That one has [doubts](Self::doubts).
#[derive(Clone, Debug)]
pub struct Schedule {
    pub(crate) proposal: Proposal,
    pub(crate) basis: Basis,
    pub(crate) phases: Vec<Phase>,
    pub(super) held: Analysis,
    /// Absent if no gated subscription runs on arrival.
    pub(super) as_run: Option<Analysis>,
    pub(super) overlaps: Vec<Overlap>,
    pub(super) doubts: Vec<Doubt>,
}

/// How the bounds were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// By simulating each job at its release.
    Jobs,
    /// From each task's window and response time.
    Responses,
}

/// Something that the verifier could not show.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// About a task or an edge.
    Fault(Fault),
    /// A named chain may take longer than its bound.
    #[allow(missing_docs)]
    SlowChain { chain: ChainId, latency: Span },
}

impl Doubt {
    /// The doubt in a sentence, with the robot's names.
    pub fn describe(&self, robot: &Robot) -> String {
        match self {
            Self::Fault(fault) => fault.describe(&robot.system),
            Self::SlowChain { chain, latency } => {
                let NamedChain { name, max_age, .. } = &robot.chains[*chain];
                if *latency >= super::UNBOUNDED {
                    return format!("chain {name}: its latency may grow without bound");
                }
                format!("chain {name}: latency may reach {latency}, over its bound of {max_age}")
            }
        }
    }

    /// What it is about, whatever its figure. A time with no bound at all is a kind of its own.
    fn without_figure(&self) -> Self {
        let mut doubt = self.clone();
        if let Self::SlowChain { latency: figure, .. }
        | Self::Fault(
            Fault::MissedDeadline { by: figure, .. }
            | Fault::NoNewSample { by: figure, .. }
            | Fault::Stale { age: figure, .. },
        ) = &mut doubt
            && *figure < super::UNBOUNDED
        {
            *figure = Span::ZERO;
        }
        doubt
    }
}

impl Schedule {
    /// A cadence for each task. That of an ungated task says only what its period is.
    ///
    /// A period may be shorter than the task's own by up to 1 part in 100,000, to make rates such
    /// as 30 Hz and 10 Hz exactly harmonic.
    pub fn timetable(&self) -> &Timetable {
        &self.proposal.timetable
    }

    /// The bounds on its jobs and edges, with every gated task held to its slots.
    pub fn analysis(&self) -> &Analysis {
        &self.held
    }

    /// The bounds as it is run, with some subscriptions [released on arrival](Self::is_early).
    pub fn analysis_as_run(&self) -> &Analysis {
        self.as_run.as_ref().unwrap_or(&self.held)
    }

    /// Whether a gated subscription runs as its sample arrives, since no bound needs it held.
    pub fn is_early(&self, task: TaskId) -> bool {
        self.proposal.on_arrival.get(task).is_some_and(|&is_early| is_early)
    }

    /// Whether a gate releases a task at its slots.
    pub fn keeps_slots(&self, task: TaskId) -> bool {
        self.phases[task].start == Start::Slots
    }

    /// Lets just these subscriptions run on arrival, if every bound then still holds under any
    /// scheduler, and no offset has to move.
    pub fn try_early(&mut self, system: &System, tasks: &[TaskId]) -> bool {
        if tasks.iter().any(|&task| system.tasks[task].trigger_edge().is_none()) {
            return false;
        }
        let on_arrival = (0..system.tasks.len()).map(|task| tasks.contains(&task)).collect();
        let proposal = Proposal { on_arrival, ..self.proposal.clone() };
        if proposal == self.proposal && !tasks.is_empty() {
            return true;
        }
        let robot = Robot::from(system.clone());
        match judge::by_jobs(&judge::with_periods(&robot, self.timetable()), proposal) {
            Ok(schedule) if schedule.is_guaranteed() => {
                *self = schedule;
                true
            }
            _ => false,
        }
    }

    /// No job of the steady state reads an older sample on this edge, held or not.
    pub fn worst_age(&self, edge: EdgeId) -> Span {
        self.held.ages[edge].worst.max(self.analysis_as_run().ages[edge].worst)
    }

    /// The worst ages of all edges, added up.
    pub fn summed_age(&self) -> Span {
        (0..self.held.ages.len()).map(|edge| self.worst_age(edge)).sum()
    }

    /// The most that can pass from the start of a path's first task to the finish of its last.
    pub fn worst_latency(&self, robot: &Robot, path: &[EdgeId]) -> Span {
        self.latency_at_own_periods(&judge::with_periods(robot, self.timetable()), path)
    }

    /// For each actuator, the path that may bring it the oldest data.
    ///
    /// From response times, a whole path has a tighter bound than the sum of its edges' ages.
    pub fn oldest_chains(&self, robot: &Robot) -> Vec<Chain> {
        let robot = &*judge::with_periods(robot, self.timetable());
        let (system, graph) = (&robot.system, Graph::of(robot));
        let mut chains = self.analysis_as_run().chains_in(system, &graph);
        if self.basis == Basis::Jobs {
            return chains;
        }
        let actuator = |chain: &Chain| system.tasks_along(&chain.edges).last();
        let traced = |edges: Vec<EdgeId>| {
            let sensor = &system.tasks[system.edges[edges[0]].from];
            Chain { age: self.latency_at_own_periods(robot, &edges) - sensor.bcet, edges }
        };
        let mut by_path: Vec<_> =
            paths::all_if_few(system, &graph).into_iter().flatten().map(traced).collect();
        by_path.sort_by_key(|chain| chain.age);
        let mut oldest: HashMap<_, _> =
            by_path.into_iter().map(|chain| (actuator(&chain), chain)).collect();
        for chain in chains.iter_mut().filter(|chain| chain.age < super::UNBOUNDED) {
            if let Some(tighter) = oldest.remove(&actuator(chain)).filter(|it| it.age < chain.age) {
                *chain = tighter;
            }
        }
        chains
    }

    /// [`Self::worst_latency`], for a robot that has the timetable's periods.
    pub(crate) fn latency_at_own_periods(&self, robot: &Robot, path: &[EdgeId]) -> Span {
        super::latency::worst(&robot.system, self.analysis_as_run(), &self.phases, path)
    }

    /// Whether its ages depend on real-time priorities. If not, any scheduler that leaves no
    /// core idle will do, and no privileges are needed.
    pub fn needs_preemption(&self) -> bool {
        self.held.timing.needs_preemption
    }

    pub(crate) fn scheduler(&self) -> Scheduler {
        if self.needs_preemption() { Scheduler::ByDeadline } else { Scheduler::Any }
    }

    /// Whether it releases every task as a proposal does.
    pub(crate) fn is_where(&self, proposal: &Proposal) -> bool {
        let is_there = |task: TaskId| {
            self.is_early(task) == proposal.on_arrival[task]
                && self.proposal.follows[task] == proposal.follows[task]
                && (self.is_early(task) || self.timetable()[task] == proposal.timetable[task])
        };
        (0..self.phases.len()).all(is_there)
    }

    /// The executors whose tasks must be able to overlap. With none, one thread each will do.
    pub fn needs_threads(&self) -> &[Overlap] {
        &self.overlaps
    }

    pub(crate) fn needs_no_threads_beyond(&self, executors: &[ExecutorId]) -> bool {
        self.overlaps.iter().all(|overlap| executors.contains(&overlap.executor))
    }

    /// The device from whose phase a task's offsets count, if they do not count from ROS time zero.
    pub fn follows(&self, task: TaskId) -> Option<TaskId> {
        self.phases[task].clock.filter(|_| self.keeps_slots(task))
    }

    /// The device whose clock a task keeps to: by following it, by running on its samples, or by
    /// being that device.
    pub fn device_of(&self, robot: &Robot, task: TaskId) -> Option<TaskId> {
        let Phase { clock, is_periodic, .. } = self.phases[task];
        let is_followed =
            |&owner: &TaskId| robot.is_device(owner) && robot.system.tasks[owner].is_gated();
        clock.filter(|owner| is_periodic && is_followed(owner))
    }

    /// Whether the bounds on a task's jobs count from ROS time zero, so that a gate can wait for one.
    pub fn is_in_ros_time(&self, task: TaskId) -> bool {
        let is_placed =
            self.basis == Basis::Responses || self.keeps_slots(task) || self.is_early(task);
        self.phases[task].clock.is_none() && is_placed
    }

    pub(super) fn are_in_phase(&self, a: TaskId, b: TaskId) -> bool {
        self.phases[a].is_known_to(&self.phases[b])
    }

    /// How long a task may wait for a sample that is usually there by its release. Without a
    /// limit, the schedule counts only on samples that are sure to be there.
    pub fn wait_limit(&self, task: TaskId) -> Option<Span> {
        self.proposal.wait_limits[task].filter(|_| self.keeps_slots(task))
    }

    /// All that keeps it from being guaranteed.
    pub fn doubts(&self) -> &[Doubt] {
        &self.doubts
    }

    /// Whether all its doubts are about things that `other` has doubts about too.
    pub(crate) fn has_no_doubt_beyond(&self, other: &Self) -> bool {
        let known: Vec<Doubt> = other.doubts.iter().map(Doubt::without_figure).collect();
        self.doubts.iter().all(|doubt| known.contains(&doubt.without_figure()))
    }

    /// Whether it meets every deadline and every bound.
    pub fn is_guaranteed(&self) -> bool {
        self.doubts.is_empty()
    }
}
