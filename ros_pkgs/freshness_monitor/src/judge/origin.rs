//! When the producer of a sample finished.
//!
//! The middleware stamps each message as it is published. The sample belongs to the producer's job
//! that was running then, so messages need no header. Where that job is not known, the header stamp
//! or the instant of publishing stands in for its finish.

use freshness_time::Time;
use freshness_wire::{Sample, TaskKind};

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
    pub(super) fn origin_of(&self, edge_id: usize, sample: &Sample, now: Moment) -> Option<Origin> {
        let edge = &self.edges[edge_id];
        let producer = &self.tasks[edge.producer];
        let job = producer.running_at(sample.published);
        let recorded = job.map(|position| &producer.jobs[position]).filter(|past| past.is_recorded);
        // A loop that has not slept for a period may have run several cycles as one job.
        let task = &self.schedule.tasks[edge.producer];
        let may_be_several = recorded.is_some_and(|past| {
            task.kind != TaskKind::Callback
                && past.job.finish - past.job.start > task.cadence.period
        });
        let (finish, known_by) = if let Some(past) = recorded.filter(|_| !may_be_several) {
            (past.job.finish, AgeFrom::Finish)
        } else if let Some(stamp) = edge.messages.stamp_of(sample.published) {
            (stamp, AgeFrom::Stamp)
        } else {
            (self.ros_time_at(sample.published, now)?, AgeFrom::Publishing)
        };
        Some(Origin { finish, known_by, job })
    }
}
