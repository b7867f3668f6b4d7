//! When a task's jobs are released, in ROS time.

use freshness_time::{Cadence, Span, Time};

use crate::device::DeviceClock;

/// The way from a device's time to ROS time and back loses less than this.
const ROUNDING: Span = Span::nanos(4);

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
        let job = self.job_due_by(time, Span::ZERO);
        if self.clock.is_none() || self.release(job) <= time { job } else { job - 1 }
    }

    /// The last job that is released at least so long before an instant, in the schedule's own time.
    /// A schedule leaves no time to spare, so a tie must not be lost to a device's drift.
    pub fn job_due_by(&self, time: Time, before: Span) -> i64 {
        let own = self.clock.map_or(time, |clock| clock.to_own(time) + ROUNDING);
        self.cadence.job_at(own - before)
    }

    /// The first job that is released at or after an instant.
    pub fn first_job_from(&self, time: Time) -> i64 {
        self.job_at(time - Span::TICK) + 1
    }

    fn in_ros_time(&self, time: Time) -> Time {
        self.clock.map_or(time, |clock| clock.to_ros(time))
    }
}
