//! Keeps a period steady, though jobs [wait for late inputs](super::late_input).
//!
//! A wait makes one gap between jobs longer, and the next one shorter. That is a good price for a rare
//! late input. So a callback has a small *credit* of uneven gaps, which grows back as it runs. The less
//! it has left, the more slowly it returns to its release after a wait:
//!
//! | Credit | The next job starts |
//! |---|---|
//! | Enough | At its release |
//! | Little | A step sooner in its period than the last, which leaves the gap even |
//! | Overdrawn | As late in its period as the last |
//!
//! Where inputs are usually late, the offset has thus moved to where they come. A wait that brings
//! its input is never cut short. Waits that bring nothing are stopped.

use freshness_time::{Span, Time};

use super::plan::Plan;
use super::verdict::StartedJob;

/// A gap that differs from the period by less than one part in this is even.
const EVEN: i64 = 25;
/// A step is one part in this of a period. It leaves room for a device's drift.
pub const STEP: i64 = 36;
/// What an uneven gap costs. Each job earns 1, so 2.5% of the gaps may be uneven.
const COST: i32 = 40;
const MOST_CREDIT: i32 = 4 * COST;
/// After too many waits in vain, so many jobs wait for a step at most. Then one tries again.
const REST: u32 = 200;

pub struct Pacer {
    credit: i32,
    /// How long after its release the last job was let start, and the next one will be at the soonest.
    delay: Span,
    hold: Span,
    /// The next job has waited for an input, and would until then.
    waits_until: Option<Time>,
    /// How many more jobs make no long wait.
    resting: u32,
}

impl Default for Pacer {
    fn default() -> Self {
        let (delay, hold) = (Span::ZERO, Span::ZERO);
        Self { credit: MOST_CREDIT, delay, hold, waits_until: None, resting: 0 }
    }
}

impl Pacer {
    /// The releases have moved, so what was known of the inputs no longer holds. The credit stays.
    pub fn start_over(&mut self) {
        *self = Self { credit: self.credit.max(0), ..Self::default() };
    }

    /// How long after its release the last job was let start.
    pub fn delay(&self) -> Span {
        self.delay
    }

    /// When a job stops waiting for its inputs, if its plan lets it wait until `latest`.
    pub fn end_of_wait(&self, release: Time, latest: Time, period: Span) -> Time {
        if self.resting > 0 { latest.min(release + self.hold + period / STEP) } else { latest }
    }

    /// Until when a job that has been released is kept back, if it still is.
    pub fn keeps_back(
        &mut self,
        now: Time,
        (release, end_of_wait): (Time, Time),
        is_input_late: bool,
    ) -> Option<Time> {
        let end_of_hold = end_of_wait.min(release + self.hold);
        if now < end_of_hold {
            Some(end_of_hold)
        } else if is_input_late && now < end_of_wait {
            self.waits_until = Some(end_of_wait);
            self.waits_until
        } else {
            None
        }
    }

    /// A job of the plan starts, at its release or after a wait.
    pub fn start(&mut self, now: Time, job: &StartedJob, plan: &Plan) {
        let period = plan.releases.period();
        let waited = self.waits_until.take().map(|until| until.min(now) - job.release);
        let delay = waited.unwrap_or(self.hold);
        let is_uneven = (delay - self.delay).abs() * EVEN > period;
        let cost = if is_uneven { COST } else { 0 };
        self.credit = (self.credit + 1 - cost).clamp(-MOST_CREDIT, MOST_CREDIT);
        self.resting = self.resting.saturating_sub(1);
        self.delay = delay;

        let was_in_vain = waited.is_some() && job.input_missing;
        if was_in_vain && is_uneven && self.credit < 2 * COST {
            (self.resting, self.credit) = (REST, self.credit.min(COST));
        }
        let needed = if was_in_vain { self.hold } else { delay };
        // A long hold shows that inputs are often late, so only a single wait is undone at once.
        let may_return = self.credit >= 2 * COST && self.hold * EVEN <= period;
        self.hold = match self.credit {
            _ if may_return => Span::ZERO,
            0.. => needed - period / STEP,
            _ => needed,
        }
        .clamp(Span::ZERO, plan.slack);
    }

    /// A job has been added or left out to keep the rate, which makes two uneven gaps. One of them is paid
    /// for. So the credit still grows at the most drift that is followed, and no more than 4.5% are uneven.
    pub fn count_slip(&mut self) {
        self.credit = (self.credit - COST).max(-MOST_CREDIT);
    }
}
