//! A job that read a stale sample: the records that may show why, and the report of it.

use freshness_gate::{Job, Observation, Sample};
use freshness_ros::convert;
use freshness_time::{Span, Time};
use r2r::freshness_msgs::msg::Violation;

use super::cause::{Evidence, Explanation};
use super::origin::Origin;
use crate::{Moment, Monitor};

/// How many of the consumer's jobs, from the stale one on, are searched for the next sample.
const JOBS_SEARCHED: usize = 4;

impl Monitor {
    pub(super) fn evidence<'a>(
        &'a self,
        id: usize,
        index: usize,
        sample: &'a Sample,
        origin: &Origin,
        age: Span,
    ) -> Evidence<'a> {
        let edge = &self.edges[id];
        let next = self.next_producer_job(id, origin);
        Evidence {
            producer: &self.schedule.tasks[edge.producer],
            consumer: &self.schedule.tasks[edge.consumer],
            latency: edge.input.latency,
            excess: age - edge.input.max_age,
            job: &self.tasks[edge.consumer].jobs[index].job,
            sample,
            made: origin.job.map(|made| &self.tasks[edge.producer].jobs[made].job),
            next,
            next_sample: next.and_then(|next| self.sample_read_later(id, index, next)),
            earlier_reader: self.earlier_reader(id, index, sample),
        }
    }

    pub(super) fn add_violation(
        &mut self,
        id: usize,
        finish: Time,
        age: Span,
        Explanation { cause, words }: Explanation,
        now: Moment,
    ) {
        let edge = &mut self.edges[id];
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
    fn next_producer_job(&self, id: usize, origin: &Origin) -> Option<&Job> {
        let next = self.tasks[self.edges[id].producer].jobs.get(origin.job? + 1)?;
        (next.is_recorded && next.job.observation == Observation::Observed).then_some(&next.job)
    }

    /// The sample of a producer's job, if a job of the consumer from `index` on has read it.
    fn sample_read_later(&self, id: usize, index: usize, maker: &Job) -> Option<&Sample> {
        let later_jobs = self.tasks[self.edges[id].consumer].jobs.range(index..);
        later_jobs
            .take(JOBS_SEARCHED)
            .filter_map(|past| self.newest_from_producer(id, &past.job))
            .map(|(sample, _)| sample)
            .find(|sample| (maker.system_start..=maker.system_finish).contains(&sample.published))
    }

    /// The consumer's job before, if it read the same sample.
    fn earlier_reader(&self, id: usize, index: usize, sample: &Sample) -> Option<&Job> {
        let (edge, tasks) = (&self.edges[id], &self.schedule.tasks);
        let node = &tasks[edge.consumer].node;
        // A newer message that a gate is holding has not been missed.
        let may_be_held = tasks
            .iter()
            .any(|task| task.gated && task.node == *node && task.is_triggered_by(&edge.topic));
        if may_be_held {
            return None;
        }
        let earlier = &self.tasks[edge.consumer].jobs[index.checked_sub(1)?].job;
        let (read, _) = self.newest_from_producer(id, earlier)?;
        (read.published == sample.published).then_some(earlier)
    }
}
