//! How the samples of an edge travel: the keys `via`, `topic` and `frames`.

use freshness_document::Error;

use super::fields::Fields;
use crate::Robot;
use crate::robot::Via;

/// Reads them into a robot whose edges are read.
pub fn read(robot: &mut Robot, edges: &[Fields]) -> Result<(), Error> {
    for (id, fields) in edges.iter().enumerate() {
        robot.vias[id] = via(fields)?;
        robot.frames[id] = frames(robot.vias[id], fields)?;
    }
    Ok(())
}

/// An edge's topic, which is `/tf` for a transform that names no other.
pub fn topic(fields: &Fields) -> Result<Option<String>, Error> {
    let default = (via(fields)? == Via::Tf).then(|| "/tf".to_owned());
    Ok(fields.ros_name("topic")?.or(default))
}

fn via(fields: &Fields) -> Result<Via, Error> {
    let refusal = |cause, hint| Err(fields.error("via", cause).with_hint(hint));
    let has_topic = fields.get("topic").is_some();
    match (fields.one_of("via", &["topic", "memory", "tf", "service"])?, has_topic) {
        (Some("tf"), _) => Ok(Via::Tf),
        (Some("service"), true) => Ok(Via::Service),
        (Some("service"), false) => refusal(
            "this edge is via a service, but does not name it",
            "give the service's name as the topic, such as `topic: /get_plan`",
        ),
        (Some("topic"), false) => refusal(
            "this edge is via a topic, but has no `topic`",
            "add one, such as `topic: /scan`, or write `via: memory`",
        ),
        (Some("memory"), true) => refusal(
            "this edge is via memory, so it has no `topic`",
            "remove the topic, or write `via: topic`",
        ),
        (_, true) => Ok(Via::Topic),
        (_, false) => Ok(Via::Memory),
    }
}

fn frames(via: Via, fields: &Fields) -> Result<Option<[String; 2]>, Error> {
    const EXAMPLE: &str = "[odom, base_link]";
    let Some(frames) = fields.names("frames", EXAMPLE)? else { return Ok(None) };
    if via != Via::Tf {
        let error = fields.error("frames", "this edge is not via tf, so it has no `frames`");
        return Err(error.with_hint("add `via: tf`, or remove `frames`"));
    }
    frames.try_into().map(Some).map_err(|_| {
        let error = fields.error("frames", "`frames` must list the parent and the child");
        error.with_hint(format!("for example, `frames: {EXAMPLE}`"))
    })
}
