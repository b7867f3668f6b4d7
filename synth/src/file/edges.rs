//! The edges of a system file.

use std::collections::HashSet;

use freshness_document::Error;

use super::fields::{Fields, Names};
use crate::model::limits::MAX_EDGES;
use crate::{Edge, System, Via};

const KEYS: &[&str] = &[
    "from",
    "to",
    "topic",
    "latency",
    "max_age",
    "suggested",
    "typical_latency",
    "via",
    "frames",
    "tf_wait",
];

/// Adds the edges to a system, and gives the keys of each.
pub fn read<'a>(
    system: &mut System,
    top: &Fields<'a>,
    names: &Names,
) -> Result<Vec<Fields<'a>>, Error> {
    let entries = top.list("edge", KEYS, MAX_EDGES, "{from: imu, to: brake, max_age: 5ms}")?;
    let mut seen = HashSet::new();
    for fields in &entries {
        let edge = edge(fields, names)?;
        if edge.from == edge.to {
            let hint = "state that a task keeps needs no edge";
            return Err(fields.fault("to", "this edge leads from a task to itself", hint));
        }
        let is_new = seen.insert((edge.from, edge.to, edge.topic.clone()));
        if !is_new {
            let hint = "remove one, or give each its own `topic`";
            return Err(fields.fault("from", "this edge repeats an earlier one", hint));
        }
        system.edges.push(edge);
    }
    Ok(entries)
}

fn edge(fields: &Fields, names: &Names) -> Result<Edge, Error> {
    let end = |key| fields.task(key, names)?.ok_or_else(|| fields.missing(key, "imu"));
    let (from, to, via) = (end("from")?, end("to")?, via(fields)?);
    let latency = fields.span("latency")?.unwrap_or_default();
    let typical_latency = fields.span("typical_latency")?.unwrap_or(latency);
    if typical_latency > latency {
        let fault =
            format!("a typical_latency of {typical_latency}, above its latency of {latency}");
        let hint = "give the longest delivery time as `latency`";
        return Err(fields.has("typical_latency", &fault, hint));
    }
    if fields.get("tf_wait").is_some_and(|wait| wait.get("poll").is_some()) {
        let hint = "remove it, or move `tf_wait` to the task that polls";
        return Err(fields.fault("tf_wait", "the `tf_wait` of an edge has no `poll`", hint));
    }
    let (max_age, is_suggested) = fields.bound()?;
    Ok(Edge {
        via,
        topic: fields.ros_name("topic")?.or((via == Via::Tf).then(|| "/tf".to_owned())),
        frames: frames(via, fields)?,
        typical_latency,
        is_suggested,
        tf_wait: fields.tf_wait(names)?,
        ..Edge::new(from, to, latency, max_age)
    })
}

fn via(fields: &Fields) -> Result<Via, Error> {
    let word = fields.one_of("via", &Via::WORDS.map(|(_, word)| word))?;
    let stated = Via::WORDS.into_iter().find(|&(_, own)| Some(own) == word).map(|(via, _)| via);
    let (cause, hint) = match (stated, fields.get("topic").is_some()) {
        (Some(Via::Service), false) => (
            "this edge is via a service, but does not name it",
            "give the service's name as the topic, such as `topic: /get_plan`",
        ),
        (Some(Via::Topic), false) => (
            "this edge is via a topic, but has no `topic`",
            "add one, such as `topic: /scan`, or write `via: memory`",
        ),
        (Some(Via::Memory), true) => (
            "this edge is via memory, so it has no `topic`",
            "remove the topic, or write `via: topic`",
        ),
        (_, true) => return Ok(stated.unwrap_or(Via::Topic)),
        (_, false) => return Ok(stated.unwrap_or(Via::Memory)),
    };
    Err(fields.fault("via", cause, hint))
}

fn frames(via: Via, fields: &Fields) -> Result<Option<[String; 2]>, Error> {
    const EXAMPLE: &str = "[odom, base_link]";
    let Some(frames) = fields.names("frames", EXAMPLE)? else { return Ok(None) };
    if via != Via::Tf {
        let hint = "add `via: tf`, or remove `frames`";
        return Err(fields.fault("frames", "this edge is not via tf, so it has no `frames`", hint));
    }
    frames.try_into().map(Some).map_err(|_| {
        let hint = format!("for example, `frames: {EXAMPLE}`");
        fields.fault("frames", "`frames` must list the parent and the child", hint)
    })
}
