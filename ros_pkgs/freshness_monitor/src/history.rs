//! The recent past of each task and topic.

use std::collections::VecDeque;

use freshness_gate::{Job, Observation, Receipt, Task};
use freshness_time::{Span, Summary, Time};

use crate::Moment;

const KEPT_FOR: Span = Span::secs(3);
/// However old they are: a consumer may go on reading a dead producer's last sample.
const KEPT_AT_LEAST: usize = 4;
const KEPT_AT_MOST: usize = 20_000;
/// Records of one task may be this far out of order. More means that its clock was set back.
const DISORDER: Span = Span::millis(500);
/// Longer than DDS takes to drop a dead node, so that a dead node is not taken for an ungated one.
pub const RECORDS_LAPSE: Span = Span::secs(30);

/// A message that the monitor took for itself.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    /// It was received by the monitor.
    pub receipt: Receipt,
    /// Absent if the type has no header.
    pub stamp: Option<Result<i64, &'static str>>,
}

/// A job, recorded or estimated.
pub struct Past {
    pub job: Job,
    pub heard: Moment,
    pub is_recorded: bool,
    /// For each sensor upstream, the finish of its oldest job that this one acted on.
    pub origins: Vec<(usize, Time)>,
}

#[derive(Default)]
pub struct TaskHistory {
    pub jobs: VecDeque<Past>,
    /// So many of the newest jobs have not been judged yet.
    pub unjudged: usize,
    pub last_job: Option<Moment>,
    pub last_record: Option<Moment>,
    /// The topic by which its finish is told, while it sends no records.
    pub output: Option<String>,
    pub counts: TaskCounts,
}

#[derive(Default)]
pub struct TaskCounts {
    pub gated: bool,
    pub skipped: u64,
    pub inputs_missed: u64,
    pub overruns: u64,
    pub dropped: u64,
    pub unobserved: u64,
    pub longest: Span,
    pub jitter: Summary,
    pub last_trouble: Option<(Moment, String)>,
}

/// The messages of one edge's producer that the monitor took for itself.
#[derive(Default)]
pub struct TopicHistory {
    /// Each message's source timestamp, and the ROS time that stands for its producer's finish.
    pub samples: VecDeque<(Time, Time)>,
    pub has_stamps: bool,
}

impl TaskHistory {
    pub fn has_records(&self, now: Moment) -> bool {
        self.last_record.is_some_and(|heard| now.since(heard) < RECORDS_LAPSE)
    }

    /// Adds a job, and gives the number that had to be dropped unjudged.
    pub fn push(&mut self, past: Past) -> u64 {
        let now = past.heard;
        while self
            .jobs
            .back()
            .is_some_and(|it| it.job.system_start - past.job.system_start > DISORDER)
        {
            self.jobs.pop_back();
            self.unjudged = self.unjudged.saturating_sub(1);
        }
        self.last_job = Some(now);
        self.jobs.push_back(past);
        self.unjudged += 1;
        let is_spent = |jobs: &VecDeque<Past>| {
            jobs.len() > self.unjudged + KEPT_AT_LEAST
                && now.steady - jobs[0].heard.steady > KEPT_FOR
        };
        while self.jobs.len() > KEPT_AT_MOST || is_spent(&self.jobs) {
            self.jobs.pop_front();
        }
        let dropped = self.unjudged.saturating_sub(self.jobs.len());
        self.unjudged -= dropped;
        dropped as u64
    }

    /// The position of the job that was running at an instant of the system clock.
    pub fn running_at(&self, time: Time) -> Option<usize> {
        let index = self.jobs.partition_point(|it| it.job.system_start <= time).checked_sub(1)?;
        let job = &self.jobs[index].job;
        (time <= job.system_finish && job.observation == Observation::Observed).then_some(index)
    }
}

impl TaskCounts {
    pub fn add(&mut self, job: &Job, task: &Task, now: Moment) {
        // A driver that its device paces holds no core while it waits.
        let waited = if task.gated { Span::ZERO } else { job.blocked };
        let (took, wcet) = (job.finish - job.start, task.wcet);
        let took = took.max(waited) - waited;
        self.dropped += u64::from(job.dropped);
        self.unobserved += u64::from(job.observation != Observation::Observed);
        self.gated = job.gated;
        self.skipped += u64::from(job.skipped);
        self.inputs_missed += u64::from(job.input_missing);
        self.longest = self.longest.max(took);
        self.jitter.add(job.start - job.release);
        if took > wcet {
            self.overruns += 1;
            self.last_trouble =
                Some((now, format!("a job took {}, over its wcet of {wcet}", took.round_up(3))));
        } else if job.skipped > 0 {
            self.last_trouble = Some((now, format!("{} releases ran no job", job.skipped)));
        } else if job.dropped > 0 {
            let words = format!("{} messages were dropped, as its period asks", self.dropped);
            self.last_trouble = Some((now, words));
        } else if let Some(cause) = job.observation.cause() {
            self.last_trouble = Some((now, format!("it {cause}")));
        }
    }
}

impl TopicHistory {
    pub fn push(&mut self, published: Time, origin: Time) {
        while self.samples.back().is_some_and(|&(last, _)| last - published > DISORDER) {
            self.samples.pop_back();
        }
        self.samples
            .insert(self.samples.partition_point(|it| it.0 <= published), (published, origin));
        while self.samples.len() > KEPT_AT_MOST
            || (self.samples.len() > KEPT_AT_LEAST && published - self.samples[0].0 > KEPT_FOR)
        {
            self.samples.pop_front();
        }
    }

    /// The newest sample published by an instant of the system clock.
    pub fn newest_by(&self, time: Time) -> Option<(Time, Time)> {
        Some(self.samples[self.samples.partition_point(|it| it.0 <= time).checked_sub(1)?])
    }
}
