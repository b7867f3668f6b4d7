//! From bounds on jobs to bounds on the age of what they read.
//!
//! The age of a read is the consumer's finish minus the producer's. At its worst, the consumer
//! starts as early and ends as late as it can, and just misses a sample that was late.

use super::bounds::{JobBounds, TaskTiming, Timing};
use crate::{EdgeId, Span, System, Time};

/// Which sample a job reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// The newest that has arrived when it starts.
    Newest,
    /// Logical Execution Time: the newest whose period had ended at its release.
    AtPeriodBoundary,
}

/// A consumer's job, and the oldest sample that it may read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Read {
    pub consumer_job: i64,
    pub producer_job: i64,
    pub age: Span,
}

/// The bound on one edge.
#[derive(Clone, Debug, Default)]
pub struct EdgeAge {
    /// No job exceeds this.
    pub worst: Span,
    /// One for each of the consumer's jobs in a cycle; none if the two tasks' phase is unknown.
    pub reads: Vec<Read>,
}

/// Bounds the age on one edge.
pub(super) fn edge_age(system: &System, timing: &Timing, id: EdgeId, reading: Reading) -> EdgeAge {
    let edge = &system.edges[id];
    let (producer, consumer) = (&timing.tasks[edge.from], &timing.tasks[edge.to]);
    if system.arrival_edge(edge.to) == Some(id) {
        return EdgeAge { worst: edge.latency + consumer.response(), reads: Vec::new() };
    }
    let samples = Samples::new(system, timing, id, reading);
    if producer.group == consumer.group {
        samples.age_at_known_phase(consumer, system.skew(edge))
    } else {
        samples.age_at_worst_phase(consumer)
    }
}

/// The producer's oldest job that a job of the consumer may read, at a known phase.
pub(super) fn oldest_read(
    system: &System,
    timing: &Timing,
    id: EdgeId,
    reading: Reading,
    job: i64,
) -> i64 {
    let samples = Samples::new(system, timing, id, reading);
    samples.newest(samples.read_time(&timing.tasks[system.edges[id].to].job(job)))
}

/// A producer's samples, as the consumer of one edge sees them.
struct Samples<'a> {
    producer: &'a TaskTiming,
    period: Span,
    delivery: Span,
    reading: Reading,
}

impl<'a> Samples<'a> {
    fn new(system: &System, timing: &'a Timing, id: EdgeId, reading: Reading) -> Self {
        let edge = &system.edges[id];
        let producer = &timing.tasks[edge.from];
        Self { producer, period: producer.period(), delivery: system.delivery(edge), reading }
    }

    /// From this time on, the sample of this job of the producer is sure to be there to read.
    fn readable(&self, job: i64) -> Time {
        let arrival = self.producer.job(job).latest_finish + self.delivery;
        match self.reading {
            Reading::Newest => arrival,
            Reading::AtPeriodBoundary => arrival.max(self.producer.job(job + 1).release),
        }
    }

    /// The earliest time at which a job of the consumer takes its sample.
    fn read_time(&self, job: &JobBounds) -> Time {
        match self.reading {
            Reading::Newest => job.earliest_start,
            Reading::AtPeriodBoundary => job.release,
        }
    }

    /// The producer's last job that is readable at `time`.
    fn newest(&self, time: Time) -> i64 {
        // A guess, which is exact if the samples come evenly.
        let mut job = (time - self.readable(0)).div_floor(self.period);
        while self.readable(job) > time {
            job -= 1;
        }
        while self.readable(job + 1) <= time {
            job += 1;
        }
        job
    }

    fn age_at_known_phase(&self, consumer: &TaskTiming, skew: Span) -> EdgeAge {
        let read = |(job, consumer_job): (&JobBounds, i64)| {
            let producer_job = self.newest(self.read_time(job));
            let age = job.latest_finish - self.producer.job(producer_job).earliest_finish + skew;
            Read { consumer_job, producer_job, age }
        };
        let reads: Vec<Read> = consumer.jobs.iter().zip(0..).map(read).collect();
        EdgeAge { worst: reads.iter().map(|read| read.age).max().unwrap_or_default(), reads }
    }

    /// At the worst phase, the consumer reads just before the next sample becomes readable.
    fn age_at_worst_phase(&self, consumer: &TaskTiming) -> EdgeAge {
        let producer = self.producer;
        let until_replaced = |job| self.readable(job + 1) - producer.job(job).earliest_finish;
        let oldest = (0..producer.jobs.len() as i64).map(until_replaced).max().unwrap_or_default();
        let in_use = consumer.most(|job| job.latest_finish - self.read_time(job));
        EdgeAge { worst: oldest + producer.jitter + in_use, reads: Vec::new() }
    }
}

/// A subscription runs only on a new sample. This is by how much one may come so early that
/// the job before takes it; where it is positive, a job may be lost.
pub(super) fn starvation(system: &System, timing: &Timing, id: EdgeId, age: &EdgeAge) -> Span {
    let edge = &system.edges[id];
    let (producer, consumer) = (&timing.tasks[edge.from], &timing.tasks[edge.to]);
    let task = &system.tasks[edge.to];
    if task.trigger_edges() != [id] || !task.is_gated {
        return Span::ZERO;
    }
    // How long the sample of `job`, if made at `made`, may be there when the job before starts.
    let too_early_by = |job: i64, made: Time| {
        let previous_start = consumer.job(job - 1).latest_finish - task.wcet;
        previous_start - made
    };
    let worst = if age.reads.is_empty() {
        let at_worst_phase = |job| too_early_by(job, consumer.job(job).latest_finish - age.worst);
        (0..consumer.jobs.len() as i64).map(at_worst_phase).max()
    } else {
        let at_known_phase = |read: &Read| {
            let made = producer.job(read.producer_job).earliest_finish - system.skew(edge);
            too_early_by(read.consumer_job, made)
        };
        age.reads.iter().map(at_known_phase).max()
    };
    // A sample that comes at the very instant of that start is taken too.
    (worst.unwrap_or_default() + Span::TICK).max(Span::ZERO)
}
