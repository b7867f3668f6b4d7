//! A system as the text of a system file.

use std::fmt;

use freshness_document::is_printable;

use crate::{Edge, System, TaskId, Trigger};

/// Words that some reader of YAML takes for something other than text.
const RESERVED: [&str; 9] = ["null", "true", "false", "yes", "no", "on", "off", "y", "n"];

/// A name as a YAML string. It is quoted unless it is plainly a word or a ROS name.
pub fn quoted(text: &str) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '/')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_./".contains(c))
        && !RESERVED.contains(&text.to_ascii_lowercase().as_str());
    if is_word {
        return text.to_owned();
    }
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            _ if is_printable(c) => quoted.push(c),
            _ => quoted += &format!("\\u{:04x}", u32::from(c)),
        }
    }
    quoted + "\""
}

/// The entries that have a value, as a YAML mapping on one line.
pub fn mapping<const N: usize>(entries: [(&str, Option<String>); N]) -> String {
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
        ("host", system.host(task.host).map(|host| quoted(&host.name))),
        ("output", task.output.clone()),
        ("trigger", topic.map(|_| "data".into())),
        ("trigger_topic", topic.cloned().flatten()),
        ("gate", (!task.is_gated()).then(|| "false".into())),
        ("offset", task.pinned_offset.map(|offset| offset.to_string())),
        ("same_offset_as", task.tied_to.map(|leader| quoted(&system.tasks[leader].name))),
    ]);
    format!("{}: {fields}", quoted(&task.name))
}

/// An edge's entry under `edges`.
pub fn edge_line(system: &System, edge: &Edge) -> String {
    mapping([
        ("from", Some(quoted(&system.tasks[edge.from].name))),
        ("to", Some(quoted(&system.tasks[edge.to].name))),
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
            writeln!(out, "  {}: {{cores: {}}}", quoted(&host.name), host.cores)?;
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
