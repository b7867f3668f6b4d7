//! Anchors and latest safe start times, for several cores.

use crate::chains::Graph;
use crate::{Edge, Span, System};

/// Each task's release if it starts as soon as its slowest input has arrived. That release
/// plus its execution time is the task's anchor.
pub fn earliest_releases(system: &System, graph: &Graph) -> Vec<Span> {
    let mut offsets = vec![Span::ZERO; system.tasks.len()];
    for &task in &graph.order {
        let arrival =
            |edge: &Edge| offsets[edge.from] + system.cost(edge.from) + system.delivery(edge);
        let arrivals = graph.inputs[task].iter().map(|&id| arrival(&system.edges[id]));
        offsets[task] = arrivals.max().unwrap_or_default();
    }
    offsets
}

/// The last release of a producer whose sample still arrives before its consumer starts.
pub fn just_in_time(system: &System, edge: &Edge, offsets: &[Span]) -> Span {
    offsets[edge.to] - system.delivery(edge) - system.cost(edge.from)
}

/// Delays each producer that is not a bottleneck to its latest safe start: the anchor minus E.
pub fn offsets(system: &System, graph: &Graph) -> Vec<Span> {
    let mut offsets = earliest_releases(system, graph);
    for &task in graph.order.iter().rev() {
        let safe_start = |edge: &Edge| {
            let anchor = offsets[edge.to] + system.cost(edge.to);
            (anchor - edge.max_age).min(just_in_time(system, edge, &offsets))
        };
        let starts = graph.outputs[task].iter().map(|&id| safe_start(&system.edges[id]));
        offsets[task] = starts.min().unwrap_or_default().max(offsets[task]);
    }
    offsets
}
