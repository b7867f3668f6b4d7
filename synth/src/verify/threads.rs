//! Finds the tasks of one executor that a simulated schedule lets overlap.
//!
//! Simulation gives every job a thread of its own. Its bounds hold on one thread only if no two
//! jobs of an executor can be pending at once.

use super::bounds::{TaskTiming, Timing};
use crate::{ExecutorId, Span, System, TaskId, Time, Trigger};

/// An executor that needs more than one thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overlap {
    /// The executor.
    pub executor: ExecutorId,
    /// Two of its tasks that may have to run at the same time.
    pub tasks: (TaskId, TaskId),
    /// For how long in all, where that is known.
    pub(crate) time: Span,
}

impl Overlap {
    /// The need in a sentence, with the robot's names.
    pub fn describe(&self, system: &System) -> String {
        let [first, second] = [self.tasks.0, self.tasks.1].map(|task| &system.tasks[task].name);
        let need = format!(
            "{first} and {second} overlap in time, so the guarantee holds only if {} runs them on two threads",
            system.executors[self.executor]
        );
        let is_callback = |&task: &TaskId| {
            matches!(system.tasks[task].trigger, Trigger::Timer | Trigger::Data { .. })
        };
        match [self.tasks.0, self.tasks.1].into_iter().find(|task| !is_callback(task)) {
            Some(task) => {
                let name = &system.tasks[task].name;
                format!("{need}; if {name} has a thread of its own, give it its own `executor`")
            }
            None => need,
        }
    }
}

/// Each executor whose jobs overlap when all keep to their slots.
pub(super) fn of_jobs(tasks_by_executor: &[Vec<TaskId>], timing: &Timing) -> Vec<Overlap> {
    let overlap = |(executor, tasks): (ExecutorId, &Vec<TaskId>)| {
        let (tasks, time) = overlap_among(tasks, &timing.tasks)?;
        Some(Overlap { executor, tasks, time })
    };
    tasks_by_executor
        .iter()
        .enumerate()
        .filter(|(_, tasks)| tasks.len() > 1)
        .filter_map(overlap)
        .collect()
}

fn overlap_among(tasks: &[TaskId], timings: &[TaskTiming]) -> Option<((TaskId, TaskId), Span)> {
    let first = &timings[tasks[0]];
    if let Some(&other) = tasks.iter().find(|&&task| timings[task].group != first.group) {
        return Some(((tasks[0], other), first.cycle));
    }
    let mut jobs = Vec::new();
    for &task in tasks {
        for job in &timings[task].jobs {
            let start = (job.release - Time::ZERO).modulo(first.cycle);
            let end = start + (job.latest_finish - job.release);
            // Twice over, for the jobs that reach across the end of the hyperperiod.
            jobs.extend([(start, end, task), (start + first.cycle, end + first.cycle, task)]);
        }
    }
    jobs.sort_unstable();
    let (mut pair, mut time) = (None, Span::ZERO);
    let (mut busy_until, mut busy_with) = (Span::ZERO, tasks[0]);
    for (start, end, task) in jobs {
        if start < busy_until && task != busy_with {
            pair = pair.or(Some((busy_with, task)));
            time += end.min(busy_until) - start;
        }
        if end > busy_until {
            (busy_until, busy_with) = (end, task);
        }
    }
    Some((pair?, time))
}

/// Each executor with two tasks whose windows meet, unless one of them triggers the other.
pub(super) fn of_windows(
    tasks_by_executor: &[Vec<TaskId>],
    timing: &Timing,
    triggers: impl Fn(TaskId, TaskId) -> bool,
) -> Vec<Overlap> {
    let windows: Vec<_> = timing.tasks.iter().map(TaskTiming::window).collect();
    let meet = |&(a, b): &(TaskId, TaskId)| {
        windows[a].meets(&windows[b]) && !triggers(a, b) && !triggers(b, a)
    };
    let overlap = |(executor, tasks): (ExecutorId, &Vec<TaskId>)| {
        let with_earlier =
            |(index, &b): (usize, &TaskId)| tasks[..index].iter().map(move |&a| (a, b));
        let tasks = tasks.iter().enumerate().flat_map(with_earlier).find(meet)?;
        Some(Overlap { executor, tasks, time: Span::ZERO })
    };
    tasks_by_executor.iter().enumerate().filter_map(overlap).collect()
}

/// Each executor that a proposal gives threads to, with two of its tasks to name.
pub(super) fn assumed(system: &System, threads: &[ExecutorId], timing: &Timing) -> Vec<Overlap> {
    let tasks_by_executor = system.tasks_by_executor();
    let overlap = |&executor: &ExecutorId| {
        let own = &tasks_by_executor[executor..=executor];
        let meeting = of_windows(own, timing, |a, b| system.trigger_of(b) == Some(a));
        let any_two = own[0].get(1).map(|&second| (own[0][0], second));
        let tasks = meeting.first().map(|overlap| overlap.tasks).or(any_two)?;
        Some(Overlap { executor, tasks, time: Span::ZERO })
    };
    threads.iter().filter_map(overlap).collect()
}
