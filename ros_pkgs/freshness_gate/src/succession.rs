//! When one schedule takes over from another. Gates and the monitor must agree on that.

use std::sync::Arc;

use freshness_time::{Span, Time};

use crate::Schedule;

/// The schedule that is announced, until its instant comes.
#[derive(Debug, Default)]
pub struct Succession {
    in_force: Option<u64>,
    upcoming: Option<Arc<Schedule>>,
}

impl Succession {
    /// The latest word counts, so the schedule in force calls off any other.
    pub fn announce(&mut self, schedule: Arc<Schedule>) {
        self.upcoming = (Some(schedule.id) != self.in_force).then_some(schedule);
    }

    /// When the next schedule takes over.
    pub fn next_switch(&self) -> Option<Time> {
        self.upcoming.as_ref().map(|schedule| schedule.effective)
    }

    /// The schedule that takes over now. The first does at once, and so does one whose instant
    /// means nothing: the clock has jumped, or is not the coordinator's.
    pub fn take_due(&mut self, now: Time, has_jumped: bool) -> Option<Arc<Schedule>> {
        let is_awaited = |at: Time| now < at && at - now <= Span::LIMIT;
        let is_at_once = self.in_force.is_none() || has_jumped;
        let schedule = self.upcoming.take_if(|next| is_at_once || !is_awaited(next.effective))?;
        self.in_force = Some(schedule.id);
        Some(schedule)
    }
}
