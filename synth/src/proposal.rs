//! All that a method decides, and the verifier then judges.

use crate::robot::ExecutorId;
use crate::{Cadence, Robot, Span, System, TaskId, Timetable};

/// A timetable, and how each task keeps to it. Every list but `threads` has an entry for each task.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Proposal {
    pub timetable: Timetable,
    /// A gated subscription that is not held to its slots.
    pub on_arrival: Vec<bool>,
    /// The device from whose phase a timer's offsets count, in place of ROS time zero.
    pub follows: Vec<Option<TaskId>>,
    /// How long a task may wait for a sample that is usually there by its release. With no limit,
    /// it counts only on samples that are sure to be there, and so never waits.
    pub wait_limits: Vec<Option<Span>>,
    /// The executors that are taken to have a thread for each task.
    pub threads: Vec<ExecutorId>,
}

impl Proposal {
    /// Every gated task is held to its slots, in ROS time.
    pub fn held(timetable: Timetable) -> Self {
        let count = timetable.len();
        Self {
            timetable,
            on_arrival: vec![false; count],
            follows: vec![None; count],
            wait_limits: vec![None; count],
            threads: Vec::new(),
        }
    }

    /// Every timer is at offset zero, and every subscription that can do so runs on arrival.
    pub fn unplanned(robot: &Robot) -> Self {
        let system = &robot.system;
        let cadence = |task: &crate::Task| Cadence::fixed(task.period, Span::ZERO, task.period);
        let on_arrival = may_run_on_arrival(system);
        Self { on_arrival, ..Self::held(system.tasks.iter().map(cadence).collect()) }
    }

    pub fn early_tasks(&self) -> Vec<TaskId> {
        (0..self.on_arrival.len()).filter(|&task| self.on_arrival[task]).collect()
    }
}

/// For each task, whether it is a gated subscription that runs on every sample, and whose offset
/// the user has left open.
pub(crate) fn may_run_on_arrival(system: &System) -> Vec<bool> {
    let may = |(id, task): (TaskId, &crate::Task)| {
        let producer = system.trigger_of(id).map(|producer| &system.tasks[producer]);
        let runs_on_every_sample =
            producer.is_some_and(|producer| producer.is_gated() && producer.period == task.period);
        task.is_gated() && runs_on_every_sample && task.pinned_offset.is_none()
    };
    let mut may: Vec<bool> = system.tasks.iter().enumerate().map(may).collect();
    for (id, task) in system.tasks.iter().enumerate() {
        if let Some(leader) = task.tied_to {
            (may[id], may[leader]) = (false, false);
        }
    }
    may
}
