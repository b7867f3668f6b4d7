//! The gate of a subscription. It holds a message until the release, and never at the cost of
//! another message.
//!
//! From a release on, the callback runs on whatever comes. It is held again once it has run on
//! this cycle's message and finds no other, or when the wait for that message is given up.

use freshness_time::Time;

use super::{Arrivals, MAX_HOLD, Plan, Settings, Turn, Verdict, capped};

/// However deep its queue, no more of a subscription's messages than this are held.
const MOST_HELD: usize = 256;

/// What becomes of the oldest message that is held, when another comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// It stays.
    Fits,
    /// Its callback runs now.
    LetGo,
    /// The queue is full, and the system file asks for fewer jobs than messages.
    Drop,
}

pub struct SubscriptionGate {
    settings: Settings,
    plan: Option<Plan>,
    /// The job that comes next.
    job: i64,
    /// It has run at this release, and runs again while messages are queued.
    is_served: bool,
    skipped: i64,
    last_release: Option<Time>,
    /// When it was last let through to an empty queue.
    last_turn: Time,
}

impl SubscriptionGate {
    pub fn new(settings: Settings, now: Time) -> Self {
        Self {
            settings,
            plan: None,
            job: 0,
            is_served: false,
            skipped: 0,
            last_release: None,
            last_turn: now,
        }
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref()
    }

    pub fn set_plan(&mut self, plan: Option<Plan>, now: Time) {
        let old = std::mem::replace(&mut self.plan, plan);
        let Some(new) = &self.plan else { return };
        if old.is_none() {
            self.last_turn = now;
        }
        if old.is_none_or(|old| old.cadence != new.cadence) {
            let rested = self.last_release.map_or(now, |last| last + new.cadence.period / 2);
            self.hold_from(rested.max(now));
        }
    }

    pub fn realign(&mut self, now: Time) {
        (self.last_release, self.last_turn) = (None, now);
        self.hold_from(now);
    }

    fn hold_from(&mut self, time: Time) {
        self.is_served = false;
        self.job = self.plan.as_ref().map_or(0, |plan| plan.first_job_from(time));
    }

    /// Moves on to the latest release, or to the one after, and counts those that ran no job.
    fn catch_up(&mut self, now: Time, ahead: i64) {
        let Some(plan) = &self.plan else { return };
        let job = plan.cadence.job_at(now) + ahead;
        if job > self.job {
            let missed = job - self.job - i64::from(self.is_served);
            self.skipped = self.skipped.saturating_add(missed);
            (self.job, self.is_served) = (job, false);
        }
    }

    pub fn poll(&mut self, now: Time, arrivals: &Arrivals) -> Verdict {
        self.catch_up(now, 0);
        let Some(plan) = &self.plan else { return Verdict::Due { deadline: now, until: None } };
        let (release, deadline) = (plan.cadence.release(self.job), plan.cadence.deadline(self.job));
        let overdue = self.last_turn + MAX_HOLD;
        if now >= overdue {
            return Verdict::Due { deadline: deadline.min(now), until: Some(now) };
        } else if now < release {
            return Verdict::Wait(release.min(overdue));
        }
        let give_up = plan.give_up(self.job, &self.settings).min(overdue);
        if !self.is_served && now < give_up && plan.expects_input(release, give_up, arrivals) {
            return Verdict::Wait(give_up);
        }
        let is_complete = self.is_served && !plan.lacks_trigger(release, arrivals);
        Verdict::Due { deadline, until: Some(if is_complete { now } else { give_up }) }
    }

    /// It has no message. If its time is up, it is held again.
    pub fn found_empty(&mut self, now: Time, arrivals: &Arrivals) {
        let verdict = self.poll(now, arrivals);
        if matches!(verdict, Verdict::Due { until: Some(until), .. } if until <= now) {
            self.last_turn = now;
            self.catch_up(now, 1);
        }
    }

    /// A second message was not planned for, and may begin a burst. So it pushes the first out, and
    /// the queue is emptied as fast as it would be with no gate.
    pub fn overflow(&self, waiting: usize, depth: usize) -> Overflow {
        let may_drop = self.plan().is_some_and(|plan| plan.has_fewer_jobs_than_messages);
        let room = if may_drop { depth.min(MOST_HELD) } else { 1 };
        if waiting <= room {
            Overflow::Fits
        } else if may_drop && waiting > depth {
            Overflow::Drop
        } else {
            Overflow::LetGo
        }
    }

    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> Turn {
        self.catch_up(now, 0);
        let released = self.plan.as_ref().filter(|plan| plan.cadence.release(self.job) <= now);
        let release = released.map_or(now, |plan| plan.cadence.release(self.job));
        let turn = Turn {
            job: self.job,
            release,
            gated: released.is_some(),
            skipped: capped(self.skipped),
            input_missing: released.is_some_and(|plan| plan.is_input_missing(release, arrivals)),
        };
        self.is_served |= turn.gated;
        (self.last_release, self.skipped) = (Some(release), 0);
        turn
    }
}
