//! A system as the text of a system file.

use std::fmt;

use crate::{System, Trigger};

/// Quoted unless it is plainly a word. A JSON string is also a YAML string.
fn name(text: &str) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !["null", "true", "false"].contains(&text.to_ascii_lowercase().as_str());
    if is_word { text.to_owned() } else { serde_json::Value::from(text).to_string() }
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
        for task in &self.tasks {
            write!(out, "  {}: {{wcet: {}, bcet: {}", name(&task.name), task.wcet, task.bcet)?;
            if !task.period_is_derived {
                write!(out, ", period: {}", task.period)?;
            }
            if task.node.trim_start_matches('/') != task.name.trim_start_matches('/') {
                write!(out, ", node: {}", task.node)?;
            }
            if let Some(host) = self.host(task.host) {
                write!(out, ", host: {}", name(&host.name))?;
            }
            task.output.iter().try_for_each(|topic| write!(out, ", output: {topic}"))?;
            if let Trigger::Data { topic, .. } = &task.trigger {
                write!(out, ", trigger: data")?;
                topic.iter().try_for_each(|topic| write!(out, ", trigger_topic: {topic}"))?;
            }
            if !task.is_gated() {
                write!(out, ", gate: false")?;
            }
            if let Some(offset) = task.pinned_offset {
                write!(out, ", offset: {offset}")?;
            }
            if let Some(leader) = task.tied_to {
                write!(out, ", same_offset_as: {}", name(&self.tasks[leader].name))?;
            }
            writeln!(out, "}}")?;
        }
        writeln!(out, "edges:{}", if self.edges.is_empty() { " []" } else { "" })?;
        for edge in &self.edges {
            let [from, to] = [edge.from, edge.to].map(|task| name(&self.tasks[task].name));
            write!(out, "  - {{from: {from}, to: {to}")?;
            edge.topic.iter().try_for_each(|topic| write!(out, ", topic: {topic}"))?;
            writeln!(out, ", latency: {}, max_age: {}}}", edge.latency, edge.max_age)?;
        }
        Ok(())
    }
}
