//! Chooses which of the observed callbacks become tasks.
//!
//! A callback is a task if it publishes, or if it is what uses its node's inputs. One that only
//! stores a sample for another is part of that edge's latency.

use freshness_synth::chains::routes::Use;
use freshness_trace::Observed;
use freshness_wire::names::is_anonymous;
use freshness_wire::{CallbackKind, Sample};

use crate::memory::{shared_locks, wakes};
use crate::pace::Pace;
use crate::scene::Scene;
use crate::{Edge, Evidence, Model, Purpose};

const FEWEST_JOBS: u64 = 4;
const UNSTEADY: &str = "ran seldom, or at no steady rate";

/// Adds a note on each callback that should be a task but cannot be.
pub fn choose_tasks(
    scene: &Scene,
    purpose: Purpose,
    also_tasks: &[&Observed],
    notes: &mut Vec<String>,
) -> Vec<Observed> {
    let callbacks = merge_joins(scene.callbacks.iter());
    let is_task = |seen: &&Observed| {
        also_tasks.iter().any(|own| own.shares_node(seen) && own.name == seen.name)
            || !only_stores_samples(seen, scene)
    };
    let mut tasks = Vec::new();
    for seen in callbacks.iter().filter(is_task) {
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
    let are_alike = a.shares_node(b) && a.is_subscription() && b.is_subscription();
    let shares_output = a.outputs.iter().any(|topic| b.outputs.contains(topic));
    let has_own_topic = b.topics.iter().all(|topic| !a.topics.contains(topic));
    let quiet_runs = || a.jobs.iter().chain(&b.jobs).filter(|job| job.published_nothing).count();
    are_alike && shares_output && has_own_topic && quiet_runs() * 2 > a.jobs.len().min(b.jobs.len())
}

/// A subscription that publishes nothing and wakes no worker, where another callback can use its samples.
fn only_stores_samples(seen: &Observed, scene: &Scene) -> bool {
    let others = || scene.callbacks.iter().filter(|other| other.shares_process(seen));
    let uses_samples = |other: &Observed| match other.kind {
        CallbackKind::Publisher | CallbackKind::Worker => false,
        _ => other.shares_node(seen) && (!other.is_subscription() || other.publishes()),
    };
    let is_its_transform = |sample: &Sample| {
        sample.frames.is_some() && seen.topics.iter().any(|topic| **topic == *sample.topic)
    };
    let looks_up =
        |other: &Observed| other.often(10, |job| job.inputs.iter().any(is_its_transform));
    let is_helper = scene.observations.node_of(seen).is_some_and(|node| is_anonymous(&node.node));
    seen.is_subscription()
        && !seen.publishes()
        && !others().any(|other| wakes(seen, other))
        && (is_helper || others().any(uses_samples) || others().any(looks_up))
}

/// The subscriptions that publish nothing, and that the model's edges show to be tasks all the same.
pub fn subscriptions_that_end_an_edge<'a>(model: &Model, scene: &'a Scene) -> Vec<&'a Observed> {
    let is_task_after_all = |seen: &&Observed| {
        let Some(topic) = seen.topics.first().filter(|_| model.task_of(seen).is_none()) else {
            return false;
        };
        let is_read =
            |edge: &&Edge| edge.topic == *topic && model.tasks[edge.to].seen.shares_process(seen);
        let mut readers = model.edges.iter().filter(is_read);
        if scene.use_of(topic) == Use::Command {
            let mut own = readers.filter(|edge| model.tasks[edge.to].seen.shares_node(seen));
            return own.all(|edge| would_wait_in_a_circle(model, edge));
        }
        let feeds =
            |task: &Observed| !task.shares_node(seen) && !shared_locks(seen, task).is_empty();
        readers.next().is_none() && model.tasks.iter().any(|task| feeds(&task.seen))
    };
    scene.callbacks.iter().filter(is_task_after_all).collect()
}

/// A base's timer is only assumed to apply a command. If that command waits for the same timer's
/// transform, the timer must not wait for it in turn. The chain then ends where the command arrives.
fn would_wait_in_a_circle(model: &Model, command: &Edge) -> bool {
    let waits_for_it =
        |&id: &usize| model.tasks[id].tf_wait.is_some_and(|wait| wait.source == command.to);
    let mut waiting = (0..model.tasks.len()).filter(waits_for_it);
    command.evidence == Evidence::Assumed
        && waiting.any(|id| model.reached_from(id, |_| true)[command.to])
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
    } else if seen.is_subscription() && execution > gaps.median() + gaps.median() / 20 {
        Some("runs several jobs at once, which no schedule can plan")
    } else if seen.is_subscription() && is_always_busy {
        Some("is always busy, so it cannot keep up with its messages")
    } else {
        seen.unobserved_cause()
    }
}
