//! The recent past of each task and topic.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use freshness_time::{Span, Summary, Time};
use freshness_trace::Join;
use freshness_trace::origin::Jobs;
use freshness_wire::{Job, Receipt, Task};

use crate::Moment;
use crate::devices::HeardPhase;
use crate::edge::Ages;
use crate::named_chain::ChainStart;
use crate::threads::UsualThread;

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
pub struct SeenMessage {
    /// It was received by the monitor.
    pub receipt: Receipt,
    /// Absent if the type has no header.
    pub stamp: Option<Result<i64, &'static str>>,
}

/// A job, recorded or estimated.
pub struct PastJob {
    pub job: Job,
    pub heard: Moment,
    /// Its node reported it. Otherwise it is estimated from the task's output.
    pub is_recorded: bool,
    /// For each sensor upstream, the oldest job that this one acted on.
    pub sensors: Vec<SensorFinish>,
    /// For each named chain that leads to it.
    pub chain_starts: Vec<ChainStart>,
}

impl AsRef<Job> for PastJob {
    fn as_ref(&self) -> &Job {
        &self.job
    }
}

impl PastJob {
    pub fn new(job: Job, heard: Moment, is_recorded: bool) -> Self {
        Self { job, heard, is_recorded, sensors: Vec::new(), chain_starts: Vec::new() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SensorFinish {
    /// A position in the schedule's tasks.
    pub sensor: usize,
    pub finish: Time,
}

#[derive(Clone, Copy)]
pub struct PastMessage {
    /// Its source timestamp.
    pub published: Time,
    /// In ROS time: its header stamp, or else the instant of publishing.
    pub producer_finish: Time,
}

#[derive(Default)]
pub struct TaskHistory {
    pub jobs: VecDeque<PastJob>,
    /// So many of the newest jobs have not been judged yet.
    pub unjudged: usize,
    pub last_job: Option<Moment>,
    pub last_record: Option<Moment>,
    /// The topic by which its finish is told, while it sends no records.
    pub output: Option<String>,
    pub counts: TaskCounts,
    /// When a job that the schedule released was last heard of.
    pub last_gated: Option<Moment>,
    pub thread: UsualThread,
    pub join: Join,
    /// It has nothing to do for now, and when that was last so. See [`crate::idle`].
    pub is_idle: bool,
    pub last_idle: Option<Moment>,
    /// When the last job that published its result started, on the system clock.
    pub last_result: Option<Time>,
    /// For each of its latest pauses, the starts of its jobs from its last result on.
    pub left_behind: Vec<RangeInclusive<Time>>,
    /// Only a device has one.
    pub phase: Option<HeardPhase>,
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
    /// How far the gaps between an actuator's finishes are from its period.
    pub gap_errors: Ages,
    pub last_warning: Option<(Moment, String)>,
}

/// The messages of one edge's producer that the monitor took for itself.
#[derive(Default)]
pub struct TopicHistory {
    /// In the order of publishing.
    messages: VecDeque<PastMessage>,
    pub has_stamps: bool,
}

impl TaskHistory {
    pub fn has_records(&self, now: Moment) -> bool {
        self.last_record.is_some_and(|heard| now.since(heard) < RECORDS_LAPSE)
    }

    /// How many jobs have been judged, which is also the position of the next.
    pub fn judged(&self) -> usize {
        self.jobs.len() - self.unjudged
    }

    /// Adds a job, and gives the number that had to be dropped unjudged.
    pub fn push(&mut self, past: PastJob) -> u64 {
        let now = past.heard;
        let is_from_before_a_jump =
            |last: &PastJob| last.job.system_start - past.job.system_finish > DISORDER;
        while self.jobs.back().is_some_and(is_from_before_a_jump) {
            self.jobs.pop_back();
            self.unjudged = self.unjudged.saturating_sub(1);
        }
        self.last_job = Some(now);
        if !past.job.published_nothing {
            self.last_result = Some(past.job.system_start);
        }
        // Jobs that overlap may finish out of order.
        let judged = self.judged();
        let later = self
            .jobs
            .range(judged..)
            .rev()
            .take_while(|other| other.job.system_start > past.job.system_start);
        self.jobs.insert(self.jobs.len() - later.count(), past);
        self.unjudged += 1;
        let is_spent = |jobs: &VecDeque<PastJob>| {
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

    /// As the tracer takes them.
    pub fn traced(&self) -> Jobs<'_, PastJob> {
        Jobs(&self.jobs)
    }
}

impl TaskCounts {
    pub fn add(&mut self, job: &Job, task: &Task, wcet: Span, now: Moment) {
        // A driver that its device paces holds no core while it waits.
        let waited = if task.is_timer() && !task.gated { job.blocked } else { Span::ZERO };
        let took = (job.finish - job.start - waited).max(Span::ZERO);
        self.dropped += u64::from(job.dropped);
        self.unobserved += u64::from(!job.observation.has_finish());
        self.gated = job.gated;
        self.skipped += u64::from(job.skipped);
        self.inputs_missed += u64::from(job.input_missing);
        self.longest = self.longest.max(took);
        self.jitter.add(job.start - job.release);
        self.overruns += u64::from(took > wcet);
        if let Some(warning) = self.warning_of(job, took, wcet) {
            self.last_warning = Some((now, warning));
        }
    }

    fn warning_of(&self, job: &Job, took: Span, wcet: Span) -> Option<String> {
        if took > wcet {
            Some(format!("a job took {}, over its wcet of {wcet}", took.round_up(3)))
        } else if job.skipped > 0 {
            Some(format!("{} releases ran no job", job.skipped))
        } else if job.dropped > 0 {
            Some(format!("{} messages were dropped, as its period asks", self.dropped))
        } else {
            job.observation
                .cause()
                .filter(|_| !job.observation.has_finish())
                .map(|cause| format!("it {cause}"))
        }
    }
}

impl TopicHistory {
    pub fn push(&mut self, message: PastMessage) {
        let published = message.published;
        while self.messages.back().is_some_and(|last| last.published - published > DISORDER) {
            self.messages.pop_back();
        }
        self.messages.insert(self.count_by(published), message);
        let is_spent = |messages: &VecDeque<PastMessage>| {
            messages.len() > KEPT_AT_LEAST && published - messages[0].published > KEPT_FOR
        };
        while self.messages.len() > KEPT_AT_MOST || is_spent(&self.messages) {
            self.messages.pop_front();
        }
    }

    /// The newest message that was published by an instant of the system clock.
    pub fn newest_by(&self, time: Time) -> Option<PastMessage> {
        let position = self.count_by(time).checked_sub(1)?;
        Some(self.messages[position])
    }

    /// The header stamp of the message that was published at just this instant.
    pub fn stamp_of(&self, published: Time) -> Option<Time> {
        let message = self.newest_by(published)?;
        (self.has_stamps && message.published == published).then_some(message.producer_finish)
    }

    fn count_by(&self, time: Time) -> usize {
        self.messages.partition_point(|message| message.published <= time)
    }
}
