//! The keys that describe a real robot: devices, loops, joins, executors and usual times.

use std::collections::HashMap;

use freshness_document::Error;

use super::fields::Fields;
use super::limits::MAX_JOIN_TOPICS;
use crate::robot::Kind;
use crate::{EdgeId, Robot, Span, TaskId};

/// Reads them into a robot whose tasks and edges are read, and whose periods are not yet derived.
pub fn read(robot: &mut Robot, tasks: &[Fields], edges: &[Fields]) -> Result<(), Error> {
    let inputs = robot.system.inputs();
    for (id, fields) in tasks.iter().enumerate() {
        robot.details[id].kind = kind(robot, id, &inputs[id], fields)?;
        robot.details[id].typical = typical(robot, id, fields)?;
        robot.details[id].max_wait = fields.span("max_wait")?;
        robot.details[id].is_intermittent = fields.flag("intermittent")?.unwrap_or(false);
    }
    for (id, fields) in edges.iter().enumerate() {
        robot.typical_latencies[id] = typical_latency(robot, id, fields)?;
    }
    read_executors(robot, tasks)
}

/// Checks what depends on a task's period.
pub fn check_waits(robot: &Robot, tasks: &[Fields]) -> Result<(), Error> {
    for (id, fields) in tasks.iter().enumerate() {
        let (period, wait) = (robot.system.tasks[id].period, robot.max_wait(id));
        if wait > period {
            let cause =
                format!("{} has a max_wait of {wait}, above its period of {period}", fields.what);
            let hint = "shorten it, or leave it out for half the period";
            return Err(fields.error("max_wait", cause).with_hint(hint));
        }
    }
    Ok(())
}

fn kind(robot: &Robot, id: TaskId, inputs: &[EdgeId], fields: &Fields) -> Result<Kind, Error> {
    let trigger = fields.text("trigger")?.unwrap_or_default();
    let period = robot.system.tasks[id].period;
    if trigger != "device" && fields.get("jitter").is_some() {
        let error =
            fields.error("jitter", format!("{} is no device, so it has no `jitter`", fields.what));
        return Err(
            error.with_hint("add `trigger: device`, or limit a timer's jitter with `max_wait`")
        );
    }
    if matches!(trigger, "device" | "loop") && period == Span::ZERO {
        let cause = format!("{} is a {trigger}, so its period cannot be derived", fields.what);
        return Err(fields
            .error("trigger", cause)
            .with_hint("add `period: 100ms` or `rate: 10Hz`"));
    }
    let topics = fields.ros_names("trigger_topic", MAX_JOIN_TOPICS)?;
    match trigger {
        "device" => device(period, fields),
        "loop" => Ok(Kind::Loop),
        _ if topics.len() > 1 => join(robot, &topics, inputs, fields),
        _ => Ok(Kind::Callback),
    }
}

fn device(period: Span, fields: &Fields) -> Result<Kind, Error> {
    if let Some(key) = ["offset", "max_wait"].into_iter().find(|key| fields.get(key).is_some()) {
        let cause =
            format!("{} is a device, which is never delayed, so it has no `{key}`", fields.what);
        return Err(fields
            .error(key, cause)
            .with_hint("give it to the timer that follows the device"));
    }
    let jitter = fields.span("jitter")?.unwrap_or_default();
    if jitter * 2 > period {
        let cause =
            format!("{} has a jitter of {jitter}, above half its period of {period}", fields.what);
        let hint = "such a device has no phase to follow: write `gate: false` in place of `jitter`";
        return Err(fields.error("jitter", cause).with_hint(hint));
    }
    Ok(Kind::Device { jitter })
}

fn join(
    robot: &Robot,
    topics: &[String],
    inputs: &[EdgeId],
    fields: &Fields,
) -> Result<Kind, Error> {
    let edge_of = |topic: &String| {
        let brings_it = |&&id: &&EdgeId| robot.system.edges[id].topic.as_ref() == Some(topic);
        inputs.iter().find(brings_it).copied().ok_or_else(|| {
            let cause = format!("{} joins {topic}, but no edge brings it that topic", fields.what);
            let hint = format!("add an edge to it with `topic: {topic}`");
            fields.error("trigger_topic", cause).with_hint(hint)
        })
    };
    Ok(Kind::Join(topics.iter().map(edge_of).collect::<Result<_, _>>()?))
}

fn typical(robot: &Robot, id: TaskId, fields: &Fields) -> Result<Span, Error> {
    let task = &robot.system.tasks[id];
    let typical = fields.positive_span("typical")?.unwrap_or(task.wcet);
    let fault = if typical > task.wcet {
        format!("above its wcet of {}", task.wcet)
    } else if typical < task.bcet {
        format!("below its bcet of {}", task.bcet)
    } else {
        return Ok(typical);
    };
    let cause = format!("{} has a typical time of {typical}, {fault}", fields.what);
    Err(fields.error("typical", cause).with_hint("`typical` lies from `bcet` to `wcet`"))
}

fn typical_latency(robot: &Robot, id: EdgeId, fields: &Fields) -> Result<Span, Error> {
    let latency = robot.system.edges[id].latency;
    let typical = fields.span("typical_latency")?.unwrap_or(latency);
    if typical > latency {
        let cause =
            format!("this edge has a typical_latency of {typical}, above its latency of {latency}");
        let hint = "give the longest delivery time as `latency`";
        return Err(fields.error("typical_latency", cause).with_hint(hint));
    }
    Ok(typical)
}

fn read_executors(robot: &mut Robot, tasks: &[Fields]) -> Result<(), Error> {
    let mut names = Vec::new();
    let mut hosts = HashMap::new();
    for (task, fields) in robot.system.tasks.iter().zip(tasks) {
        let name = fields.name("executor")?.unwrap_or(&task.node);
        let executors_host = *hosts.entry(name).or_insert(task.host);
        if executors_host != task.host {
            let error =
                fields.error("executor", format!("executor `{name}` has tasks on two hosts"));
            return Err(
                error.with_hint("an executor is one thread, so give each host's its own name")
            );
        }
        names.push(name.to_owned());
    }
    robot.set_executors(names);
    Ok(())
}
