//! Why a job read a stale sample. A cause is named only where the records show it.

use freshness_time::Span;
use freshness_wire::{Job, Sample, Task};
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
    Held = Violation::HELD as u8,
}

pub struct Explanation {
    pub cause: Cause,
    pub words: String,
}

/// The records around one stale job.
pub struct Evidence<'a> {
    pub producer: &'a Task,
    pub consumer: &'a Task,
    pub latency: Span,
    /// By how much the age is over its bound.
    pub excess: Span,
    pub job: &'a Job,
    pub sample: &'a Sample,
    /// The producer's job whose sample was read.
    pub read_job: Option<&'a Job>,
    /// The producer's job after that one.
    pub next: Option<&'a Job>,
    /// That job's sample, if a later job of the consumer read it.
    pub next_sample: Option<&'a Sample>,
    /// The consumer's job before, if it read the same sample and no gate holds the topic's messages.
    pub earlier_reader: Option<&'a Job>,
}

/// Something that was measured to take longer than the schedule allows, `by` so much.
struct Delay {
    by: Span,
    cause: Cause,
    words: String,
}

fn overrun(task: &Task, job: &Job) -> Delay {
    let took = job.finish - job.start;
    let words =
        format!("{} ran for {}, and its wcet is {}", task.name, took.round_up(3), task.wcet);
    Delay { by: took - task.wcet, cause: Cause::Overrun, words }
}

fn late_start(task: &Task, by: Span) -> Delay {
    let words = format!("{} started {} late", task.name, by.round_up(3));
    Delay { by, cause: Cause::LateRelease, words }
}

fn greatest(delays: impl IntoIterator<Item = Delay>) -> Option<Delay> {
    delays.into_iter().filter(|delay| delay.by > Span::ZERO).max_by_key(|delay| delay.by)
}

impl Evidence<'_> {
    pub fn explain(&self) -> Explanation {
        // A subscription runs on each message in turn, whatever has come since.
        let is_trigger = self.consumer.is_triggered_by(&self.sample.topic);
        let was_newer_due = self.next.is_some_and(|next| self.was_due_for(next, self.job));
        let lacks_newer = !is_trigger && (self.job.input_missing || was_newer_due);
        let delay = if lacks_newer { self.why_none_newer() } else { self.why_old(is_trigger) };
        if let Some(Delay { cause, words, .. }) = delay {
            return Explanation { cause, words };
        }
        let (producer, consumer) = (&self.producer.name, &self.consumer.name);
        if !self.job.gated && !is_trigger && !was_newer_due {
            let words = format!("{consumer} is not held to a release, so it reads at any phase");
            Explanation { cause: Cause::Ungated, words }
        } else if lacks_newer {
            let words = format!("{consumer} had no newer sample of {producer}; why is not known");
            Explanation { cause: Cause::Unknown, words }
        } else {
            Explanation { cause: Cause::Unknown, words: "the records do not show why".into() }
        }
    }

    /// Whether the sample of a producer's job should have arrived before a consumer's job started.
    fn was_due_for(&self, producer_job: &Job, consumer_job: &Job) -> bool {
        producer_job.system_finish + self.latency < consumer_job.system_start
    }

    fn slow_delivery(&self, sample: &Sample) -> Option<Delay> {
        let (took, latency) = (sample.received - sample.published, self.latency);
        let words = format!("delivery took {}, and the latency is {latency}", took.round_up(3));
        let delay = Delay { by: took - latency, cause: Cause::SlowDelivery, words };
        (!sample.received_is_upper_bound).then_some(delay)
    }

    /// The job read the sample that it should have.
    fn why_old(&self, is_trigger: bool) -> Option<Delay> {
        let Self { consumer, job, sample, .. } = *self;
        // A job that was waiting for this sample is late only from the sample's arrival.
        let waited = job.system_start - sample.received;
        let lateness = (job.start - job.release).min(waited);
        let mut delays = vec![overrun(consumer, job), late_start(consumer, lateness)];
        delays.extend(self.slow_delivery(sample));
        let explained: Span = delays.iter().map(|delay| delay.by.max(Span::ZERO)).sum();
        if explained >= self.excess {
            return greatest(delays);
        }
        let held = waited - lateness;
        let words =
            format!("the sample waited {} for a release of {}", held.round_up(3), consumer.name);
        let is_held = is_trigger && job.gated && held + explained >= self.excess;
        is_held.then_some(Delay { by: held, cause: Cause::Held, words })
    }

    /// The job should have read the sample after.
    fn why_none_newer(&self) -> Option<Delay> {
        let (producer, next) = (self.producer, self.next?);
        if next.skipped > 0 {
            let words = format!("a release of {} ran no job", producer.name);
            let missed = Delay { by: Span::ZERO, cause: Cause::MissedSample, words };
            // Releases are skipped after an overrun, which is then the cause.
            let overran = greatest(self.read_job.map(|read_job| overrun(producer, read_job)));
            return Some(overran.unwrap_or(missed));
        }
        let mut delays =
            Vec::from_iter(self.next_sample.and_then(|sample| self.slow_delivery(sample)));
        // A job that finished in time for the consumer is not to blame, however late it was.
        if !self.was_due_for(next, self.job) {
            delays.push(overrun(producer, next));
            delays.push(late_start(producer, next.start - next.release));
        }
        greatest(delays).or_else(|| self.lost_sample(next))
    }

    /// A sample that one job did not find may only have been queued.
    fn lost_sample(&self, next: &Job) -> Option<Delay> {
        let (producer, consumer) = (&self.producer.name, &self.consumer.name);
        let was_due = self.was_due_for(next, self.earlier_reader?);
        let words = format!("{producer} has run again, but {consumer} has taken no new sample");
        let missed = Delay { by: Span::ZERO, cause: Cause::MissedSample, words };
        (was_due && self.next_sample.is_none()).then_some(missed)
    }
}
