//! The one ranking of schedules. In each type here, less is better, and an earlier field matters more
//! than all that follow.

use std::cmp::Reverse;

use crate::chains::{Graph, paths};
use crate::proposal::{Proposal, may_run_on_arrival};
use crate::usual::{self, Timeline};
use crate::verify::{self, Basis};
use crate::{Allow, EdgeId, Schedule, Span, System, TaskId, paper};

/// The run with no schedule leaves out the delay that unrelated timers cause one another. So a
/// chain counts as slower only if it is more than one part in this many above that run.
const TOLERANCE: i64 = 50;
/// Harm counts in these parts of that run's latency, so that a microsecond of it outweighs no real gain.
const HARM_STEPS: i64 = 10;
/// Against a schedule in force, a gain counts in steps of this ratio, and a loss in full. So no timer is
/// moved for less than half a step.
const CLEAR_GAIN: f64 = 1.06;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    pub standing: Standing,
    pub quality: Quality,
}

/// What the verifier says of a schedule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Standing {
    pub is_best_effort: bool,
    pub needs: Needs,
    /// By how much its summed age is above that of the paper's method, where the two can be compared.
    pub above_paper: Span,
}

/// What a schedule needs of the robot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Needs {
    /// How many executors need more than one.
    pub threads: usize,
    /// How many subscriptions are held that could run on arrival.
    pub holds: usize,
    pub allow: Allow,
}

/// How a schedule usually runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Quality {
    /// By how much chains are slower than with no schedule.
    pub harm: Span,
    /// The latencies of the named chains.
    pub named: Span,
    /// Those of all paths from a sensor to an actuator.
    pub paths: Span,
    /// How many tasks are released otherwise than by the schedule in force.
    pub moved: usize,
    /// A best effort gives up no latency for these. They count as none until it is verified.
    pub unproven_bounds: usize,
    /// By how much the waits for late inputs are shorter than the user allows.
    pub waits_cut: Span,
    /// The ages on all edges.
    pub edges: Span,
}

/// All that a rank depends on, besides the schedule.
pub struct Ranking<'a> {
    system: &'a System,
    pub graph: Graph,
    /// Those of the named chains, and then those from sensors to actuators.
    paths: Vec<Vec<EdgeId>>,
    /// For each path, its usual latency if every timer ran at a phase of its own.
    free_running: Vec<Span>,
    pub may_run_on_arrival: Vec<bool>,
    papers_age: Option<Span>,
    /// The schedule in force, and each path's usual latency under it.
    in_force: Option<(Proposal, Vec<Span>)>,
}

impl<'a> Ranking<'a> {
    pub fn new(system: &'a System) -> Self {
        let graph = Graph::of(system);
        let mut paths: Vec<_> = system.chains.iter().map(|chain| chain.edges.clone()).collect();
        paths.extend(paths::sensor_to_actuator(system, &graph));
        let follows = (0..system.tasks.len()).map(Some).collect();
        let unscheduled = Proposal { follows, ..Proposal::unplanned(system) };
        Self {
            free_running: usual::run(system, &unscheduled).latencies(system, &paths),
            may_run_on_arrival: may_run_on_arrival(system),
            papers_age: papers_age(system),
            in_force: None,
            system,
            graph,
            paths,
        }
    }

    /// From now on, a move away from this proposal has to gain clearly.
    pub fn set_in_force(&mut self, proposal: &Proposal) {
        let latencies = usual::run(self.system, proposal).latencies(self.system, &self.paths);
        self.in_force = Some((proposal.clone(), latencies));
    }

    /// The named chains, and then the other paths by about how much waiting could be taken out of each.
    pub fn paths_by_gain(&self) -> Vec<&[EdgeId]> {
        let (system, period) = (self.system, |task: TaskId| self.system.tasks[task].period);
        let gain = |&id: &EdgeId| period(system.edges[id].from).gcd(period(system.edges[id].to));
        let mut paths: Vec<&[EdgeId]> = self.paths.iter().map(Vec::as_slice).collect();
        paths[system.chains.len()..].sort_by_cached_key(|path| {
            Reverse(path.iter().filter(|&&id| !system.is_trigger(id)).map(gain).sum::<Span>())
        });
        paths
    }

    pub fn standing(&self, schedule: &Schedule) -> Standing {
        let is_held =
            |&task: &TaskId| self.may_run_on_arrival[task] && !schedule.runs_on_arrival(task);
        let (priorities, uneven_periods) =
            (schedule.needs_preemption(), schedule.proposal.has_uneven_periods());
        Standing {
            is_best_effort: !schedule.is_acceptable(),
            needs: Needs {
                threads: schedule.needs_threads().len(),
                holds: (0..self.system.tasks.len()).filter(is_held).count(),
                allow: Allow { priorities, uneven_periods },
            },
            above_paper: self
                .papers_age
                .map_or(Span::ZERO, |age| (schedule.summed_age() - age).max(Span::ZERO)),
        }
    }

    /// `timeline` is the proposal's usual run.
    pub fn quality(&self, proposal: &Proposal, timeline: &Timeline) -> Quality {
        let system = self.system;
        let (mut latencies, mut moved) = (timeline.latencies(system, &self.paths), 0);
        if let Some((in_force, before)) = &self.in_force {
            latencies = latencies.into_iter().zip(before).map(in_clear_steps).collect();
            moved =
                (0..system.tasks.len()).filter(|&task| proposal.differs_at(task, in_force)).count();
        }
        let harm = |(&latency, &free): (&Span, &Span)| {
            let step = (free / HARM_STEPS).max(Span::TICK);
            step * (latency - free - free / TOLERANCE).max(Span::ZERO).div_ceil(step)
        };
        let limits = system.tasks.iter().zip(&proposal.wait_limits);
        let (named, paths) = latencies.split_at(system.chains.len());
        Quality {
            harm: latencies.iter().zip(&self.free_running).map(harm).sum(),
            named: named.iter().copied().sum(),
            paths: paths.iter().copied().sum(),
            moved,
            unproven_bounds: 0,
            waits_cut: limits.filter_map(|(task, &limit)| Some(task.allowed_wait() - limit?)).sum(),
            edges: timeline.summed_age,
        }
    }

    pub fn rank(&self, schedule: &Schedule, quality: Quality) -> Rank {
        let unproven_bounds = schedule.unproven_bounds().count();
        Rank { standing: self.standing(schedule), quality: Quality { unproven_bounds, ..quality } }
    }

    /// About what it costs to work out a quality, in the search's steps.
    pub fn steps(&self, timeline: &Timeline) -> u64 {
        let hops: u64 = self.paths.iter().map(|path| path.len() as u64).sum();
        let jobs_per_task = timeline.size() / timeline.tasks.len().max(1) as u64;
        (hops + 15 * timeline.deliveries.len() as u64) * jobs_per_task + 20 * hops
    }
}

fn in_clear_steps((latency, &before): (Span, &Span)) -> Span {
    if latency >= before {
        return latency;
    }
    let steps = latency.max(Span::TICK).share_of(before).log(CLEAR_GAIN).round();
    before.min(Span::nanos((before.as_nanos() as f64 * CLEAR_GAIN.powf(steps)) as i64))
}

/// Only for a robot of timers, as the paper has it. Named chains and usual times come before the ages.
fn papers_age(system: &System) -> Option<Span> {
    if !system.chains.is_empty() || system.has_typical_times() || system.has_subscriptions() {
        return None;
    }
    let schedule =
        verify::bound(system, &Proposal::held(paper::propose(system)), Basis::Simulation)?;
    let needs_priorities = schedule.needs_preemption() && !system.allow.priorities;
    (schedule.is_guaranteed() && !needs_priorities).then(|| schedule.summed_age())
}
