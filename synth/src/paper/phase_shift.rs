//! Phase-shift invariance: tasks that move together keep the ages between them.

use super::anchors::just_in_time;
use super::consensus;
use crate::chains::Graph;
use crate::{Edge, Span, System, TaskId};

/// Moves a shared producer to its consensus offset, and says whether there was one.
///
/// If there is none as things stand, the actuators that it anchors leave the consensus and
/// follow it instead, with their other producers.
pub fn place_shared(system: &System, graph: &Graph, shared: TaskId, offsets: &mut [Span]) -> bool {
    let edges: Vec<&Edge> = graph.outputs[shared].iter().map(|&id| &system.edges[id]).collect();
    if let Some(offset) = consensus::search(system, &edges, offsets) {
        shift(system, graph, shared, offset - offsets[shared], offsets);
        return true;
    }
    let is_anchored = |edge: &&Edge| {
        graph.outputs[edge.to].is_empty() && just_in_time(system, edge, offsets) == offsets[shared]
    };
    let (anchored, others): (Vec<&Edge>, Vec<&Edge>) = edges.into_iter().partition(is_anchored);
    let Some(offset) = consensus::search(system, &others, offsets) else { return false };
    let mut movers: Vec<TaskId> = anchored.iter().map(|edge| edge.to).chain([shared]).collect();
    movers.sort_unstable();
    movers.dedup();
    let delta = offset - offsets[shared];
    for task in movers {
        shift(system, graph, task, delta, offsets);
    }
    true
}

/// Moves a task, and every producer that feeds it alone, by `delta`.
pub fn shift(system: &System, graph: &Graph, task: TaskId, delta: Span, offsets: &mut [Span]) {
    let mut moving = vec![task];
    while let Some(task) = moving.pop() {
        offsets[task] += delta;
        let producers = graph.inputs[task].iter().map(|&id| system.edges[id].from);
        moving.extend(producers.filter(|&producer| graph.outputs[producer].len() == 1));
    }
}
