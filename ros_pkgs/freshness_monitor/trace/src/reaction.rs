//! How long a robot takes to react along a chain.
//!
//! A *reaction* lasts from the start of a sensor's job to the finish of the first actuator job that
//! rests on it, or on a later one. So a sample that a slower task passes over counts too: what it
//! showed reaches the actuator only with the next. Each hop splits into three parts:
//!
//! ```text
//! producer  [ compute | publishes
//!                     |-- transport --| received
//! consumer                            |-- waiting --[ compute | publishes, or finishes
//! ```
//!
//! Time that a job spends asleep is waiting too.

use freshness_time::{Span, Time};
use freshness_wire::{Job, Sample};
use serde::Serialize;

use crate::{Link, Observed};

/// A chain that passes on nothing for so many periods of its slowest task is standing still, as
/// between two goals. The samples of that time had nothing to react to them.
const STANDING_STILL: i64 = 3;

/// The time that a sample spends on its way to one task, and in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
pub struct Parts {
    pub compute_ns: Span,
    pub transport_ns: Span,
    pub waiting_ns: Span,
}

impl Parts {
    /// All three.
    pub fn total(self) -> Span {
        [self.compute_ns, self.transport_ns, self.waiting_ns].into_iter().sum()
    }
}

impl std::iter::Sum for Parts {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        // A sum of spans saturates, and records may hold any time.
        parts.fold(Self::default(), |sum, next| Self {
            compute_ns: [sum.compute_ns, next.compute_ns].into_iter().sum(),
            transport_ns: [sum.transport_ns, next.transport_ns].into_iter().sum(),
            waiting_ns: [sum.waiting_ns, next.waiting_ns].into_iter().sum(),
        })
    }
}

/// A job, and the sample by which the chain leaves it for the next.
struct Step<'a> {
    job: &'a Job,
    output: Option<Sample>,
}

/// Each reaction, as the parts of each task in turn. There is one topic between each two tasks, and it
/// is empty where the data passes in memory.
pub fn reactions(tasks: &[&Observed], topics: &[String], is_simulated: bool) -> Vec<Vec<Parts>> {
    let [sensor, .., actuator] = tasks else { return Vec::new() };
    let hops = tasks.windows(2).zip(topics);
    let mut links: Vec<Link> =
        hops.map(|(ends, topic)| Link::new(ends[0], topic, ends[1])).collect();
    let start = |job: &Job| if is_simulated { job.start } else { job.system_start };
    let gaps: Vec<Span> = tasks.iter().map(|task| task.gaps(start).median()).collect();
    // The first of the slowest after the sensor, which is where samples are passed over.
    let longest_gap = gaps.iter().copied().max().unwrap_or_default();
    let slowest = (1..gaps.len()).find(|&task| gaps[task] * 4 > longest_gap * 3).unwrap_or(1);

    let mut reactions = Vec::new();
    // The newest job of the sensor that the actuator has acted on.
    let mut sensed_before: Option<usize> = None;
    for job in actuator.whole_jobs() {
        let Some((sensed, steps)) = trace_back(job, tasks, &mut links) else {
            // Without the job before, the next is not known to be the first.
            sensed_before = None;
            continue;
        };
        let first_new = sensed_before.map_or(usize::MAX, |before| before + 1);
        sensed_before = sensed_before.max(Some(sensed));
        if first_new > sensed || !actuator.is_new(job) || !job.observation.has_finish() {
            continue;
        }
        let parts = match is_simulated {
            true => parts_in_ros_time(&steps),
            false => parts(&steps, sensor.period),
        };
        let earlier_by =
            |position: usize| start(&sensor.jobs[sensed]) - start(&sensor.jobs[position]);
        let has_stood_still = earlier_by(first_new) > longest_gap * STANDING_STILL;
        for position in if has_stood_still { sensed } else { first_new }..=sensed {
            let mut parts = parts.clone();
            parts[slowest].waiting_ns += earlier_by(position).clamp(Span::ZERO, Span::LIMIT);
            reactions.push(parts);
        }
    }
    reactions
}

/// The position of the sensor's job, and the steps from there on. Nothing if a record is missing.
fn trace_back<'a>(
    last: &'a Job,
    tasks: &[&'a Observed],
    links: &mut [Link],
) -> Option<(usize, Vec<Step<'a>>)> {
    let mut steps = vec![Step { job: last, output: None }];
    let (mut job, mut position) = (last, 0);
    for (link, producer) in links.iter_mut().zip(tasks).rev() {
        let reading = link.read(job)?;
        position = reading.job?;
        job = &producer.jobs[position];
        steps.push(Step { job, output: Some(reading.sample) });
    }
    steps.reverse();
    Some((position, steps))
}

/// Each part begins where the one before ends, so they add up to the whole.
fn parts(steps: &[Step], sensor_period: Span) -> Vec<Parts> {
    let sensor = steps[0].job;
    // A driver that blocks on its device has no sample until that ends.
    let on_device = if sensor.mostly_waits(sensor_period) { sensor.blocked } else { Span::ZERO };
    let mut reached = sensor.system_start + on_device;
    let mut until = |instant: Time| {
        let span = (instant - reached).max(Span::ZERO);
        reached = reached.max(instant);
        span
    };
    let mut input: Option<&Sample> = None;
    let mut all = Vec::new();
    for Step { job, output } in steps {
        let transport_ns = input.map_or(Span::ZERO, |sample| until(arrival(sample, job)));
        let before_start = until(job.system_start);
        let running = until(output.as_ref().map_or(job.system_finish, |sample| sample.published));
        let blocked = if input.is_some() { job.blocked } else { job.blocked - on_device };
        let asleep = blocked.max(job.awaited).min(running);
        let (waiting_ns, compute_ns) = (before_start + asleep, running - asleep);
        all.push(Parts { transport_ns, waiting_ns, compute_ns });
        input = output.as_ref();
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
        let asleep = job.awaited.min(finish - start);
        let (waiting_ns, compute_ns) = (start - reached + asleep, finish - start - asleep);
        all.push(Parts { compute_ns, waiting_ns, transport_ns: Span::ZERO });
        reached = finish;
    }
    all
}
