//! The tables of chains.

use freshness_schedule_builder::knowledge::Knowledge;
use freshness_synth::chains::{Graph, routes};
use freshness_synth::paper::chains;
use freshness_synth::usual::Usual;
use freshness_synth::{EdgeId, Schedule, System};

use super::{NOT_GUARANTEED, worst};
use crate::table::table;

/// For each actuator, the chain of the tightest bounds, and the one that brings the oldest data.
pub fn age_table(system: &System, schedule: &Schedule) -> String {
    let graph = Graph::of(system);
    let dominant_chains = chains::dominant(system, &graph);
    let oldest_chains = schedule.oldest_chains(system);
    let rows = dominant_chains.iter().zip(oldest_chains).map(|(dominant, oldest)| {
        [path(system, dominant), worst(oldest.age), path(system, &oldest.edges)]
    });
    table(["dominant chain", "sensor-to-actuator age", "reached along"], rows)
}

/// Where loops were cut, if there are any.
pub fn feedback(system: &System) -> Option<String> {
    let graph = Graph::of(system);
    let is_feedback = |&id: &EdgeId| !graph.inputs[system.edges[id].to].contains(&id);
    let cut = (0..system.edges.len()).filter(is_feedback).map(|id| system.edge_name(id));
    let cut = cut.collect::<Vec<_>>().join(", ");
    (!cut.is_empty()).then(|| {
        format!("Feedback loops are cut at {cut}. A named chain that ends at the actuator settles that.\n")
    })
}

/// The usual and the worst latency, the bound, and the path: of each named chain, and then of the other routes.
pub fn latency_rows(system: &System, schedule: &Schedule) -> Vec<[String; 4]> {
    let usual = Usual::new(system, schedule);
    let row = |(position, edges): (usize, &routes::Path)| {
        let (latency, tasks) = (usual.latency(edges), path(system, edges));
        let (bound, name) =
            system.chains.get(position).map_or(("-".to_owned(), tasks.clone()), |chain| {
                let mark = if latency.worst > chain.max_age { NOT_GUARANTEED } else { "" };
                (format!("{}{mark}", chain.max_age), format!("{}: {tasks}", chain.name))
            });
        [latency.usual.round_up(4).to_string(), worst(latency.worst), bound, name]
    };
    let routes = routes::named_first(system, &Knowledge::shipped().roles_in(system));
    // Two edges may join the same tasks, as a topic and a transform do.
    let mut shown = std::collections::HashSet::new();
    routes.iter().enumerate().map(row).filter(|row| shown.insert(row.clone())).collect()
}

fn path(system: &System, edges: &[EdgeId]) -> String {
    let names: Vec<&str> =
        system.tasks_along(edges).map(|task| system.tasks[task].name.as_str()).collect();
    names.join(" -> ")
}
