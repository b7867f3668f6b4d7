//! The named chains of a system file.

use std::collections::{HashMap, HashSet};

use freshness_document::yaml::{Node, Value};
use freshness_document::{Document, Error};

use super::fields::Fields;
use super::limits::{MAX_CHAIN_TASKS, MAX_CHAINS};
use super::{CHAIN_KEYS, Names};
use crate::robot::NamedChain;
use crate::{EdgeId, Robot, TaskId};

/// The edge that a chain takes from one task to the next.
type Hops = HashMap<(TaskId, TaskId), EdgeId>;

/// The entries under `chains`.
pub fn read(document: &Document, top: &Fields, robot: &Robot) -> Result<Vec<NamedChain>, Error> {
    let nodes = match top.get("chains").map(|node| &node.value) {
        None | Some(Value::Null) => return Ok(Vec::new()),
        Some(Value::List(nodes)) => nodes,
        Some(_) => {
            let hint = "for example, `- {name: stop, path: [lidar, brake], max_age: 50ms}`";
            return Err(top.error("chains", "`chains` must be a list").with_hint(hint));
        }
    };
    if nodes.len() > MAX_CHAINS {
        let cause = format!("{} chains are over the limit of {MAX_CHAINS}", nodes.len());
        return Err(top.error("chains", cause).with_hint("name only those that matter most"));
    }
    let (names, hops) = (Names::new(&robot.system.tasks), hops(robot));
    let (mut chains, mut seen) = (Vec::new(), HashSet::new());
    for node in nodes {
        let mut fields = Fields::new(document, node, "this chain".into(), CHAIN_KEYS)?;
        let name = fields.name("name")?.ok_or_else(|| fields.missing("name", "stop"))?;
        fields.what = format!("chain `{name}`");
        let is_new = seen.insert(name);
        if !is_new {
            let error = fields.error("name", format!("two chains are named `{name}`"));
            return Err(error.with_hint("give each its own name"));
        }
        chains.push(NamedChain {
            name: name.to_owned(),
            edges: read_path(document, &fields, &names, &hops)?,
            max_age: fields.span("max_age")?.ok_or_else(|| fields.missing("max_age", "50ms"))?,
        });
    }
    Ok(chains)
}

/// Of several edges between two tasks, a chain takes the one that triggers, or else the first.
fn hops(robot: &Robot) -> Hops {
    let mut hops = Hops::new();
    for (id, edge) in robot.system.edges.iter().enumerate() {
        let hop = hops.entry((edge.from, edge.to)).or_insert(id);
        if robot.system.tasks[edge.to].trigger_edge() == Some(id) {
            *hop = id;
        }
    }
    hops
}

fn read_path(
    document: &Document,
    fields: &Fields,
    names: &Names,
    hops: &Hops,
) -> Result<Vec<EdgeId>, Error> {
    let path = fields.get("path").ok_or_else(|| fields.missing("path", "[lidar, brake]"))?;
    let steps = match &path.value {
        Value::List(steps) if (2..=MAX_CHAIN_TASKS).contains(&steps.len()) => steps,
        _ => {
            let cause = format!("`path` of {} must list 2 to {MAX_CHAIN_TASKS} tasks", fields.what);
            return Err(fields
                .error("path", cause)
                .with_hint("for example, `path: [lidar, brake]`"));
        }
    };
    let hop = |ends: &[Node]| {
        let tasks = (names.at(document, &ends[0])?, names.at(document, &ends[1])?);
        hops.get(&tasks).copied().ok_or_else(|| {
            let [from, to] = [0, 1].map(|end| ends[end].scalar().unwrap_or_default());
            let cause = format!("{} has no edge to take from `{from}` to `{to}`", fields.what);
            let hint = "add that edge, or list the tasks between the two in `path`";
            document.error_in(&ends[1], cause).with_hint(hint)
        })
    };
    steps.windows(2).map(hop).collect()
}
