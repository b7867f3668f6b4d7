//! A system as the text of a system file.

use std::fmt;

use crate::{Edge, System, TaskId, Trigger};

/// Quoted unless it is plainly a word. A JSON string is also a YAML string.
fn name(text: &str) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_./".contains(c))
        && !["null", "true", "false"].contains(&text.to_ascii_lowercase().as_str());
    if is_word { text.to_owned() } else { serde_json::Value::from(text).to_string() }
}

fn mapping<const N: usize>(entries: [(&str, Option<String>); N]) -> String {
    let given = entries.into_iter().filter_map(|(key, value)| Some(format!("{key}: {}", value?)));
    format!("{{{}}}", given.collect::<Vec<_>>().join(", "))
}

/// A task's entry under `tasks`.
pub fn task_line(system: &System, id: TaskId) -> String {
    let task = &system.tasks[id];
    let has_own_node = task.node.trim_start_matches('/') != task.name.trim_start_matches('/');
    let topic = match &task.trigger {
        Trigger::Timer => None,
        Trigger::Data { topic, .. } => Some(topic),
    };
    let fields = mapping([
        ("wcet", Some(task.wcet.to_string())),
        ("bcet", Some(task.bcet.to_string())),
        ("period", (!task.period_is_derived).then(|| task.period.to_string())),
        ("node", has_own_node.then(|| task.node.clone())),
        ("host", system.host(task.host).map(|host| name(&host.name))),
        ("output", task.output.clone()),
        ("trigger", topic.map(|_| "data".into())),
        ("trigger_topic", topic.cloned().flatten()),
        ("gate", (!task.is_gated()).then(|| "false".into())),
        ("offset", task.pinned_offset.map(|offset| offset.to_string())),
        ("same_offset_as", task.tied_to.map(|leader| name(&system.tasks[leader].name))),
    ]);
    format!("{}: {fields}", name(&task.name))
}

/// An edge's entry under `edges`.
pub fn edge_line(system: &System, edge: &Edge) -> String {
    mapping([
        ("from", Some(name(&system.tasks[edge.from].name))),
        ("to", Some(name(&system.tasks[edge.to].name))),
        ("topic", edge.topic.clone()),
        ("latency", Some(edge.latency.to_string())),
        ("max_age", Some(edge.max_age.to_string())),
    ])
}

impl fmt::Display for System {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "version: 1")?;
        if self.cores > 0 {
            writeln!(out, "cores: {}", self.cores)?;
        }
        if !self.hosts.is_empty() {
            writeln!(out, "clock_error: {}\nhosts:", self.clock_error)?;
        }
        for host in &self.hosts {
            writeln!(out, "  {}: {{cores: {}}}", name(&host.name), host.cores)?;
        }
        writeln!(out, "margin: {}\ntasks:", self.margin)?;
        for task in 0..self.tasks.len() {
            writeln!(out, "  {}", task_line(self, task))?;
        }
        writeln!(out, "edges:{}", if self.edges.is_empty() { " []" } else { "" })?;
        for edge in &self.edges {
            writeln!(out, "  - {}", edge_line(self, edge))?;
        }
        Ok(())
    }
}
