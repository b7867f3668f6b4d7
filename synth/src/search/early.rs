//! Chooses the subscriptions that run as their sample arrives.
//!
//! A held subscription waits for the worst case of all that comes before it, which costs
//! latency. So each is released on arrival, unless some bound needs the hold.

use crate::graph::Graph;
use crate::{Schedule, System, TaskId};

/// A trial takes up to about the cube of the number of tasks.
const STEPS: usize = 400_000_000;

/// Lets as many subscriptions run on arrival as the verifier accepts.
pub fn release_on_arrival(system: &System, mut schedule: Schedule) -> Schedule {
    if system.tasks.iter().all(|task| task.trigger_edge().is_none()) {
        return schedule;
    }
    let mut candidates = Graph::new(system).order;
    candidates.retain(|&task| is_candidate(system, task));
    if candidates.is_empty() {
        return schedule;
    }
    let all_accepted = schedule.try_early(system, &candidates);
    if all_accepted {
        return schedule;
    }
    // A task goes with all that it sets off: held alone, those would read an older sample.
    let mut early = Vec::new();
    for &head in candidates.iter().take(STEPS / system.tasks.len().pow(3)) {
        let goes = |task: &TaskId| early.contains(task) || is_set_off_by(system, *task, head);
        let more: Vec<TaskId> = candidates.iter().copied().filter(goes).collect();
        if more.len() == early.len() {
            continue;
        }
        let accepted = schedule.try_early(system, &more);
        if accepted {
            early = more;
        }
    }
    schedule
}

/// A gated subscription that runs on every sample, and whose offset the user has left open.
fn is_candidate(system: &System, id: TaskId) -> bool {
    let task = &system.tasks[id];
    let runs_on_every_sample =
        system.trigger_of(id).is_some_and(|trigger| system.tasks[trigger].period == task.period);
    task.is_gated() && runs_on_every_sample && system.is_offset_open(id)
}

/// Whether `task` is `head`, or is triggered by it, directly or not.
fn is_set_off_by(system: &System, task: TaskId, head: TaskId) -> bool {
    let mut chain = std::iter::successors(Some(task), |&task| system.trigger_of(task));
    chain.any(|member| member == head)
}
