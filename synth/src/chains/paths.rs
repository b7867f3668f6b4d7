//! The paths from sensors to actuators. There may be exponentially many.

use super::graph::Graph;
use crate::{EdgeId, System, TaskId};

/// All paths are taken if they number no more than this for each task, or `ALWAYS_TAKEN` in all.
const PATHS_PER_TASK: usize = 2;
const ALWAYS_TAKEN: usize = 400;

/// In order, so that paths which begin alike are neighbours.
pub fn sensor_to_actuator(system: &System, graph: &Graph) -> Vec<Vec<EdgeId>> {
    let mut paths = all_if_few(system, graph).unwrap_or_else(|| along_every_edge(system, graph));
    paths.sort_unstable();
    paths
}

/// Every path, unless there are too many.
pub fn all_if_few(system: &System, graph: &Graph) -> Option<Vec<Vec<EdgeId>>> {
    // For each task, how many paths lead from it to an actuator.
    let mut counts = vec![1_usize; system.tasks.len()];
    for &task in graph.order.iter().rev().filter(|&&task| !graph.outputs[task].is_empty()) {
        let onward = graph.outputs[task].iter().map(|&id| counts[system.edges[id].to]);
        counts[task] = onward.fold(0, usize::saturating_add);
    }
    let is_sensor =
        |&task: &TaskId| graph.inputs[task].is_empty() && !graph.outputs[task].is_empty();
    let sensors: Vec<TaskId> = (0..counts.len()).filter(is_sensor).collect();
    let count = sensors.iter().map(|&task| counts[task]).fold(0, usize::saturating_add);
    (count <= ALWAYS_TAKEN.max(PATHS_PER_TASK * counts.len())).then(|| all(system, graph, &sensors))
}

fn all(system: &System, graph: &Graph, sensors: &[TaskId]) -> Vec<Vec<EdgeId>> {
    let first_edges = sensors.iter().flat_map(|&task| &graph.outputs[task]);
    let mut open: Vec<(usize, EdgeId)> = first_edges.map(|&edge| (0, edge)).collect();
    let (mut path, mut paths) = (Vec::new(), Vec::new());
    while let Some((depth, edge)) = open.pop() {
        path.truncate(depth);
        path.push(edge);
        let onward = &graph.outputs[system.edges[edge].to];
        open.extend(onward.iter().map(|&next| (depth + 1, next)));
        if onward.is_empty() {
            paths.push(path.clone());
        }
    }
    paths
}

/// Extends each edge that no path takes yet to both ends, along the edges that fewest paths take.
fn along_every_edge(system: &System, graph: &Graph) -> Vec<Vec<EdgeId>> {
    let mut taken = vec![0_usize; system.edges.len()];
    let mut paths = Vec::new();
    for &edge in graph.outputs.iter().flatten() {
        if taken[edge] > 0 {
            continue;
        }
        let least_taken = |edges: &[EdgeId]| edges.iter().copied().min_by_key(|&id| taken[id]);
        let back = |&id: &EdgeId| least_taken(&graph.inputs[system.edges[id].from]);
        let onward = |&id: &EdgeId| least_taken(&graph.outputs[system.edges[id].to]);
        let mut path: Vec<EdgeId> = std::iter::successors(Some(edge), back).collect();
        path.reverse();
        path.extend(std::iter::successors(onward(&edge), onward));
        for &id in &path {
            taken[id] += 1;
        }
        paths.push(path);
    }
    paths
}
