//! When the producer of a sample finished.
//!
//! The tracer finds the producer's job. Where that is not known, the header stamp or the instant of
//! publishing stands in for its finish.

use freshness_time::Time;
use freshness_trace::origin::{Reading, is_one_cycle};
use freshness_wire::TaskKind;

use crate::edge::AgeFrom;
use crate::{Moment, Monitor};

/// Where a sample came from.
pub struct Origin {
    /// In ROS time.
    pub finish: Time,
    pub known_by: AgeFrom,
    /// A position in the producer's history.
    pub job: Option<usize>,
}

impl Monitor {
    /// Gives nothing for a sample from before simulated time began.
    pub(super) fn origin_of(
        &self,
        edge_id: usize,
        reading: &Reading,
        now: Moment,
    ) -> Option<Origin> {
        let edge = &self.edges[edge_id];
        let producer = &self.tasks[edge.producer];
        let (sample, job) = (&reading.sample, reading.job);
        let recorded = job.map(|position| &producer.jobs[position]).filter(|past| past.is_recorded);
        let task = &self.schedule.tasks[edge.producer];
        let (finish, known_by) = if let Some(past) = recorded.filter(|past| {
            is_one_cycle(&past.job, task.kind == TaskKind::Callback, task.cadence.period)
        }) {
            (past.job.finish, AgeFrom::Finish)
        } else if let Some(stamp) = edge.messages.stamp_of(sample.published) {
            (stamp, AgeFrom::Stamp)
        } else {
            (self.ros_time_at(sample.published, now)?, AgeFrom::Publishing)
        };
        Some(Origin { finish, known_by, job })
    }
}
