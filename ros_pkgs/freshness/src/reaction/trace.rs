//! Follows each job of an actuator back along a chain, to the sensor's job that it rests on.

use freshness_time::{Span, Time};
use freshness_wire::{Job, Sample};

use super::{Link, Parts};
use crate::learn::Observed;

/// A job, and the sample by which the chain leaves it for the next.
struct Step<'a> {
    job: &'a Job,
    output: Option<&'a Sample>,
}

/// Each reaction, as the parts of each task in turn. There is one topic between each two tasks.
pub fn reactions(tasks: &[&Observed], topics: &[String], is_simulated: bool) -> Vec<Vec<Parts>> {
    let (Some(sensor), Some(actuator)) = (tasks.first(), tasks.last()) else { return Vec::new() };
    let links: Vec<Link> = tasks
        .windows(2)
        .zip(topics)
        .map(|(ends, topic)| Link::new(ends[0], topic, ends[1]))
        .collect();
    let mut reactions = Vec::new();
    // The start of the sensor's job that the actuator's job before rested on.
    let mut sensed_before: Option<Time> = None;
    let mut steps = Vec::new();
    for job in actuator.jobs.iter().filter(|run| actuator.is_job(run)) {
        let sensed = trace_back(job, &links, &mut steps);
        // Without the job before, this one is not known to be the first.
        let is_first = sensed_before.is_some() && sensed > sensed_before;
        if is_first && actuator.is_new(job) && job.observation.has_finish() {
            let parts = match is_simulated {
                true => parts_in_ros_time(&steps),
                false => parts(&steps, sensor.period),
            };
            reactions.push(parts);
        }
        sensed_before = sensed;
    }
    reactions
}

/// Fills in the steps from the sensor on, and gives the start of its job. Nothing if a record is missing.
fn trace_back<'a>(last: &'a Job, links: &[Link<'a>], steps: &mut Vec<Step<'a>>) -> Option<Time> {
    steps.clear();
    steps.push(Step { job: last, output: None });
    let mut job = last;
    for link in links.iter().rev() {
        let sample = link.sample(job)?;
        job = link.job_around(sample)?;
        steps.push(Step { job, output: Some(sample) });
    }
    steps.reverse();
    Some(job.system_start)
}

/// Each part begins where the one before ends, so they add up to the whole.
fn parts(steps: &[Step], sensor_period: Span) -> Vec<Parts> {
    let sensor = steps[0].job;
    // A driver that blocks on its device has no sample until that ends.
    let blocked = if sensor.mostly_waits(sensor_period) { sensor.blocked } else { Span::ZERO };
    let mut reached = sensor.system_start + blocked;
    let mut until = |instant: Time| {
        let span = (instant - reached).max(Span::ZERO);
        reached = reached.max(instant);
        span
    };
    let mut input: Option<&Sample> = None;
    let mut all = Vec::new();
    for &Step { job, output } in steps {
        all.push(Parts {
            transport_ns: input.map_or(Span::ZERO, |sample| until(arrival(sample, job))),
            waiting_ns: until(job.system_start),
            compute_ns: until(output.map_or(job.system_finish, |sample| sample.published)),
        });
        input = output;
    }
    all
}

/// If all that is known is that the job itself took the sample, it has been waiting for that job.
fn arrival(sample: &Sample, reader: &Job) -> Time {
    let was_polled = sample.received_is_upper_bound && sample.received >= reader.system_start;
    if was_polled { sample.published } else { sample.received }
}

/// A message has no instants in simulated time, so all that lies between two jobs is waiting.
fn parts_in_ros_time(steps: &[Step]) -> Vec<Parts> {
    let mut reached = steps[0].job.start;
    let mut all = Vec::new();
    for Step { job, .. } in steps {
        let start = job.start.max(reached);
        let finish = job.finish.max(start);
        let (waiting_ns, compute_ns) = (start - reached, finish - start);
        all.push(Parts { compute_ns, waiting_ns, transport_ns: Span::ZERO });
        reached = finish;
    }
    all
}
