//! The tables of chains.

use std::collections::BTreeMap;

use freshness_synth::explain::Bounded;
use freshness_synth::graph::Graph;
use freshness_synth::paper::chains;
use freshness_synth::usual::{Latency, Usual};
use freshness_synth::{EdgeId, Robot, Schedule, System, TaskId};

use super::{NOT_GUARANTEED, worst};
use crate::table::table;

/// Beyond the named chains, no more than this many are listed. The JSON has all.
const PATHS_SHOWN: usize = 30;

/// For each actuator, the chain of the tightest bounds, and the one that brings the oldest data.
pub fn age_table(robot: &Robot, schedule: &Schedule) -> String {
    let (system, graph) = (&robot.system, Graph::of(robot));
    let dominant_chains = chains::dominant(system, &graph);
    let oldest_chains = schedule.oldest_chains(robot);
    let rows = dominant_chains.iter().zip(oldest_chains).map(|(dominant, oldest)| {
        [path(system, dominant), worst(oldest.age), path(system, &oldest.edges)]
    });
    table(["dominant chain", "sensor-to-actuator age", "reached along"], rows)
}

/// Where loops were cut, if there are any.
pub fn feedback(robot: &Robot) -> Option<String> {
    let (system, graph) = (&robot.system, Graph::of(robot));
    let is_feedback = |&id: &EdgeId| !graph.inputs[system.edges[id].to].contains(&id);
    let cut = (0..system.edges.len()).filter(is_feedback).map(|id| system.edge_name(id));
    let cut = cut.collect::<Vec<_>>().join(", ");
    (!cut.is_empty()).then(|| {
        format!("Feedback loops are cut at {cut}. A named chain that ends at the actuator settles that.\n")
    })
}

/// The usual and the worst latency, the bound, and the path: first of each named chain, and then of
/// the fastest path from each sensor to each actuator.
pub fn latency_rows(robot: &Robot, schedule: &Schedule) -> Vec<[String; 4]> {
    let (system, usual) = (&robot.system, Usual::new(robot, schedule));
    let row = |latency: &Latency, bound: String, chain: String| {
        [latency.usual.round_up(4).to_string(), worst(latency.worst), bound, chain]
    };
    let in_doubt = Bounded::in_doubt(schedule);
    let mut rows = Vec::new();
    for (id, chain) in robot.chains.iter().enumerate() {
        let mark = if in_doubt.contains(&Bounded::Chain(id)) { NOT_GUARANTEED } else { "" };
        let name = format!("{}: {}", chain.name, path(system, &chain.edges));
        rows.push(row(&usual.latency(&chain.edges), format!("{}{mark}", chain.max_age), name));
    }

    let mut paths = fastest_paths(system, usual.sensor_to_actuator());
    paths.retain(|path| robot.chains.iter().all(|chain| chain.edges != path.edges));
    for latency in paths.iter().take(PATHS_SHOWN) {
        rows.push(row(latency, "-".into(), path(system, &latency.edges)));
    }
    if paths.len() > PATHS_SHOWN {
        let more = format!("... and {} more, in --format json", paths.len() - PATHS_SHOWN);
        rows.push([String::new(), String::new(), String::new(), more]);
    }
    rows
}

fn fastest_paths(system: &System, mut paths: Vec<Latency>) -> Vec<Latency> {
    paths.sort_by_key(|path| path.usual);
    let mut by_ends: BTreeMap<(Option<TaskId>, Option<TaskId>), Latency> = BTreeMap::new();
    for path in paths {
        let tasks = || system.tasks_along(&path.edges);
        let ends = (tasks().last(), tasks().next());
        by_ends.entry(ends).or_insert(path);
    }
    by_ends.into_values().collect()
}

fn path(system: &System, edges: &[EdgeId]) -> String {
    let names: Vec<&str> =
        system.tasks_along(edges).map(|task| system.tasks[task].name.as_str()).collect();
    names.join(" -> ")
}
