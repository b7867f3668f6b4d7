//! Effective deadlines: each task is due in time for those that come after it.

use crate::chains::Graph;
use crate::{Span, System, TaskId};

/// An actuator is due at the end of its period, and a producer a latency before its consumers
/// must start. On one core, `order` is one linear chain, so each task also precedes the next.
pub fn effective(
    system: &System,
    graph: &Graph,
    order: Option<&[TaskId]>,
    offsets: &[Span],
) -> Vec<Span> {
    let mut deadlines = vec![Span::ZERO; system.tasks.len()];
    let mut next: Option<TaskId> = None;
    for &task in order.unwrap_or(&graph.order).iter().rev() {
        let (period, finish) = (system.tasks[task].period, offsets[task] + system.cost(task));
        let latest_start = |other: TaskId| deadlines[other] - system.cost(other);
        let consumers = graph.outputs[task].iter().map(|&id| &system.edges[id]);
        let for_consumers =
            consumers.map(|edge| latest_start(edge.to) - system.delivery(edge)).min();
        let wanted = for_consumers.unwrap_or(period * finish.div_ceil(period));
        let wanted = next.map_or(wanted, |next| wanted.min(latest_start(next)));
        deadlines[task] = wanted.max(finish).min(offsets[task] + period);
        if order.is_some() {
            next = Some(task);
        }
    }
    deadlines
}
