//! The named chains of a system file.

use std::collections::{HashMap, HashSet};

use freshness_document::Error;
use freshness_document::yaml::{Node, Value};

use super::fields::{Fields, Names};
use crate::model::limits::{MAX_CHAIN_TASKS, MAX_CHAINS};
use crate::{EdgeId, NamedChain, System, TaskId};

const KEYS: &[&str] = &["name", "path", "max_age", "suggested"];

/// The entries under `chains`, for a system that is resolved.
pub fn read(system: &System, top: &Fields, names: &Names) -> Result<Vec<NamedChain>, Error> {
    let hops = system.hops();
    let example = "{name: stop, path: [lidar, brake], max_age: 50ms}";
    let (mut chains, mut seen) = (Vec::new(), HashSet::new());
    for mut fields in top.list("chain", KEYS, MAX_CHAINS, example)? {
        let name = fields.name("name")?.ok_or_else(|| fields.missing("name", "stop"))?;
        fields.what = format!("chain `{name}`");
        let is_new = seen.insert(name);
        if !is_new {
            let cause = format!("two chains are named `{name}`");
            return Err(fields.fault("name", cause, "give each its own name"));
        }
        let (edges, (max_age, is_suggested)) = (path(&fields, names, &hops)?, fields.bound()?);
        chains.push(NamedChain { name: name.to_owned(), edges, max_age, is_suggested });
    }
    Ok(chains)
}

fn path(
    fields: &Fields,
    names: &Names,
    hops: &HashMap<(TaskId, TaskId), EdgeId>,
) -> Result<Vec<EdgeId>, Error> {
    let path = fields.get("path").ok_or_else(|| fields.missing("path", "[lidar, brake]"))?;
    let steps = match &path.value {
        Value::List(steps) if (2..=MAX_CHAIN_TASKS).contains(&steps.len()) => steps,
        _ => {
            let cause = format!("`path` of {} must list 2 to {MAX_CHAIN_TASKS} tasks", fields.what);
            return Err(fields.fault("path", cause, "for example, `path: [lidar, brake]`"));
        }
    };
    let hop = |ends: &[Node]| {
        let (from, to) = (fields.task_at(&ends[0], names)?, fields.task_at(&ends[1], names)?);
        hops.get(&(from, to)).copied().ok_or_else(|| {
            let [from, to] = [from, to].map(|task| names.name(task));
            let cause = format!("{} has no edge to take from `{from}` to `{to}`", fields.what);
            let hint = "add that edge, or list the tasks between the two in `path`";
            fields.document.error_in(&ends[1], cause).with_hint(hint)
        })
    };
    steps.windows(2).map(hop).collect()
}
