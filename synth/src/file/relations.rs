//! What a task takes from other tasks: its trigger, its period and its offset.

use freshness_document::Error;

use super::fields::Fields;
use crate::paper::periods;
use crate::{EdgeId, Release, Robot, Span, System, TaskId, Trigger};

/// `ties` holds, for each task, the one that its `same_offset_as` names.
pub fn resolve(robot: &mut Robot, ties: &[Option<TaskId>], fields: &[Fields]) -> Result<(), Error> {
    find_triggers(&mut robot.system);
    let order = robot.triggers_first().map_err(|task| {
        let cause = format!("{} is triggered by a loop that no timer starts", fields[task].what);
        let hint =
            "name the topic that runs it with `trigger_topic`, or make a task of the loop a timer";
        fields[task].error("trigger", cause).with_hint(hint)
    })?;
    derive_periods(robot, &order).map_err(|task| {
        let cause =
            format!("{} has no period, and no consumer to take one from", fields[task].what);
        fields[task].error("period", cause).with_hint("add `period: 20ms` or `rate: 50Hz`")
    })?;
    for task in order {
        settle_release(robot, task, &fields[task])?;
    }
    for (task, fields) in fields.iter().enumerate() {
        tie(robot, task, ties, fields)?;
    }
    Ok(())
}

/// Without `trigger_topic`, a subscription is run by its first input that can be fast enough.
fn find_triggers(system: &mut System) {
    for (task, inputs) in system.inputs().into_iter().enumerate() {
        let Trigger::Data { topic, .. } = system.tasks[task].trigger.clone() else { continue };
        let period = system.tasks[task].period;
        let is_too_slow = |&id: &EdgeId| {
            period > Span::ZERO && system.tasks[system.edges[id].from].period > period
        };
        let edge = match &topic {
            Some(_) => inputs.into_iter().find(|&id| system.edges[id].topic == topic),
            None => inputs.into_iter().min_by_key(is_too_slow),
        };
        let topic = topic.or_else(|| system.edges[edge?].topic.clone());
        system.tasks[task].trigger = Trigger::Data { edge, topic };
    }
}

/// A join runs as often as its slowest trigger, which is known only once periods are derived.
fn derive_periods(robot: &mut Robot, order: &[TaskId]) -> Result<(), TaskId> {
    periods::derive(&mut robot.system)?;
    for &task in order {
        let system = &robot.system;
        let period_of = |edge: &EdgeId| system.tasks[system.edges[*edge].from].period;
        let slowest = robot.trigger_edges(task).iter().copied().rev().max_by_key(period_of);
        let Some(edge) = slowest else { continue };
        let (period, topic) = (period_of(&edge), system.edges[edge].topic.clone());
        if robot.is_join(task) {
            robot.system.tasks[task].trigger = Trigger::Data { edge: Some(edge), topic };
        }
        if robot.system.tasks[task].period_is_derived {
            robot.system.tasks[task].period = period;
        }
    }
    Ok(())
}

/// A subscription can be held to an offset only if its samples come at a known phase.
/// A join is never held.
fn settle_release(robot: &mut Robot, id: TaskId, fields: &Fields) -> Result<(), Error> {
    let is_join = robot.is_join(id);
    let system = &mut robot.system;
    let task = &system.tasks[id];
    let Trigger::Data { edge, .. } = task.trigger else { return Ok(()) };
    let Some(edge) = edge else {
        system.tasks[id].release = Release::Free;
        return Ok(());
    };
    let producer = &system.tasks[system.edges[edge].from];
    let is_held = task.is_gated() && producer.is_gated() && !is_join;
    if task.period < producer.period || (!is_held && task.period != producer.period) {
        let cause = format!(
            "{} has a period of {}, but `{}` triggers it every {}",
            fields.what, task.period, producer.name, producer.period
        );
        return Err(fields.error("period", cause).with_hint("leave its period out"));
    }
    if !is_held {
        system.tasks[id].release = Release::OnArrival(edge);
    }
    Ok(())
}

/// Ties a task to the last of those that `same_offset_as` leads to.
fn tie(
    robot: &mut Robot,
    id: TaskId,
    ties: &[Option<TaskId>],
    fields: &Fields,
) -> Result<(), Error> {
    let system = &robot.system;
    let task = &system.tasks[id];
    if task.pinned_offset.is_some() && !task.is_gated() {
        return Err(
            fields.error("offset", format!("{} is not gated, so it has no offset", fields.what))
        );
    }
    let chain = std::iter::successors(ties[id], |&other| ties[other]).take(ties.len());
    let Some(leader) = chain.last() else { return Ok(()) };
    let other = &system.tasks[leader];
    let obstacle = if ties[leader].is_some() {
        "the ties form a loop".to_owned()
    } else if task.pinned_offset.is_some() {
        "it has an offset of its own".to_owned()
    } else if !task.is_gated() || !other.is_gated() {
        "both must be gated".to_owned()
    } else if robot.is_device(id) != robot.is_device(leader) {
        "a device can only be tied to another device".to_owned()
    } else if task.host != other.host {
        "they are on different hosts".to_owned()
    } else if task.period != other.period {
        format!("their periods differ ({} and {})", task.period, other.period)
    } else {
        robot.system.tasks[id].tied_to = Some(leader);
        return Ok(());
    };
    let cause = format!("{} cannot share the offset of `{}`: {obstacle}", fields.what, other.name);
    Err(fields.error("same_offset_as", cause))
}
