//! Chooses which of the observed callbacks become tasks.
//!
//! A callback is a task if it publishes, or if it is what uses its node's inputs. One that only
//! stores a sample for another is part of that edge's latency.

use freshness_wire::CallbackKind;

use super::model::Purpose;
use super::observe::{Observations, Observed};
use super::pace::Pace;

const FEWEST_JOBS: u64 = 4;
const UNSTEADY: &str = "ran seldom, or at no steady rate";

/// Adds a note on each callback that should be a task but cannot be.
pub fn choose_tasks(
    observations: &Observations,
    purpose: Purpose,
    notes: &mut Vec<String>,
) -> Vec<Observed> {
    let callbacks = merge_joins(observations.callbacks.values());
    let mut tasks = Vec::new();
    for seen in callbacks.iter().filter(|seen| !only_stores_samples(seen, &callbacks)) {
        let Some(why) = why_unfit(seen, purpose) else {
            tasks.push(seen.clone());
            continue;
        };
        let topics = [seen.topics.clone(), seen.reads(), seen.outputs.clone()].concat();
        let edges = match topics.is_empty() {
            true => String::new(),
            false => format!(". So it has no edges on {}", topics.join(", ")),
        };
        notes.push(format!("{} was left out: it {why}{edges}", seen.label()));
    }
    tasks
}

/// Makes one task of each join's callbacks. Its jobs are the runs that published.
fn merge_joins<'a>(callbacks: impl Iterator<Item = &'a Observed>) -> Vec<Observed> {
    let mut merged: Vec<Observed> = Vec::new();
    for seen in callbacks {
        match merged.iter_mut().find(|other| are_one_join(other, seen)) {
            Some(join) => join.merge(seen),
            None => merged.push(seen.clone()),
        }
    }
    for join in merged.iter_mut().filter(|seen| seen.topics.len() > 1) {
        join.jobs.retain(|job| !job.published_nothing);
    }
    merged
}

/// Each callback of a multiplexer publishes what it gets. Those of a join mostly wait for another.
fn are_one_join(a: &Observed, b: &Observed) -> bool {
    let are_alike = a.node == b.node && a.is_subscription() && b.is_subscription();
    let shares_output = a.outputs.iter().any(|topic| b.outputs.contains(topic));
    let has_own_topic = b.topics.iter().all(|topic| !a.topics.contains(topic));
    let quiet_runs = || a.jobs.iter().chain(&b.jobs).filter(|job| job.published_nothing).count();
    are_alike && shares_output && has_own_topic && quiet_runs() * 2 > a.jobs.len().min(b.jobs.len())
}

/// A subscription that publishes nothing, in a node where another callback can use its samples.
fn only_stores_samples(seen: &Observed, callbacks: &[Observed]) -> bool {
    let uses_samples = |seen: &Observed| match seen.kind {
        CallbackKind::Publisher => false,
        _ => !seen.is_subscription() || seen.publishes(),
    };
    let mut in_its_node = callbacks.iter().filter(|other| other.node == seen.node);
    seen.is_subscription() && !seen.publishes() && in_its_node.any(uses_samples)
}

/// Why a callback cannot be a task.
fn why_unfit(seen: &Observed, purpose: Purpose) -> Option<&'static str> {
    let (gaps, execution) = (seen.gaps(|job| job.start), seen.executions().median());
    let is_movable = Pace::of(seen, true).is_movable();
    // Messages may come in bursts, and a timer may be used as a timeout.
    let is_steady = match is_movable {
        true => gaps.median() <= seen.period * 2,
        false => gaps.percentile(90) <= gaps.mean() * 4,
    };
    let is_slow = gaps.percentile(25) > seen.period + seen.period / 20 || execution >= seen.period;
    let is_always_busy = execution > gaps.median() - gaps.median() / 20;

    if seen.count < FEWEST_JOBS || gaps.is_empty() {
        Some(UNSTEADY)
    } else if purpose == Purpose::Measuring {
        seen.unobserved_cause()
    } else if !is_steady {
        Some(UNSTEADY)
    } else if is_movable && is_slow {
        Some("runs less often than its period says, since it overruns or resets its timer")
    } else if seen.is_subscription() && is_always_busy {
        Some("is always busy, so it cannot keep up with its messages")
    } else {
        seen.unobserved_cause()
    }
}
