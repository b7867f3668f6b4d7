//! A held subscription waits for the worst case of all that comes before it, which costs
//! latency. So each is released on arrival, unless some bound needs the hold.

use crate::graph::Graph;
use crate::{Schedule, System, TaskId};

/// A trial takes up to about the cube of the number of tasks.
const STEPS: usize = 400_000_000;

pub fn release_on_arrival(system: &System, mut schedule: Schedule) -> Schedule {
    let trigger = |&task: &TaskId| Some(system.edges[system.tasks[task].trigger_edge()?].from);
    let is_candidate = |&id: &TaskId| {
        let task = &system.tasks[id];
        let is_fixed = task.pinned_offset.is_some()
            || task.tied_to.is_some()
            || system.tasks.iter().any(|other| other.tied_to == Some(id));
        task.is_gated()
            && !is_fixed
            && trigger(&id).is_some_and(|it| system.tasks[it].period == task.period)
    };
    if system.tasks.iter().all(|task| task.trigger_edge().is_none()) {
        return schedule;
    }
    let candidates: Vec<TaskId> =
        Graph::new(system).order.into_iter().filter(is_candidate).collect();
    if candidates.is_empty() || schedule.try_early(system, &candidates) {
        return schedule;
    }
    // A task goes with all that it sets off: held alone, those would read an older sample.
    let mut early = Vec::new();
    for &head in candidates.iter().take(STEPS / system.tasks.len().pow(3)) {
        let follows =
            |&task: &TaskId| std::iter::successors(Some(task), trigger).any(|it| it == head);
        let more = candidates.iter().copied().filter(|task| early.contains(task) || follows(task));
        let more: Vec<TaskId> = more.collect();
        if more.len() > early.len() && schedule.try_early(system, &more) {
            early = more;
        }
    }
    schedule
}
