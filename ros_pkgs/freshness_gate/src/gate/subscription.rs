//! The gate of a subscription. It holds a message until the release, and never at the cost of
//! another message.
//!
//! The adapter keeps the messages. The gate only says when the callback may run on them.

use freshness_time::Time;

use super::late_input::{Arrivals, Settings};
use super::plan::{MAX_HOLD, Plan};
use super::verdict::{StartedJob, Verdict};
use crate::device::DeviceClock;

/// However deep its queue, no more of a subscription's messages than this are held.
const MAX_HELD: usize = 256;
/// A callback that has not caught up with its messages in so many jobs never will. An adapter then
/// stops keeping messages for it, or it would always run on older ones than with no gate.
pub const MAX_JOBS_BEHIND: u32 = 16;

/// What becomes of the oldest message that is held, when another comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// It stays.
    Fits,
    /// Its callback runs now, before the release.
    RunEarly,
    /// The queue is full, and the system file asks for fewer jobs than messages.
    Drop,
}

/// How far the current cycle has come. A cycle lasts from one release to the next.
///
/// | From | When | To |
/// |---|---|---|
/// | `AwaitingJob` | A job starts, at or after the release | `Draining` |
/// | `Draining` | This cycle's message has come, and the queue is empty | `AwaitingJob`, of the next cycle |
/// | Either | The wait is given up with the queue empty, or the next release comes | `AwaitingJob`, of the next cycle |
///
/// A cycle that ends in `AwaitingJob` counts as skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cycle {
    /// Messages are held until the release, and then while a stored input is late.
    AwaitingJob,
    /// The callback runs on whatever is queued or comes, so that no backlog builds up.
    Draining,
}

pub struct SubscriptionGate {
    settings: Settings,
    plan: Option<Plan>,
    /// The number of the current cycle's job, in the plan's cadence.
    job: i64,
    cycle: Cycle,
    /// Releases that ran no job, since the last that did.
    skipped: i64,
    last_release: Option<Time>,
    /// When the callback was last free to run and had no message. None has been held for longer.
    last_empty: Time,
}

impl SubscriptionGate {
    pub fn new(settings: Settings, now: Time) -> Self {
        Self {
            settings,
            plan: None,
            job: 0,
            cycle: Cycle::AwaitingJob,
            skipped: 0,
            last_release: None,
            last_empty: now,
        }
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref()
    }

    pub fn set_plan(&mut self, plan: Option<Plan>, now: Time) {
        let old = std::mem::replace(&mut self.plan, plan);
        let Some(new) = &self.plan else { return };
        match old {
            Some(old) if old.releases == new.releases => return,
            Some(_) => {}
            None => self.last_empty = now,
        }
        // Half a period after the last job, so that none is doubled.
        let earliest = self.last_release.map_or(now, |last| last + new.releases.period() / 2);
        self.hold_from(earliest.max(now));
    }

    pub fn follow(&mut self, clock: DeviceClock) {
        if let Some(plan) = &mut self.plan {
            plan.follow(clock);
        }
    }

    pub fn realign(&mut self, now: Time) {
        self.last_release = None;
        self.last_empty = now;
        self.hold_from(now);
    }

    pub fn poll(&mut self, now: Time, arrivals: &Arrivals) -> Verdict {
        self.catch_up(now);
        let Some(plan) = &self.plan else { return Verdict::ungated(now) };
        let release = plan.releases.release(self.job);
        let deadline = plan.releases.deadline(self.job);

        let hold_limit = self.last_empty + MAX_HOLD;
        if now >= hold_limit {
            return Verdict::at_once(deadline.min(now), now);
        }
        if now < release {
            return Verdict::Wait(release.min(hold_limit));
        }

        let give_up = plan.give_up(self.job, self.settings).min(hold_limit);
        let end_of_wait = plan.end_of_wait(release, give_up);
        let waits_for_input =
            || now < end_of_wait && plan.awaited.is_any_expected(release, end_of_wait, arrivals);
        match self.cycle {
            Cycle::AwaitingJob if waits_for_input() => Verdict::Wait(end_of_wait),
            Cycle::Draining if !plan.awaited.lacks_trigger(release, arrivals) => {
                Verdict::at_once(deadline, now)
            }
            // This cycle's message may still come.
            Cycle::AwaitingJob | Cycle::Draining => Verdict::Due { deadline, until: Some(give_up) },
        }
    }

    /// The subscription has no message. If none is waited for, its cycle is over.
    pub fn found_empty(&mut self, now: Time, arrivals: &Arrivals) {
        let verdict = self.poll(now, arrivals);
        if let (Verdict::Due { until: Some(until), .. }, Some(plan)) = (verdict, &self.plan)
            && until <= now
        {
            self.last_empty = now;
            self.move_on_to(plan.releases.job_at(now) + 1);
        }
    }

    /// A second message was not planned for, and may begin a burst. So it pushes the first out, and
    /// the queue is emptied as fast as it would be with no gate.
    pub fn overflow(&self, waiting: usize, depth: usize) -> Overflow {
        let may_drop = self.plan().is_some_and(|plan| plan.has_fewer_jobs_than_messages);
        let room = if may_drop { depth.min(MAX_HELD) } else { 1 };
        if waiting <= room {
            Overflow::Fits
        } else if may_drop && waiting > depth {
            Overflow::Drop
        } else {
            Overflow::RunEarly
        }
    }

    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> StartedJob {
        self.catch_up(now);
        let mut started = StartedJob {
            index: self.job,
            release: now,
            gated: false,
            skipped: std::mem::take(&mut self.skipped),
            input_missing: false,
        };
        if let Some(plan) = &self.plan
            && plan.releases.release(self.job) <= now
        {
            started.release = plan.releases.release(self.job);
            started.gated = true;
            started.input_missing = plan.awaited.is_any_missing(started.release, arrivals);
            self.cycle = Cycle::Draining;
        }
        self.last_release = Some(started.release);
        started
    }

    /// Holds messages until the first release at or after an instant.
    fn hold_from(&mut self, time: Time) {
        self.job = self.plan.as_ref().map_or(0, |plan| plan.releases.first_job_from(time));
        self.cycle = Cycle::AwaitingJob;
    }

    /// Moves on to the cycle of the latest release.
    fn catch_up(&mut self, now: Time) {
        if let Some(plan) = &self.plan {
            self.move_on_to(plan.releases.job_at(now));
        }
    }

    /// Ends the cycles before that of `job`, and counts those that ran no job.
    fn move_on_to(&mut self, job: i64) {
        if job <= self.job {
            return;
        }
        let first_skipped = match self.cycle {
            Cycle::AwaitingJob => self.job,
            Cycle::Draining => self.job + 1,
        };
        self.skipped = self.skipped.saturating_add(job - first_skipped);
        self.job = job;
        self.cycle = Cycle::AwaitingJob;
    }
}
