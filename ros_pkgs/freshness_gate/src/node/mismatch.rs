//! Where a task and its callback disagree, in the words that the node reports.
//!
//! Where following the schedule could do harm, the callback is not gated.

use freshness_time::Span;

use super::entry::Entry;
use crate::binding::periods_agree;
use crate::{Callback, MAX_HOLD, Task};

/// A period that the system file left open may make a timer this many times faster.
const MAX_SPEED_UP: i64 = 10;
/// A subscription is not held to releases that are closer together.
const SHORTEST_PERIOD: Span = Span::micros(100);

/// No callback fits this task.
pub fn not_found(task: &Task) -> String {
    let wanted = match &task.trigger_topic {
        Some(topic) => format!("no subscription to {topic:?}"),
        None => format!("no timer of {}", task.cadence.period),
    };
    format!("{} was not found: the node has shown {wanted}", task.name)
}

/// Why a callback must be left as it is, if it must.
pub fn why_not_gated(task: &Task, entry: &Entry) -> Option<String> {
    if let Some(obstacle) = entry.obstacle {
        Some(obstacle.to_owned())
    } else if task.is_timer() != entry.callback.is_timer() {
        Some("the node and the system file disagree on its trigger".to_owned())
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
    Some(format!("its timer's period is {own}, and the schedule's is {scheduled}"))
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
    task.period_is_derived && own == entry.first_period && is_moderate
}

/// What to warn of, where a gated timer's period is not quite the schedule's.
pub fn changed_rate(task: &Task, callback: &Callback) -> Option<String> {
    let (name, scheduled, own) = (&task.name, task.cadence.period, callback.period);
    let is_longer_than_rounding_explains = (scheduled - own) * 10_000 > own;
    if !callback.is_timer() {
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
