//! Chooses which of the observed callbacks become tasks.
//!
//! A callback is a task if it publishes, or if it is what uses its node's inputs. One that only
//! stores a sample for another is part of that edge's latency.

use super::observe::Observed;

const FEWEST_JOBS: u64 = 4;

/// Adds a note on each callback that should be a task but cannot be, or cannot be gated.
pub fn choose_tasks<'a>(callbacks: &[&'a Observed], notes: &mut Vec<String>) -> Vec<&'a Observed> {
    let mut tasks = Vec::new();
    for &seen in callbacks {
        if only_stores_samples(seen, callbacks) {
            continue;
        }
        let label = format!("{}: {}", seen.node, seen.callback.name);
        if let Some(why) = why_unfit(seen) {
            notes.push(format!("{label} was left out: it {why}"));
            continue;
        }
        if seen.is_paced_by_device() {
            notes.push(format!("{label} mostly waits, as on a device, so it has `gate: false`"));
        }
        tasks.push(seen);
    }
    tasks
}

/// A subscription that publishes nothing, in a node where another callback can use its samples.
fn only_stores_samples(seen: &Observed, callbacks: &[&Observed]) -> bool {
    let uses_samples = |seen: &Observed| seen.callback.is_timer() || seen.publishes();
    let mut in_its_node = callbacks.iter().filter(|other| other.node == seen.node);
    !uses_samples(seen) && in_its_node.any(|other| uses_samples(other))
}

/// Why a callback cannot be a task.
fn why_unfit(seen: &Observed) -> Option<&'static str> {
    if seen.jobs < FEWEST_JOBS || !seen.is_steady() {
        Some("ran seldom, or at no steady rate")
    } else if !seen.keeps_its_period() && !seen.is_paced_by_device() {
        Some("runs less often than its period says, since it overruns or resets its timer")
    } else if seen.is_overloaded() {
        Some("is always busy, so it cannot keep up with its messages")
    } else {
        seen.unobserved_cause()
    }
}
