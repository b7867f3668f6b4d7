//! A system as the text of a system file.

use std::fmt;

use freshness_document::is_printable;

use crate::{Edge, Host, NamedChain, Span, System, TaskId, TfWait, Trigger, Via};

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
fn mapping<const N: usize>(entries: [(&str, Option<String>); N]) -> String {
    let given = entries.into_iter().filter_map(|(key, value)| Some(format!("{key}: {}", value?)));
    format!("{{{}}}", given.collect::<Vec<_>>().join(", "))
}

fn list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| quoted(name.as_ref())).collect();
    format!("[{}]", names.join(", "))
}

fn time(span: Span) -> Option<String> {
    Some(span.to_string())
}

fn name_of(system: &System, task: TaskId) -> Option<String> {
    Some(quoted(&system.tasks[task].name))
}

fn tf_wait(system: &System, wait: Option<TfWait>) -> Option<String> {
    let TfWait { source, ahead, poll } = wait?;
    let poll = time(poll).filter(|_| poll > Span::ZERO);
    Some(mapping([("from", name_of(system, source)), ("ahead", time(ahead)), ("poll", poll)]))
}

/// The lines above the tasks.
pub fn head(system: &System) -> Vec<String> {
    let host = |host: &Host| format!("{}: {{cores: {}}}", quoted(&host.name), host.cores);
    let hosts: Vec<String> = system.hosts.iter().map(host).collect();
    let unless_empty = |text: String| Some(text).filter(|text| text.len() > "[]".len());
    let entries = [
        ("version", Some("1".to_owned())),
        ("cores", (system.cores > 0).then(|| system.cores.to_string())),
        ("hosts", unless_empty(format!("{{{}}}", hosts.join(", ")))),
        ("clock_error", time(system.clock_error).filter(|_| !hosts.is_empty())),
        ("margin", time(system.margin)),
        ("allow", unless_empty(list(system.allow.words()))),
        ("global_names", unless_empty(list(&system.global_names))),
        ("ignore", unless_empty(list(&system.ignore))),
    ];
    entries.into_iter().filter_map(|(key, value)| Some(format!("{key}: {}", value?))).collect()
}

/// A task's entry under `tasks`.
pub fn task_line(system: &System, id: TaskId) -> String {
    let task = &system.tasks[id];
    let (trigger, topics) = match &task.trigger {
        Trigger::Timer => (None, &[][..]),
        Trigger::Loop => (Some("loop"), &[][..]),
        Trigger::Device { .. } => (Some("device"), &[][..]),
        Trigger::Data { topics, .. } => (Some("data"), &topics[..]),
    };
    let topics = if topics.len() > 1 {
        Some(list(topics))
    } else {
        topics.first().map(|topic| quoted(topic))
    };
    let has_own_node = task.node.trim_start_matches('/') != task.name.trim_start_matches('/');
    let executor = &system.executors[task.executor];
    let fields = mapping([
        ("trigger", trigger.map(String::from)),
        ("trigger_topic", topics),
        ("period", time(task.period).filter(|_| !task.period_is_derived)),
        (
            "jitter",
            time(task.jitter()).filter(|_| task.is_followed() || task.jitter() > Span::ZERO),
        ),
        ("bcet", time(task.bcet)),
        ("typical", time(task.typical)),
        ("wcet", time(task.wcet - task.longest_sleep)),
        ("max_wait", task.max_wait.and_then(time)),
        ("tf_wait", tf_wait(system, task.tf_wait)),
        ("intermittent", task.is_intermittent.then(|| "true".into())),
        ("node", has_own_node.then(|| quoted(&task.node))),
        ("host", system.host(task.host).map(|host| quoted(&host.name))),
        ("executor", (*executor != task.node).then(|| quoted(executor))),
        ("output", task.output.as_deref().map(quoted)),
        ("gate", (!task.is_gated).then(|| "false".into())),
        ("offset", task.pinned_offset.and_then(time)),
        ("same_offset_as", task.tied_to.and_then(|leader| name_of(system, leader))),
    ]);
    format!("  {}: {fields}", quoted(&task.name))
}

/// An edge's entry under `edges`.
pub fn edge_line(system: &System, edge: &Edge) -> String {
    let via = Via::WORDS.into_iter().find(|&(via, _)| via == edge.via && via != Via::Topic);
    let fields = mapping([
        ("from", name_of(system, edge.from)),
        ("to", name_of(system, edge.to)),
        ("via", via.map(|(_, word)| word.to_owned())),
        ("topic", edge.topic.as_deref().map(quoted)),
        ("frames", edge.frames.as_ref().map(list)),
        ("tf_wait", tf_wait(system, edge.tf_wait)),
        ("typical_latency", time(edge.typical_latency)),
        ("latency", time(edge.latency - edge.longest_hold)),
        ("suggested", time(edge.max_age).filter(|_| edge.is_suggested)),
        ("max_age", time(edge.max_age)),
    ]);
    format!("  - {fields}")
}

/// A chain's entry under `chains`.
pub fn chain_line(system: &System, chain: &NamedChain) -> String {
    let path = system.tasks_along(&chain.edges).map(|task| &system.tasks[task].name);
    let fields = mapping([
        ("name", Some(quoted(&chain.name))),
        ("path", Some(list(path))),
        ("suggested", time(chain.max_age).filter(|_| chain.is_suggested)),
        ("max_age", time(chain.max_age)),
    ]);
    format!("  - {fields}")
}

impl fmt::Display for System {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = head(self);
        lines.push("tasks:".into());
        lines.extend((0..self.tasks.len()).map(|task| task_line(self, task)));
        lines.push(if self.edges.is_empty() { "edges: []" } else { "edges:" }.into());
        lines.extend(self.edges.iter().map(|edge| edge_line(self, edge)));
        lines.extend((!self.chains.is_empty()).then(|| "chains:".into()));
        lines.extend(self.chains.iter().map(|chain| chain_line(self, chain)));
        writeln!(out, "{}", lines.join("\n"))
    }
}
