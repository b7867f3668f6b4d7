//! Why a job read a stale sample: whatever departed furthest from the schedule.

use freshness_gate::{Job, Sample, Task};
use freshness_time::Span;
use r2r::freshness_msgs::msg::Violation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Cause {
    Unknown = Violation::UNKNOWN as u8,
    LateRelease = Violation::LATE_RELEASE as u8,
    Overrun = Violation::OVERRUN as u8,
    SlowDelivery = Violation::SLOW_DELIVERY as u8,
    MissedSample = Violation::MISSED_SAMPLE as u8,
    Ungated = Violation::UNGATED as u8,
}

pub struct Evidence<'a> {
    pub producer: &'a Task,
    pub consumer: &'a Task,
    pub latency: Span,
    /// By how much the age is over its bound.
    pub excess: Span,
    pub job: &'a Job,
    pub sample: &'a Sample,
    /// The producer's job that was read, and the one after it.
    pub made: Option<&'a Job>,
    pub next: Option<&'a Job>,
    /// That job's sample, if a later job of the consumer read it.
    pub next_sample: Option<&'a Sample>,
}

pub fn likeliest(evidence: &Evidence) -> (Cause, String) {
    let Evidence { producer, consumer, latency, job, sample, .. } = *evidence;
    let overrun = |task: &Task, job: &Job| {
        let took = job.finish - job.start;
        (
            took - task.wcet,
            Cause::Overrun,
            format!("{} ran for {}, and its wcet is {}", task.name, took.round_up(3), task.wcet),
        )
    };
    let late = |task: &Task, by: Span| {
        (by, Cause::LateRelease, format!("{} started {} late", task.name, by.round_up(3)))
    };
    let slow = |sample: &Sample| {
        let took = sample.received - sample.published;
        (
            took - latency,
            Cause::SlowDelivery,
            format!("delivery took {}, and the latency is {latency}", took.round_up(3)),
        )
    };
    let missed = || {
        (Cause::MissedSample, format!("a sample of {} was not sent, or never came", producer.name))
    };

    // A job that was waiting for this sample is late only from the sample's arrival.
    let lateness = (job.start - job.release).min(job.system_start - sample.received);
    let mut suspects = vec![overrun(consumer, job), slow(sample)];
    let newer = evidence.next.filter(|next| next.system_finish + latency < job.system_start);
    if job.input_missing || newer.is_some() {
        let Some(next) = evidence.next else { return missed() };
        if next.skipped > 0 {
            // Releases are skipped after an overrun, which is then the cause.
            let before = evidence.made.map(|made| overrun(producer, made));
            return before.filter(|it| it.0 > Span::ZERO).map_or_else(missed, |it| (it.1, it.2));
        }
        suspects = vec![overrun(producer, next), late(producer, next.start - next.release)];
        match evidence.next_sample {
            Some(sample) => suspects.push(slow(sample)),
            None if newer.is_some() => return missed(),
            None => {}
        }
    } else {
        suspects.push(late(consumer, lateness));
    }
    let worst = suspects.into_iter().filter(|it| it.0 > Span::ZERO).max_by_key(|it| it.0);
    match worst {
        Some((by, cause, words)) if job.gated || by >= evidence.excess => (cause, words),
        _ if !job.gated => (
            Cause::Ungated,
            format!("{} is not held to a release, so it reads at any phase", consumer.name),
        ),
        _ if job.input_missing => missed(),
        _ => (Cause::Unknown, format!("{} did not run where the schedule has it", producer.name)),
    }
}
