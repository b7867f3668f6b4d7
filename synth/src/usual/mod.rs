//! What a schedule usually does: every job takes its `typical` time, and every sample its
//! `typical_latency`.
//!
//! These are estimates, from which offsets are planned. No guarantee rests on them.
//!
//! | File | Holds |
//! |---|---|
//! | `run` | One run at those times, with shared threads and shared cores |
//! | `timeline` | When each job of a run reads and finishes, and the latencies that follow |
//! | `waits` | How long jobs and samples wait for transforms |

mod run;
mod timeline;
mod waits;

pub(crate) use run::run;
pub(crate) use timeline::Timeline;

use crate::chains::{Graph, paths};
use crate::verify::Basis;
use crate::{Cadence, EdgeId, Schedule, Slot, Span, System, TaskId, Timetable};

/// How long a sample takes along a path, from the first task's start to the last one's finish.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Latency {
    /// The path.
    pub edges: Vec<EdgeId>,
    /// The mean at typical times, until the first job of the last task that acts on the sample.
    pub usual: Span,
    /// The most for any job of the last task. That includes a job which uses a sample again.
    pub worst: Span,
}

/// Whether the verifier's own run is the usual one, since it has all the same times and releases.
pub(crate) fn is_simulated(system: &System, schedule: &Schedule) -> bool {
    schedule.basis == Basis::Simulation
        && !system.has_typical_times()
        && !schedule.phases.iter().any(|phase| phase.runs_on_arrival())
}

/// A schedule's jobs at typical times.
pub struct Usual<'a> {
    system: System,
    schedule: &'a Schedule,
    timeline: Timeline,
}

impl<'a> Usual<'a> {
    /// Runs the schedule.
    pub fn new(system: &'a System, schedule: &'a Schedule) -> Self {
        let system = schedule.proposal.with_its_periods(system);
        let timeline = if is_simulated(&system, schedule) {
            Timeline::of_bounds(&system, schedule)
        } else {
            run(&system, &schedule.proposal)
        };
        Self { system, schedule, timeline }
    }

    /// The latency along a path of edges.
    pub fn latency(&self, path: &[EdgeId]) -> Latency {
        let worst = self.schedule.worst_latency(&self.system, path);
        let usual = self.timeline.latencies(&self.system, &[path.to_vec()])[0];
        Latency { edges: path.to_vec(), usual: usual.min(worst), worst }
    }

    /// The latency of each path from a sensor to an actuator. Where there are too many, it takes
    /// enough of them to pass along every edge.
    pub fn sensor_to_actuator(&self) -> Vec<Latency> {
        let paths = paths::sensor_to_actuator(&self.system, &Graph::of(&self.system));
        paths.iter().map(|path| self.latency(path)).collect()
    }

    /// The least time that one of a task's jobs takes from its earliest possible start to its finish.
    pub fn shortest_response(&self, task: TaskId) -> Span {
        let jobs = &self.timeline.tasks[task].jobs;
        jobs.iter().map(|job| job.finish - job.reads_at).min().unwrap_or_default()
    }

    /// Releases with which [`simulate`](crate::simulate) runs each job when it usually runs.
    /// A job that sleeps for a transform is released as it wakes.
    /// Every device is taken to be at phase zero.
    pub fn releases(&self) -> Timetable {
        if is_simulated(&self.system, self.schedule) {
            return self.schedule.timetable().clone();
        }
        let cadence = |(id, task): (TaskId, &timeline::TaskRun)| {
            let slot = |(job, index): (&timeline::Job, i64)| {
                let works_from = job.start + self.timeline.waits.sleep(id, index);
                let offset = works_from - task.period * index;
                Slot { offset, deadline: offset + (job.finish - works_from) }
            };
            Cadence { period: task.period, slots: task.jobs.iter().zip(0..).map(slot).collect() }
        };
        self.timeline.tasks.iter().enumerate().map(cadence).collect()
    }
}
