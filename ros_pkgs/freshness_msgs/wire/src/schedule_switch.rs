//! When one schedule takes over from another. Gates and the monitor must agree on that.

use std::sync::Arc;

use freshness_time::{Span, Time};

use crate::Schedule;

/// Keeps the schedule that is announced, until its instant comes.
#[derive(Debug, Default)]
pub struct ScheduleSwitch {
    /// The id of the schedule in force.
    in_force: Option<u64>,
    upcoming: Option<Arc<Schedule>>,
}

impl ScheduleSwitch {
    /// The latest announcement counts, so that of the schedule in force calls off any other.
    pub fn announce(&mut self, schedule: Arc<Schedule>) {
        let is_in_force = self.in_force == Some(schedule.id);
        self.upcoming = if is_in_force { None } else { Some(schedule) };
    }

    /// When the next schedule takes over.
    pub fn next_switch(&self) -> Option<Time> {
        self.upcoming.as_ref().map(|schedule| schedule.effective)
    }

    /// The schedule that takes over now. The first does at once, and so does one whose instant
    /// means nothing: the clock has jumped, or is not the coordinator's.
    pub fn take_due(&mut self, now: Time, has_jumped: bool) -> Option<Arc<Schedule>> {
        let instant = self.next_switch()?;
        let is_first = self.in_force.is_none();
        let is_on_another_clock = instant - now > Span::LIMIT;
        if now < instant && !is_first && !has_jumped && !is_on_another_clock {
            return None;
        }
        let schedule = self.upcoming.take()?;
        self.in_force = Some(schedule.id);
        Some(schedule)
    }
}
