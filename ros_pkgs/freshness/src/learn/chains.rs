//! Chooses the chains to name: from each sensor to each actuator that it reaches, the longest way.
//!
//! Named chains all count alike. So where a device reaches an actuator, the chains from timers are
//! left unnamed: a map or a route that is sent again and again must not hold up a scan.

use std::collections::HashSet;

use freshness_synth::graph::Graph;
use freshness_synth::{EdgeId, Robot, Span, TaskId};

/// Naming more would make none of them come first.
const MAX_CHAINS: usize = 16;
const MAX_EDGES: usize = freshness_synth::file::MAX_CHAIN_TASKS - 1;

/// Those with the most work come first.
pub fn sensor_to_actuator(robot: &Robot) -> Vec<Vec<EdgeId>> {
    let (system, graph) = (&robot.system, Graph::of(robot));
    let mut chains = Vec::new();
    for sensor in (0..system.tasks.len()).filter(|&task| graph.inputs[task].is_empty()) {
        // For each task, the most work on a way to it, and that way.
        let mut longest: Vec<Option<(Span, Vec<EdgeId>)>> = vec![None; system.tasks.len()];
        longest[sensor] = Some((robot.usual_cost(sensor), Vec::new()));
        for &task in &graph.order {
            let by = |&edge: &EdgeId| {
                let (work, path) = longest[system.edges[edge].from].as_ref()?;
                Some((*work + robot.usual_cost(task), [path, &[edge][..]].concat()))
            };
            if let Some(way) = graph.inputs[task].iter().filter_map(by).max() {
                longest[task] = Some(way);
            }
        }
        chains.extend(graph.actuators().filter_map(|actuator| longest[actuator].take()));
    }
    let ends =
        |path: &[EdgeId]| (system.edges[path[0]].from, system.edges[path[path.len() - 1]].to);
    let is_followed = |sensor| robot.is_device(sensor) && system.tasks[sensor].is_gated();
    let all_ends = chains.iter().map(|(_, path)| ends(path));
    let after_devices: HashSet<TaskId> =
        all_ends.filter(|&(sensor, _)| is_followed(sensor)).map(|(_, actuator)| actuator).collect();
    chains.retain(|(_, path)| {
        let (sensor, actuator) = ends(path);
        robot.is_device(sensor) || !after_devices.contains(&actuator)
    });
    chains.sort_by(|a, b| b.cmp(a));
    let paths = chains.into_iter().map(|(_, path)| path);
    paths.filter(|path| path.len() <= MAX_EDGES).take(MAX_CHAINS).collect()
}
