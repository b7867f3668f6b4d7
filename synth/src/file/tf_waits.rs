//! The key `tf_wait`, of a task and of an edge.
//!
//! The verifier knows only execution times and latencies. So the longest wait for a transform is
//! added here to the task's `wcet`, or to the edge's `latency`. Each allows the transform's source
//! a fixed time for its job, and the verifier checks that this is enough.

use freshness_document::Error;

use super::fields::Fields;
use super::{Names, TF_WAIT_KEYS};
use crate::robot::TfWait;
use crate::{Robot, Span, TaskId};

/// Reads them into a robot whose periods are derived.
pub fn read(robot: &mut Robot, tasks: &[Fields], edges: &[Fields]) -> Result<(), Error> {
    let names = Names::new(&robot.system.tasks);
    for (id, fields) in tasks.iter().enumerate() {
        let wait = read_one(fields, &names)?;
        if wait.is_some_and(|wait| wait.source == id) {
            let error = fields.error("tf_wait", format!("{} waits for itself", fields.what));
            return Err(error.with_hint("`from` names the task that publishes the transform"));
        }
        if wait.is_some() && robot.is_device(id) {
            let cause = format!("{} is a device, so it has no `tf_wait`", fields.what);
            let hint = "give it to the task or the edge that takes the device's samples";
            return Err(fields.error("tf_wait", cause).with_hint(hint));
        }
        robot.details[id].tf_wait = wait;
    }
    for (id, fields) in edges.iter().enumerate() {
        robot.tf_waits[id] = read_one(fields, &names)?;
        if fields.get("tf_wait").is_some_and(|wait| wait.get("poll").is_some()) {
            let error = fields.error("tf_wait", "the `tf_wait` of an edge has no `poll`");
            return Err(error.with_hint("remove it, or move `tf_wait` to the task that polls"));
        }
    }
    add_longest_waits(robot, tasks, edges)
}

fn read_one(owner: &Fields, names: &Names) -> Result<Option<TfWait>, Error> {
    let Some(fields) = owner.mapping("tf_wait", TF_WAIT_KEYS)? else { return Ok(None) };
    Ok(Some(TfWait {
        source: names.find(&fields, "from")?.ok_or_else(|| fields.missing("from", "odometry"))?,
        ahead: fields.signed_span("ahead")?.unwrap_or_default(),
        poll: fields.span("poll")?.unwrap_or_default(),
    }))
}

fn add_longest_waits(robot: &mut Robot, tasks: &[Fields], edges: &[Fields]) -> Result<(), Error> {
    for (id, fields) in edges.iter().enumerate() {
        let Some(wait) = robot.tf_waits[id] else { continue };
        let period = robot.system.tasks[wait.source].period;
        let hold = wait.rounded(wait.ahead + period + robot.tf_allowance(wait.source));
        lengthen(&mut robot.system.edges[id].latency, hold, fields)?;
        robot.typical_latencies[id] += wait.least();
    }
    for (id, fields) in tasks.iter().enumerate() {
        let Some(wait) = robot.details[id].tf_wait else { continue };
        let sleep =
            wait.rounded(robot.sleep_beside_source(id, wait) + time_for_source(robot, wait.source));
        robot.details[id].longest_sleep = sleep;
        lengthen(&mut robot.system.tasks[id].wcet, sleep, fields)?;
    }
    Ok(())
}

/// The time that a sleep allows for its source's job. That is less than a hold allows, since the
/// sleep has to fit in the sleeping task's period.
fn time_for_source(robot: &Robot, source: TaskId) -> Span {
    robot.jitter(source) * 2 + robot.max_wait(source) + robot.cost_on_core(source)
}

fn lengthen(time: &mut Span, wait: Span, fields: &Fields) -> Result<(), Error> {
    *time += wait;
    if *time > Span::LIMIT {
        let cause = format!("{} may wait for more than {}", fields.what, Span::LIMIT);
        return Err(fields.error("tf_wait", cause).with_hint("check the units in `tf_wait`"));
    }
    Ok(())
}
