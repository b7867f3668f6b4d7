//! Critical predecessors and dominant chains.

use crate::chains::Graph;
use crate::{EdgeId, System, TaskId};

/// The edge from a task's critical predecessor: its input with the tightest bound.
pub fn critical_input(system: &System, graph: &Graph, task: TaskId) -> Option<EdgeId> {
    graph.inputs[task].iter().copied().min_by_key(|&id| system.edges[id].max_age)
}

/// For each actuator, the edges that lead to it from critical predecessors, sensor first.
pub fn dominant(system: &System, graph: &Graph) -> Vec<Vec<EdgeId>> {
    let chain = |actuator| {
        let back = |&id: &EdgeId| critical_input(system, graph, system.edges[id].from);
        let mut edges: Vec<_> =
            std::iter::successors(critical_input(system, graph, actuator), back).collect();
        edges.reverse();
        edges
    };
    graph.actuators().map(chain).collect()
}
