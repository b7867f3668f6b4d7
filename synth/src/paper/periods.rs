//! Period derivation: a producer runs at the GCD of its consumers' periods.

use crate::{Span, System, TaskId};

/// Fills in each period that is zero, or names a task that has nowhere to take one from.
///
/// A subscription runs as often as its trigger, so the two share one period.
pub fn derive(system: &mut System) -> Result<(), TaskId> {
    for task in &mut system.tasks {
        task.period_is_derived = task.period == Span::ZERO;
    }
    let follows = |&task: &TaskId| {
        let spec = &system.tasks[task];
        spec.trigger_edge().filter(|_| spec.period_is_derived).map(|id| system.edges[id].from)
    };
    let owner = |task| std::iter::successors(Some(task), follows).last().unwrap_or(task);
    let owners: Vec<TaskId> = (0..system.tasks.len()).map(owner).collect();

    let mut changed = true;
    while std::mem::take(&mut changed) {
        for edge in &system.edges {
            let consumer = system.tasks[owners[edge.to]].period;
            let producer = &mut system.tasks[owners[edge.from]];
            if producer.period_is_derived {
                let period = producer.period.gcd(consumer);
                changed |= std::mem::replace(&mut producer.period, period) != period;
            }
        }
    }
    for (task, owner) in owners.into_iter().enumerate() {
        system.tasks[task].period = system.tasks[owner].period;
    }
    let mut lacking =
        (0..system.tasks.len()).filter(|&task| system.tasks[task].period == Span::ZERO);
    // A period is best added at the end of a chain, from where the others follow.
    let is_sink = |&task: &TaskId| system.edges.iter().all(|edge| edge.from != task);
    lacking.clone().find(is_sink).or(lacking.next()).map_or(Ok(()), Err)
}
