//! A job that read a stale sample: the records that may show why, and the report of it.

use freshness_ros::convert;
use freshness_time::{Span, Time};
use freshness_wire::{Job, Sample};
use r2r::freshness_msgs::msg::Violation;

use super::cause::{Evidence, Explanation};
use super::origin::Origin;
use crate::{Moment, Monitor};

/// How many of the consumer's jobs, from the stale one on, are searched for the next sample.
const JOBS_SEARCHED: usize = 4;

impl Monitor {
    pub(super) fn evidence<'a>(
        &'a self,
        edge_id: usize,
        job_index: usize,
        sample: &'a Sample,
        origin: &Origin,
        age: Span,
    ) -> Evidence<'a> {
        let edge = &self.edges[edge_id];
        let next = self.next_producer_job(edge_id, origin);
        Evidence {
            producer: &self.schedule.tasks[edge.producer],
            consumer: &self.schedule.tasks[edge.consumer],
            latency: edge.input.latency,
            excess: age - edge.input.max_age,
            job: &self.tasks[edge.consumer].jobs[job_index].job,
            sample,
            read_job: origin.job.map(|position| &self.tasks[edge.producer].jobs[position].job),
            next,
            next_sample: next.and_then(|next| self.sample_read_later(edge_id, job_index, next)),
            earlier_reader: self.earlier_reader(edge_id, job_index, sample),
        }
    }

    pub(super) fn add_violation(
        &mut self,
        edge_id: usize,
        finish: Time,
        age: Span,
        Explanation { cause, words }: Explanation,
        now: Moment,
    ) {
        let edge = &mut self.edges[edge_id];
        let bound = edge.input.max_age;
        edge.violations += 1;
        edge.recent.violation =
            Some((now, format!("{} is over {bound}: {words}", age.round_up(3))));
        self.violations.push(Violation {
            stamp: convert::stamp(finish),
            edge: edge.name.clone(),
            age_ns: age.as_nanos(),
            max_age_ns: bound.as_nanos(),
            cause: cause as u8,
            detail: words,
        });
    }

    /// The producer's job after the one that made the sample, if its times are known.
    fn next_producer_job(&self, edge_id: usize, origin: &Origin) -> Option<&Job> {
        let next = self.tasks[self.edges[edge_id].producer].jobs.get(origin.job? + 1)?;
        (next.is_recorded && next.job.observation.has_finish()).then_some(&next.job)
    }

    /// The sample of a producer's job, if a job of the consumer from `job_index` on has read it.
    fn sample_read_later(
        &self,
        edge_id: usize,
        job_index: usize,
        producer_job: &Job,
    ) -> Option<&Sample> {
        let later_jobs = self.tasks[self.edges[edge_id].consumer].jobs.range(job_index..);
        later_jobs
            .take(JOBS_SEARCHED)
            .filter_map(|past| self.newest_from_producer(edge_id, &past.job))
            .map(|(sample, _)| sample)
            .find(|sample| {
                (producer_job.system_start..=producer_job.system_finish).contains(&sample.published)
            })
    }

    /// The consumer's job before, if it read the same sample.
    fn earlier_reader(&self, edge_id: usize, job_index: usize, sample: &Sample) -> Option<&Job> {
        let (edge, tasks) = (&self.edges[edge_id], &self.schedule.tasks);
        let node = &tasks[edge.consumer].node;
        // A newer message that a gate is holding has not been missed.
        let may_be_held = tasks
            .iter()
            .any(|task| task.gated && task.node == *node && task.is_triggered_by(&edge.topic));
        if may_be_held {
            return None;
        }
        let earlier = &self.tasks[edge.consumer].jobs[job_index.checked_sub(1)?].job;
        let (read, _) = self.newest_from_producer(edge_id, earlier)?;
        (read.published == sample.published).then_some(earlier)
    }
}
