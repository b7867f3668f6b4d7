//! When a task's jobs are released, in ROS time.

use freshness_time::{Cadence, Span, Time};

use crate::device::DeviceClock;

/// A cadence, and the clock that it counts on.
#[derive(Debug, PartialEq, Eq)]
pub struct Releases {
    pub cadence: Cadence,
    /// Absent for ROS time itself.
    pub clock: Option<DeviceClock>,
}

impl Releases {
    /// How long a span of the schedule lasts in ROS time.
    pub fn stretch(&self, span: Span) -> Span {
        self.clock.map_or(span, |clock| clock.stretch(span))
    }

    pub fn period(&self) -> Span {
        self.stretch(self.cadence.period)
    }

    pub fn release(&self, job: i64) -> Time {
        self.in_ros_time(self.cadence.release(job))
    }

    pub fn deadline(&self, job: i64) -> Time {
        self.in_ros_time(self.cadence.deadline(job))
    }

    /// The last job that is released at or before an instant.
    pub fn job_at(&self, time: Time) -> i64 {
        let Some(clock) = self.clock else { return self.cadence.job_at(time) };
        // The way there and back is rounded, so the search starts just after the instant.
        let job = self.cadence.job_at(clock.to_own(time) + Span::nanos(4));
        if self.release(job) <= time { job } else { job - 1 }
    }

    /// The first job that is released at or after an instant.
    pub fn first_job_from(&self, time: Time) -> i64 {
        self.job_at(time - Span::TICK) + 1
    }

    fn in_ros_time(&self, time: Time) -> Time {
        self.clock.map_or(time, |clock| clock.to_ros(time))
    }
}
