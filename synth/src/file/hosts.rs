//! The computers of a system, and which task runs on which.

use std::collections::HashMap;

use freshness_document::yaml::{Node, Value};
use freshness_document::{Document, Error, did_you_mean};

use super::fields::{Fields, check_name};
use super::limits::{MAX_CORES, MAX_HOSTS};
use crate::{Host, System};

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

pub fn place(system: &mut System, tasks: &[Fields]) -> Result<(), Error> {
    let names = || system.hosts.iter().map(|host| host.name.as_str());
    let mut host_of_node = HashMap::new();
    for (task, fields) in system.tasks.iter_mut().zip(tasks) {
        task.host = match fields.text("host")? {
            None if system.cores > 0 => 0,
            None => return Err(fields.missing("host", names().next().unwrap_or_default())),
            Some(name) => {
                1 + names().position(|it| it == name).ok_or_else(|| {
                    let error = fields.error("host", format!("unknown host `{name}`"));
                    match system.hosts.is_empty() {
                        true => error.with_hint(format!("add `hosts: {{{name}: {{cores: 2}}}}`")),
                        false => error.with_hint(did_you_mean(name, names())),
                    }
                })?
            }
        };
        if *host_of_node.entry(task.node.clone()).or_insert(task.host) != task.host {
            let cause = format!("node {} has tasks on two hosts", task.node);
            return Err(fields.error("host", cause));
        }
    }
    Ok(())
}
