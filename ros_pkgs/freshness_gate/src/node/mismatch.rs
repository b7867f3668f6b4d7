//! Where a task and its callback disagree, in the words that the node reports.
//!
//! Where following the schedule could do harm, the callback is not gated.

use freshness_time::Span;
use freshness_wire::binding::periods_agree;
use freshness_wire::{Callback, CallbackKind, Task, TaskKind};

use super::entry::Entry;
use crate::MAX_HOLD;
use crate::gate::{Gate, Pattern};

/// A period that the system file left open may make a timer this many times faster.
const MAX_SPEED_UP: i64 = 10;
/// A subscription is not held to releases that are closer together.
const SHORTEST_PERIOD: Span = Span::micros(100);

const HAS_NO_GRID: &str = "its thread keeps no fixed rate of its own, so a later wake-up would slow \
                           it down; give it `trigger: device` and its true period";

/// No callback fits this task.
pub fn not_found(task: &Task) -> String {
    let outputs = task.outputs.join(" or ");
    let wanted = match (&task.trigger_topic, task.kind) {
        (Some(topic), _) => format!("no subscription to {topic:?}"),
        (None, TaskKind::Callback) => format!("no timer of {}", task.cadence.period),
        (None, _) if outputs.is_empty() => format!("no loop of {}", task.cadence.period),
        (None, TaskKind::Loop) => format!("no thread that publishes {outputs} and then sleeps"),
        (None, TaskKind::Device) => format!("nothing that publishes {outputs}"),
    };
    format!("{} was not found: the node has shown {wanted}", task.name)
}

/// Whether it is too soon to say if a loop can be moved.
pub fn is_undecided(entry: &Entry) -> bool {
    entry.callback.kind == CallbackKind::FreeLoop && !cannot_be_moved(entry)
}

/// Whether it is a loop that has shown that it keeps no grid.
pub fn cannot_be_moved(entry: &Entry) -> bool {
    let Gate::Sleep(gate) = &entry.gate else { return false };
    matches!(gate.pattern(), Pattern::Free | Pattern::ShownFree)
}

/// Why a callback must be left as it is, if it must.
pub fn why_not_gated(task: &Task, entry: &Entry) -> Option<String> {
    if let Some(obstacle) = entry.obstacle {
        Some(obstacle.to_owned())
    } else if entry.callback.kind == CallbackKind::Worker && !task.is_timer() {
        Some("it is a worker thread, which runs as soon as it is woken".to_owned())
    } else if task.is_timer() == entry.callback.is_subscription() {
        Some("the node and the system file disagree on its trigger".to_owned())
    } else if cannot_be_moved(entry) {
        Some(HAS_NO_GRID.to_owned())
    } else if task.is_timer() {
        why_timer_is_not_gated(task, entry)
    } else {
        why_subscription_is_not_held(task, entry)
    }
}

fn why_timer_is_not_gated(task: &Task, entry: &Entry) -> Option<String> {
    let (scheduled, own) = (task.cadence.period, entry.callback.period);
    if periods_agree(scheduled, own) || may_replace_period(task, entry) {
        return None;
    }
    let whose = if entry.callback.is_timer() { "timer" } else { "loop" };
    Some(format!("its {whose}'s period is {own}, and the schedule's is {scheduled}"))
}

fn why_subscription_is_not_held(task: &Task, entry: &Entry) -> Option<String> {
    let (topic, period) = (&entry.callback.topic, task.cadence.period);
    if entry.has_several_publishers {
        Some(format!("{topic} has a second publisher, so messages run on arrival"))
    } else if period < SHORTEST_PERIOD {
        Some(format!("a period of {period} is too short"))
    } else {
        None
    }
}

/// A node's code may count on its rate. So only a period that the system file left open replaces
/// the timer's, and never one that the node has set while running.
fn may_replace_period(task: &Task, entry: &Entry) -> bool {
    let (scheduled, own) = (task.cadence.period, entry.callback.period);
    let is_moderate = scheduled * MAX_SPEED_UP >= own && scheduled <= MAX_HOLD.max(own);
    let has_timer = matches!(entry.gate, Gate::Timer(_));
    has_timer && task.period_is_derived && own == entry.first_period && is_moderate
}

/// What to warn of, where a gated timer's period is not quite the schedule's.
pub fn changed_rate(task: &Task, callback: &Callback) -> Option<String> {
    let (name, scheduled, own) = (&task.name, task.cadence.period, callback.period);
    let is_longer_than_rounding_explains = (scheduled - own) * 10_000 > own;
    if callback.is_subscription() || callback.kind == CallbackKind::GridLoop {
        None
    } else if !periods_agree(scheduled, own) {
        Some(format!(
            "{name} runs at {}, and not at its own {}, since the system file gives it no period: \
             add `period: {own}` to keep its rate",
            rate(scheduled),
            rate(own)
        ))
    } else if is_longer_than_rounding_explains {
        Some(format!(
            "{name} has a period of {own}, and the schedule's is {scheduled}: \
             now and then a job runs between releases, to keep its rate"
        ))
    } else {
        None
    }
}

/// To three decimal places at most.
fn rate(period: Span) -> String {
    let millihertz = Span::secs(1000).share_of(period).round();
    format!("{} Hz", millihertz / 1000.0)
}
