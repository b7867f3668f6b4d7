//! A proposal that the verifier has bounded, and what it found.

use std::collections::HashMap;

use super::analysis::Analysis;
use super::bounds::UNBOUNDED;
use super::chains::Chain;
use super::fault::Fault;
use super::latency;
use super::response::Scheduler;
use super::threads::Overlap;
use crate::chains::{Graph, paths};
use crate::phases::{Phase, Start};
use crate::proposal::Proposal;
use crate::{Bound, EdgeId, Span, System, TaskId, Timetable};

/// When each task is released, with the bounds that the verifier has shown for any execution times.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub(crate) proposal: Proposal,
    pub(crate) basis: Basis,
    pub(crate) phases: Vec<Phase>,
    pub(super) analysis: Analysis,
    pub(super) overlaps: Vec<Overlap>,
    /// False for a simulation in which jobs are late or lost. Its figures can guide a search, but they
    /// are no bounds, and it never leaves this crate.
    pub(crate) has_bounds: bool,
    pub(super) unproven: Vec<Fault>,
    pub(super) is_acceptable: bool,
    /// About what it cost to verify, in the search's steps.
    pub(crate) steps: u64,
}

/// How the bounds were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// By simulating each job at its release, under EDF.
    Simulation,
    /// From each task's window and response time.
    Responses(Scheduler),
}

impl Schedule {
    /// Compares its ages and latencies with a system's bounds. The system may differ from the one that
    /// it was verified for, in those bounds alone.
    pub(crate) fn held_against(mut self, system: &System) -> Self {
        let mut unproven = std::mem::take(&mut self.unproven);
        unproven.retain(|fault| !matches!(fault, Fault::Stale { .. } | Fault::IgnoresTie { .. }));
        for (task, spec) in system.tasks.iter().enumerate() {
            if spec
                .tied_to
                .is_some_and(|leader| !self.phases[task].is_known_to(&self.phases[leader]))
            {
                unproven.push(Fault::IgnoresTie { task });
            }
        }
        for bound in system.bounds().filter(|&bound| system.max_age(bound) < UNBOUNDED) {
            let age = self.worst(system, bound);
            unproven.extend((age > system.max_age(bound)).then_some(Fault::Stale { bound, age }));
        }
        let excuses_deadlines = self.has_bounds && system.excuses_deadlines();
        self.is_acceptable = unproven.iter().all(|fault| match *fault {
            Fault::Stale { bound, .. } => system.is_suggested(bound),
            Fault::MissedDeadline { .. } => excuses_deadlines,
            _ => false,
        });
        Self { unproven, ..self }
    }

    /// All that the verifier could not show.
    pub fn unproven(&self) -> &[Fault] {
        &self.unproven
    }

    /// The bounds among that.
    pub fn unproven_bounds(&self) -> impl Iterator<Item = Bound> {
        self.unproven.iter().filter_map(Fault::bound)
    }

    /// Whether it meets every deadline and every bound.
    pub fn is_guaranteed(&self) -> bool {
        self.unproven.is_empty()
    }

    /// Whether it guarantees all that the user has asked for. That leaves out the bounds that `learn` has
    /// suggested, and the deadlines that the system [excuses](System::excuses_deadlines).
    pub fn is_acceptable(&self) -> bool {
        self.is_acceptable
    }

    /// A cadence for each task. That of an ungated task says only what its period is.
    ///
    /// A period may be shorter than the task's own by up to 1 part in 100,000, to make rates such
    /// as 30 Hz and 10 Hz exactly harmonic.
    pub fn timetable(&self) -> &Timetable {
        &self.proposal.timetable
    }

    /// The bounds on its jobs and edges.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// Whether a gated subscription runs as its sample arrives, since no bound needs it held.
    pub fn runs_on_arrival(&self, task: TaskId) -> bool {
        self.proposal.on_arrival[task]
    }

    /// Whether a gate releases a task at its slots.
    pub fn keeps_slots(&self, task: TaskId) -> bool {
        self.phases[task].start == Start::Slots
    }

    /// No job of the steady state reads an older sample on this edge.
    pub fn worst_age(&self, edge: EdgeId) -> Span {
        self.analysis.ages[edge].worst
    }

    /// The worst ages of all edges, added up.
    pub fn summed_age(&self) -> Span {
        (0..self.analysis.ages.len()).map(|edge| self.worst_age(edge)).sum()
    }

    /// The most that can pass from the start of a path's first task to the finish of its last.
    pub fn worst_latency(&self, system: &System, path: &[EdgeId]) -> Span {
        latency::worst(system, self.analysis(), &self.phases, path)
    }

    /// An edge's worst age, or a named chain's worst latency.
    pub fn worst(&self, system: &System, bound: Bound) -> Span {
        match bound {
            Bound::Edge(edge) => self.worst_age(edge),
            Bound::Chain(chain) => self.worst_latency(system, &system.chains[chain].edges),
        }
    }

    /// For each actuator, the path that may bring it the oldest data.
    ///
    /// From response times, a whole path has a tighter bound than the sum of its edges' ages.
    pub fn oldest_chains(&self, system: &System) -> Vec<Chain> {
        let graph = Graph::of(system);
        let mut chains = self.analysis().chains(system, &graph);
        if self.basis == Basis::Simulation {
            return chains;
        }
        let actuator = |chain: &Chain| system.tasks_along(&chain.edges).last();
        let traced = |edges: Vec<EdgeId>| {
            let sensor = &system.tasks[system.edges[edges[0]].from];
            Chain { age: self.worst_latency(system, &edges) - sensor.bcet, edges }
        };
        let mut by_path: Vec<_> =
            paths::all_if_few(system, &graph).into_iter().flatten().map(traced).collect();
        by_path.sort_by_key(|chain| chain.age);
        let mut oldest: HashMap<_, _> =
            by_path.into_iter().map(|chain| (actuator(&chain), chain)).collect();
        for chain in chains.iter_mut().filter(|chain| chain.age < UNBOUNDED) {
            if let Some(tighter) = oldest.remove(&actuator(chain)).filter(|it| it.age < chain.age) {
                *chain = tighter;
            }
        }
        chains
    }

    /// What its bounds assume of the operating system.
    pub fn scheduler(&self) -> Scheduler {
        match self.basis {
            Basis::Responses(scheduler) => scheduler,
            Basis::Simulation if self.analysis.timing.needs_preemption => Scheduler::ByDeadline,
            Basis::Simulation => Scheduler::Any,
        }
    }

    /// Whether its bounds depend on real-time priorities.
    pub fn needs_preemption(&self) -> bool {
        self.scheduler() == Scheduler::ByDeadline
    }

    /// The executors whose tasks must be able to overlap. With none, one thread each will do.
    pub fn needs_threads(&self) -> &[Overlap] {
        &self.overlaps
    }

    /// Whether a task's jobs may fall ever further behind.
    pub fn is_unbounded(&self, task: TaskId) -> bool {
        self.analysis.timing.tasks[task].response() >= UNBOUNDED / 2
    }

    /// The device from whose phase a task's offsets count, if they do not count from ROS time zero.
    pub fn follows(&self, task: TaskId) -> Option<TaskId> {
        self.phases[task].clock.filter(|_| self.keeps_slots(task))
    }

    /// The device whose clock a task keeps to: by following it, by running on its samples, or by
    /// being that device.
    pub fn device_of(&self, system: &System, task: TaskId) -> Option<TaskId> {
        let Phase { clock, is_periodic, .. } = self.phases[task];
        clock.filter(|&owner| is_periodic && system.tasks[owner].is_followed())
    }

    /// Whether the bounds on a task's jobs count from ROS time zero, so that a gate can wait for one.
    pub fn is_in_ros_time(&self, task: TaskId) -> bool {
        let is_placed =
            self.basis != Basis::Simulation || self.keeps_slots(task) || self.runs_on_arrival(task);
        self.phases[task].clock.is_none() && is_placed
    }

    /// How long a task may wait for a sample that is usually there by its release. Without a
    /// limit, the schedule counts only on samples that are sure to be there.
    pub fn wait_limit(&self, task: TaskId) -> Option<Span> {
        self.proposal.wait_limits[task].filter(|_| self.keeps_slots(task))
    }
}
