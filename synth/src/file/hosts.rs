//! The computers of a system, and which task runs on which.

use std::collections::HashMap;

use freshness_document::yaml::{Node, Value};
use freshness_document::{Document, Error, did_you_mean};

use super::fields::{Fields, check_name};
use super::limits::{MAX_CORES, MAX_HOSTS};
use crate::{Host, HostId, System};

/// The entries under `hosts`.
pub fn read(document: &Document, top: &Fields) -> Result<Vec<Host>, Error> {
    let entries = match top.get("hosts").map(|node| &node.value) {
        None => return Ok(Vec::new()),
        Some(Value::Map(entries)) if entries.len() <= MAX_HOSTS => entries,
        Some(_) => {
            let cause = format!("`hosts` must map up to {MAX_HOSTS} names to their cores");
            return Err(top.error("hosts", cause).with_hint("for example, `front: {cores: 4}`"));
        }
    };
    let host = |(key, node): &(Node, Node)| {
        check_name(document, key, "a host")?;
        let name = key.scalar().unwrap_or_default().to_owned();
        let fields = Fields::new(document, node, format!("host `{name}`"), &["cores"])?;
        let cores =
            fields.count("cores", MAX_CORES)?.ok_or_else(|| fields.missing("cores", "2"))?;
        Ok(Host { name, cores })
    };
    entries.iter().map(host).collect()
}

/// Puts each task on the host that it names.
pub fn place(system: &mut System, tasks: &[Fields]) -> Result<(), Error> {
    let mut host_of_node = HashMap::new();
    for (id, fields) in tasks.iter().enumerate() {
        let host = named_host(system, fields)?;
        let task = &mut system.tasks[id];
        task.host = host;
        let nodes_host = *host_of_node.entry(task.node.clone()).or_insert(host);
        if nodes_host != host {
            let cause = format!("node {} has tasks on two hosts", task.node);
            return Err(fields.error("host", cause));
        }
    }
    Ok(())
}

fn named_host(system: &System, task: &Fields) -> Result<HostId, Error> {
    let names = || system.hosts.iter().map(|host| host.name.as_str());
    let Some(name) = task.text("host")? else {
        if system.cores == 0 {
            return Err(task.missing("host", names().next().unwrap_or_default()));
        }
        return Ok(0);
    };
    if let Some(position) = names().position(|known| known == name) {
        return Ok(position + 1);
    }
    let hint = if system.hosts.is_empty() {
        format!("add `hosts: {{{name}: {{cores: 2}}}}`")
    } else {
        did_you_mean(name, names())
    };
    Err(task.error("host", format!("unknown host `{name}`")).with_hint(hint))
}
