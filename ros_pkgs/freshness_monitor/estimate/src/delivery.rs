//! How long a topic's samples take, from their publishing until a task can read them.

use freshness_synth::{Span, Time};
use freshness_trace::spans::Spans;
use freshness_trace::{Observed, time_taken};
use freshness_wire::{Job, Sample};

use crate::scene::Scene;

/// Where the middleware does not say when a polled message came.
const ASSUMED: Span = Span::millis(1);

/// A sample that is stored by one of the `subscriptions` can be read only once that has run. A wait for
/// a transform is no part of its delivery.
pub fn deliveries<'a>(
    consumer: &Observed,
    topic: &str,
    subscriptions: impl Iterator<Item = &'a Observed>,
    Scene { threads, .. }: &Scene,
) -> Spans {
    let is_trigger = consumer.topics.iter().any(|own| own == topic);
    let mut times = Vec::new();
    for seen in subscriptions {
        for job in seen.jobs.iter().filter(|job| !threads.is_loop(job.thread)) {
            let Some(sample) = trigger_of(seen, job).filter(|own| *own.topic == *topic) else {
                continue;
            };
            let storing = if is_trigger { Span::ZERO } else { time_taken(job) - job.awaited };
            times.push(
                threads.not_queued(job, job.system_start - let_through(job, sample)) + storing,
            );
        }
    }
    if times.is_empty() {
        // The consumer takes them for itself, so they can be read as soon as they have come.
        let samples = consumer.jobs.iter().flat_map(|job| &job.inputs);
        let timed = samples.filter(|read| *read.topic == *topic && !read.received_is_upper_bound);
        times.extend(timed.map(|sample| sample.received - sample.published));
    }
    if times.is_empty() {
        times.push(ASSUMED);
    }
    times.into_iter().collect()
}

/// When a message was published, or else the transform that a filter has held it for.
fn let_through(job: &Job, message: &Sample) -> Time {
    let requested = job.inputs.iter().filter(|sample| sample.needed != Time::ZERO);
    let before_start =
        requested.map(|sample| sample.published).filter(|&sent| sent <= job.system_start);
    before_start.fold(message.published, Time::max)
}

/// The message that a subscription's job ran on.
fn trigger_of<'a>(seen: &Observed, job: &'a Job) -> Option<&'a Sample> {
    let is_own = |sample: &&Sample| seen.topics.iter().any(|topic| **topic == *sample.topic);
    job.inputs.iter().filter(is_own).max_by_key(|sample| sample.received)
}
