//! Which schedule is in force when there are several coordinators.
//!
//! A gate simply takes the last schedule that it hears. So a coordinator that is outranked
//! repeats the winner's message, and the last word from every coordinator is the same.

use std::cmp::Reverse;

use freshness_ros::convert;
use freshness_time::Time;
use r2r::freshness_msgs::msg::Schedule;

pub struct Arbitration {
    started: Time,
    /// What this coordinator last published.
    in_force: Option<Schedule>,
}

/// A change made on purpose wins. Otherwise, a stray second launch leaves a running robot alone.
fn rank(schedule: &Schedule) -> impl Ord + use<> {
    (schedule.revision, Reverse(schedule.coordinator_started_ns), schedule.id)
}

impl Arbitration {
    pub fn new(started: Time) -> Self {
        Self { started, in_force: None }
    }

    pub fn in_force(&self) -> Option<&Schedule> {
        self.in_force.as_ref()
    }

    /// Whether this coordinator was the first to publish what is in force.
    pub fn is_author(&self) -> bool {
        self.in_force().is_some_and(|last| last.coordinator_started_ns == self.started.as_nanos())
    }

    /// The message for a schedule of our own, which outranks all that has been heard so far.
    pub fn claim(&mut self, schedule: freshness_wire::Schedule, origin: u64) -> &Schedule {
        let revision = self.in_force.as_ref().map_or(0, |last| last.revision.saturating_add(1));
        let coordinator_started_ns = self.started.as_nanos();
        self.in_force.insert(Schedule {
            revision,
            coordinator_started_ns,
            origin,
            ..convert::schedule_message(schedule)
        })
    }

    /// What to publish in answer to a well-formed schedule, if anything.
    pub fn on_schedule(&mut self, heard: Schedule) -> Option<&Schedule> {
        let differs = self.in_force.as_ref().is_some_and(|own| own.id != heard.id);
        if self.in_force.as_ref().is_none_or(|own| rank(&heard) > rank(own)) {
            self.in_force = Some(heard);
        }
        self.in_force.as_ref().filter(|_| differs)
    }
}
