//! Which callback of a node is which task.
//!
//! Callbacks of unmodified nodes have no names. A subscription is known by its topic, and a timer
//! or a `Rate` by what it publishes and by its period. Any other thread is known only by what it
//! publishes, and is taken only for a task that the system file calls a loop or a device, or, if it
//! is a worker, for one that runs on data and has no topic.
//!
//! Several nodes may have one name. Each then takes the tasks whose topics it has.

use std::cmp::Reverse;

use freshness_time::Span;

use crate::names::is_node;
use crate::{Callback, CallbackKind, EndpointKind, Header, Schedule, Task, TaskKind, Via};

/// The evidence that a callback is a task. The fields are in order of weight.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    same_name: bool,
    same_output: bool,
    /// A subscription's topic, or a timer's period.
    same_trigger: bool,
    same_kind: bool,
    /// Neither publishes. That tells a silent timer from a heartbeat with the same period.
    are_both_silent: bool,
}

/// The positions in a schedule of the tasks that a node should have.
pub fn tasks_of(node: &Header, schedule: &Schedule) -> Vec<usize> {
    let tasks = &schedule.tasks;
    let mut own: Vec<usize> =
        (0..tasks.len()).filter(|&id| is_node(&tasks[id].node, &node.node)).collect();
    // A node that has the topics of none may be starting, or the file may be wrong.
    if own.iter().any(|&id| has_topics_of(node, &tasks[id]) == Some(true)) {
        own.retain(|&id| {
            has_topics_of(node, &tasks[id]) != Some(false) || stands_alone(&tasks[id], schedule)
        });
    }
    own
}

/// Whether a task is gated, though it is on no edge. Only a person writes that, and a wrong `output` is
/// then likelier than a second node. On an edge, the coordinator would report the wrong topic.
fn stands_alone(task: &Task, schedule: &Schedule) -> bool {
    let mut edges = schedule.tasks.iter().flat_map(|consumer| &consumer.inputs);
    task.gated && task.inputs.is_empty() && edges.all(|edge| edge.producer != task.name)
}

/// Gives nothing for a task that has no topics to tell by.
fn has_topics_of(node: &Header, task: &Task) -> Option<bool> {
    if !task.outputs.is_empty() {
        return Some(task.outputs.iter().any(|topic| node.has(EndpointKind::Publisher, topic)));
    }
    let inputs = task.inputs.iter().filter(|input| input.via == Via::Topic);
    let topics = inputs.map(|input| &input.topic).chain(&task.trigger_topic);
    let mut topics = topics.filter(|topic| !topic.is_empty()).peekable();
    topics.peek()?;
    Some(topics.any(|topic| node.has(EndpointKind::Subscription, topic)))
}

/// For each callback of a node, its task's position in the schedule.
pub fn bind_node(node: &Header, schedule: &Schedule) -> Vec<Option<usize>> {
    let own = tasks_of(node, schedule);
    let tasks: Vec<&Task> = own.iter().map(|&id| &schedule.tasks[id]).collect();
    let bound = bind(&tasks, &node.callbacks.iter().collect::<Vec<_>>());
    bound.into_iter().map(|position| Some(own[position?])).collect()
}

/// For each callback, its task's position in `tasks`. The best fits are taken first, and ties go
/// by the order of both lists. Only a join and a device may have several callbacks.
pub fn bind(tasks: &[&Task], callbacks: &[&Callback]) -> Vec<Option<usize>> {
    let has_one_timer = callbacks.iter().filter(|callback| callback.is_timer()).count() == 1;
    let mut candidates = Vec::new();
    for (task_position, task) in tasks.iter().enumerate() {
        for (callback_position, callback) in callbacks.iter().enumerate() {
            if let Some(fit) = fit(task, callback, has_one_timer) {
                candidates.push((Reverse(fit), task_position, callback_position));
            }
        }
    }
    candidates.sort_unstable();
    let mut bound = vec![None; callbacks.len()];
    for (Reverse(fit), task, callback) in candidates {
        let is_device_output = tasks[task].kind == TaskKind::Device && fit.same_output;
        let may_share = tasks[task].is_join() || is_device_output;
        if bound[callback].is_none() && (may_share || !bound.contains(&Some(task))) {
            bound[callback] = Some(task);
        }
    }
    bound
}

/// Gives nothing if the callback cannot be the task.
fn fit(task: &Task, callback: &Callback, has_one_timer: bool) -> Option<Fit> {
    let fit = Fit {
        same_name: callback.name == task.name,
        same_output: callback.outputs.iter().any(|topic| task.outputs.contains(topic)),
        same_trigger: match &task.trigger_topic {
            Some(topic) => *topic == callback.topic || task.join_topics.contains(&callback.topic),
            None => periods_agree(task.cadence.period, callback.period),
        },
        same_kind: (task.kind == TaskKind::Callback) == (callback.kind == CallbackKind::Callback),
        are_both_silent: task.outputs.is_empty() && callback.outputs.is_empty(),
    };
    let has_no_topic = task.trigger_topic.as_ref().is_some_and(String::is_empty);
    let is_possible = if callback.is_subscription() {
        !task.is_timer() && (fit.same_trigger || (has_no_topic && fit.same_output))
    } else if callback.kind == CallbackKind::Worker && has_no_topic {
        fit.same_output
    } else {
        task.is_timer() && fits_by_the_clock(task, callback, fit, has_one_timer)
    };
    (fit.same_name || is_possible).then_some(fit)
}

fn fits_by_the_clock(task: &Task, callback: &Callback, fit: Fit, has_one_timer: bool) -> bool {
    match callback.kind {
        CallbackKind::Callback => {
            // The task's own timer may just be gone for now, so this is only the last resort.
            let has_no_clue = task.period_is_derived || task.outputs.is_empty();
            let is_only_choice = has_one_timer && has_no_clue && fit.same_kind;
            fit.same_output || fit.same_trigger || is_only_choice
        }
        CallbackKind::RateLoop => {
            let has_other_outputs = !task.outputs.is_empty() && !callback.outputs.is_empty();
            fit.same_output || (fit.same_trigger && !has_other_outputs)
        }
        CallbackKind::GridLoop | CallbackKind::FreeLoop => {
            fit.same_kind && (fit.same_output || (fit.same_trigger && task.outputs.is_empty()))
        }
        CallbackKind::Publisher | CallbackKind::Worker => {
            task.kind == TaskKind::Device && fit.same_output
        }
    }
}

/// Within 2%, since people write 33 ms for 30 Hz.
pub fn periods_agree(scheduled: Span, own: Span) -> bool {
    (scheduled - own).abs() * 50 <= scheduled
}

#[cfg(test)]
mod tests {
    use freshness_time::Cadence;

    use super::*;

    fn task(name: &str, period: i64, outputs: &[&str]) -> Task {
        let cadence = Cadence::fixed(Span::millis(period), Span::ZERO, Span::ZERO);
        Task {
            outputs: outputs.iter().map(|&topic| topic.into()).collect(),
            ..Task::timer(name, cadence)
        }
    }

    fn timer(period: i64, outputs: &[&str]) -> Callback {
        let outputs = outputs.iter().map(|&topic| topic.into()).collect();
        Callback { outputs, ..Callback::timer("", Span::millis(period)) }
    }

    #[test]
    fn timers_of_one_period_are_told_apart_by_what_they_publish() {
        let (left, right) = (task("left", 20, &["/l"]), task("right", 20, &["/r"]));
        let timers = [timer(20, &["/r"]), timer(1000, &[]), timer(20, &["/l"])];
        assert_eq!(bind(&[&left, &right], &timers.each_ref()), [Some(1), None, Some(0)]);
    }

    #[test]
    fn nodes_with_one_name_each_take_the_task_whose_topic_they_publish() {
        let on_node = |name, topic| Task { node: "/stage".into(), ..task(name, 20, &[topic]) };
        let input = crate::Input { producer: "left".into(), ..Default::default() };
        let tasks =
            vec![on_node("left", "/l"), Task { inputs: vec![input], ..on_node("right", "/r") }];
        let schedule = Schedule { tasks, ..Schedule::default() };
        let bound = ["/l", "/r"].map(|topic| {
            let kind = EndpointKind::Publisher;
            let node = Header {
                node: "/stage_55d0c8a3e2b0".into(),
                callbacks: vec![timer(20, &[])],
                endpoints: vec![crate::Endpoint {
                    name: topic.into(),
                    kind,
                    message_type: "".into(),
                }],
                ..Header::default()
            };
            (tasks_of(&node, &schedule), bind_node(&node, &schedule))
        });
        assert_eq!(bound, [(vec![0], vec![Some(0)]), (vec![1], vec![Some(1)])]);
    }

    #[test]
    fn another_timer_does_not_stand_in_for_one_that_is_gone() {
        assert_eq!(bind(&[&task("left", 20, &["/l"])], &[&timer(1000, &[])]), [None]);
    }

    #[test]
    fn a_subscription_is_known_by_its_topic_and_is_never_a_timer() {
        let filter = Task { trigger_topic: Some("/scan".into()), ..task("filter", 20, &["/out"]) };
        let callbacks = [
            timer(20, &["/out"]),
            Callback::subscription("", "/map"),
            Callback::subscription("", "/scan"),
        ];
        assert_eq!(bind(&[&filter], &callbacks.each_ref()), [None, None, Some(0)]);
    }
}
