//! How long a topic's samples take, from their publishing until a task can read them.

use freshness_synth::Span;
use freshness_wire::{Job, Sample};

use super::observe::{Observations, Observed, time_taken};
use super::spans::Spans;
use super::threads::Threads;

/// Where the middleware does not say when a polled message came.
const ASSUMED: Span = Span::millis(1);

/// A sample that is stored by a callback can be read only once that has run.
pub fn deliveries(
    consumer: &Observed,
    topic: &String,
    observations: &Observations,
    threads: &Threads,
) -> Spans {
    let is_trigger = consumer.topics.contains(topic);
    let mut times = Vec::new();
    for seen in observations.callbacks.values().filter(|seen| seen.node == consumer.node) {
        for job in seen.jobs.iter().filter(|job| !threads.is_loop(job.thread)) {
            let Some(sample) = trigger_of(seen, job).filter(|own| *own.topic == **topic) else {
                continue;
            };
            let storing = if is_trigger { Span::ZERO } else { time_taken(job) };
            times.push(threads.not_queued(job, job.system_start - sample.published) + storing);
        }
    }
    if times.is_empty() {
        // The consumer takes them for itself, so they can be read as soon as they have come.
        let samples = consumer.jobs.iter().flat_map(|job| &job.inputs);
        let timed = samples.filter(|read| *read.topic == **topic && !read.received_is_upper_bound);
        times.extend(timed.map(|sample| sample.received - sample.published));
    }
    if times.is_empty() {
        times.push(ASSUMED);
    }
    times.into_iter().collect()
}

/// The message that a subscription's job ran on.
fn trigger_of<'a>(seen: &Observed, job: &'a Job) -> Option<&'a Sample> {
    let is_own = |sample: &&Sample| seen.topics.iter().any(|topic| **topic == *sample.topic);
    job.inputs.iter().filter(is_own).max_by_key(|sample| sample.received)
}
