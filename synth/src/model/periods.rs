//! The paper's period derivation: a producer runs at the GCD of its consumers' periods.

use freshness_time::Span;

use super::system::System;
use super::task::TaskId;

/// Fills in each period that is zero, or names a task that has nowhere to take one from.
///
/// A subscription runs as often as its trigger, so the two share one period.
pub fn derive(system: &mut System) -> Result<(), TaskId> {
    for task in &mut system.tasks {
        task.period_is_derived = task.period == Span::ZERO;
    }
    let owners = period_owners(system);
    take_from_consumers(system, &owners);
    for (task, owner) in owners.into_iter().enumerate() {
        system.tasks[task].period = system.tasks[owner].period;
    }
    match task_without_period(system) {
        Some(task) => Err(task),
        None => Ok(()),
    }
}

/// For each task, the one whose period it has: itself, unless it takes that of its trigger.
fn period_owners(system: &System) -> Vec<TaskId> {
    let follows = |&task: &TaskId| {
        let edge = system.tasks[task].trigger_edges().first()?;
        system.tasks[task].period_is_derived.then_some(system.edges[*edge].from)
    };
    let owner = |task| std::iter::successors(Some(task), follows).last().unwrap_or(task);
    (0..system.tasks.len()).map(owner).collect()
}

/// Lowers each derived period to the GCD with its consumers', until none changes.
fn take_from_consumers(system: &mut System, owners: &[TaskId]) {
    let mut changed = true;
    while changed {
        changed = false;
        for edge in &system.edges {
            let consumer_period = system.tasks[owners[edge.to]].period;
            let producer = &mut system.tasks[owners[edge.from]];
            if !producer.period_is_derived {
                continue;
            }
            let period = producer.period.gcd(consumer_period);
            if period != producer.period {
                producer.period = period;
                changed = true;
            }
        }
    }
}

/// A period is best added at the end of a chain, from where the others follow.
fn task_without_period(system: &System) -> Option<TaskId> {
    let lacking =
        || (0..system.tasks.len()).filter(|&task| system.tasks[task].period == Span::ZERO);
    let is_sink = |&task: &TaskId| system.edges.iter().all(|edge| edge.from != task);
    lacking().find(is_sink).or(lacking().next())
}
