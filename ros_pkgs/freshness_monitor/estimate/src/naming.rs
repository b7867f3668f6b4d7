//! Names for tasks and chains that a person can read, and that are the same at the next start.

use freshness_document::printable;
use freshness_schedule_builder::chains::free_name;
use freshness_synth::EdgeId;
use freshness_trace::Observed;

use crate::Model;

/// A name may have 255 bytes, and some are added to this.
const LONGEST_NAME: usize = 200;

/// A name for each task, which no other has.
pub fn task_names(tasks: &[&Observed]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for seen in tasks {
        let is_alone = tasks.iter().filter(|other| other.node == seen.node).count() == 1;
        names.push(free_name(&preferred_name(seen, is_alone), '_', &names));
    }
    names
}

/// Such as `scan to wheels`: its first topic, and what its last task publishes or else where it runs.
pub fn chain_name(model: &Model, edges: &[EdgeId]) -> String {
    let (first, last) = (&model.edges[edges[0]], &model.edges[edges[edges.len() - 1]]);
    let from = if first.topic.is_empty() { &model.tasks[first.from].name } else { &first.topic };
    let actuator = &model.tasks[last.to].seen;
    let to = if let [only] = &actuator.outputs[..] { only } else { short_name(&actuator.node) };
    format!("{:.30} to {:.30}", from.trim_start_matches('/'), to.trim_start_matches('/'))
}

/// A node may be in a namespace of its own name, which says nothing more.
fn short_name(node: &str) -> &str {
    let node = node.trim_start_matches('/');
    match node.rsplit_once('/') {
        Some((namespace, name)) if base_name(namespace) == name => namespace,
        _ => node,
    }
}

fn base_name(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or_default()
}

/// The name that it has already. Or the node's, and where that has several tasks, what sets this
/// one apart.
fn preferred_name(seen: &Observed, is_alone: bool) -> String {
    let node = short_name(&seen.node);
    let output = seen.outputs.iter().map(|topic| base_name(topic)).min();
    // A callback with no name of its own is numbered, as in `timer #1`.
    let name = match &seen.topics[..] {
        _ if !seen.name.contains('#') && !seen.name.is_empty() => seen.name.clone(),
        _ if is_alone => node.to_owned(),
        [topic] => format!("{node}.on_{}", base_name(topic)),
        _ => format!("{node}.{}", output.unwrap_or(if seen.is_loop() { "loop" } else { "timer" })),
    };
    let mut name = if name.contains(char::is_control) { printable(&name) } else { name };
    while name.len() > LONGEST_NAME {
        name.pop();
    }
    name
}
