//! The gate of a timer. It moves jobs, and never runs fewer than rcl would.
//!
//! No job is planned later than its [stock](StockTimer) twin, and waiting for an input adds at
//! most half a period. As in rcl, one late job runs at once after an overrun.
//!
//! | The next job is at | Because | And the one after it |
//! |---|---|---|
//! | `OwnTime` | There is no plan, the node has reset the timer, or a new plan's first release is too late | At the first release half a period on |
//! | `Release` | That comes no later than the stock timer's expiry | At the next release |
//! | `Bridge` | That release comes later, so waiting for it would lose a job | At that release |

use freshness_time::{Span, Time};

use super::stock::StockTimer;
use super::{Arrivals, MAX_HOLD, OnMissing, Plan, Settings, Turn, Verdict, capped};
use crate::binding::periods_agree;

/// A timer that its node resets may be a timeout. It is left to rcl for this long, and for two
/// periods, so that one which is reset again and again is never moved.
const LEFT_ALONE_AFTER_RESET: Span = Span::secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Next {
    OwnTime(Time),
    Release(Time),
    Bridge(Time),
}

pub struct TimerGate {
    own_period: Span,
    settings: Settings,
    plan: Option<Plan>,
    left_alone_until: Option<Time>,
    stock: StockTimer,
    next: Next,
    /// The plan's first job that has neither run nor been skipped.
    job: i64,
    skipped: i64,
    last_release: Option<Time>,
    last_start: Time,
    /// The last job took longer than a period.
    has_overrun: bool,
    /// The next job has been kept waiting for an input, and may be until then.
    put_off_until: Option<Time>,
}

/// Keeps arithmetic on a period that a node chose far from overflow.
fn sane(period: Span) -> Span {
    period.clamp(Span::TICK, Span::LIMIT * 24)
}

impl TimerGate {
    /// It first expires a whole period after `since`.
    pub fn new(period: Span, settings: Settings, since: Time) -> Self {
        let period = sane(period);
        Self {
            own_period: period,
            settings,
            plan: None,
            left_alone_until: None,
            stock: StockTimer::new(period, since + period),
            next: Next::OwnTime(since + period),
            job: 0,
            skipped: 0,
            last_release: None,
            last_start: since,
            has_overrun: false,
            put_off_until: None,
        }
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref().filter(|_| self.left_alone_until.is_none())
    }

    /// Whether a reset is all that keeps it from its plan.
    pub fn is_left_alone(&self) -> bool {
        self.plan.is_some() && self.left_alone_until.is_some()
    }

    /// When the next job is due.
    pub fn due(&self) -> Time {
        let (Next::OwnTime(time) | Next::Release(time) | Next::Bridge(time)) = self.next;
        time
    }

    pub fn set_plan(&mut self, plan: Option<Plan>, now: Time) {
        let old = std::mem::replace(&mut self.plan, plan);
        if self.left_alone_until.is_some() {
            return;
        }
        match (&old, &self.plan) {
            (Some(_), None) => self.run_free(),
            (Some(old), Some(new)) if old.cadence == new.cadence => {}
            _ => self.join(now),
        }
    }

    /// As in rcl, the job that is planned stays, and the period counts from the one after.
    pub fn set_period(&mut self, period: Span) {
        self.own_period = sane(period);
        self.stock.period = self.stock_period();
    }

    pub fn reset(&mut self, now: Time) {
        self.left_alone_until = Some(now + LEFT_ALONE_AFTER_RESET.max(self.own_period * 2));
        self.set_expiry(now + self.own_period);
    }

    /// While it follows no plan, its phase is rcl's to keep.
    pub fn set_expiry(&mut self, expiry: Time) {
        self.stock = StockTimer::new(self.stock_period(), expiry);
        self.next = Next::OwnTime(expiry);
        self.put_off_until = None;
    }

    pub fn realign(&mut self, now: Time) {
        (self.last_release, self.last_start, self.left_alone_until) = (None, now, None);
        self.set_expiry(now + self.stock_period());
        self.join(now);
    }

    /// Its own, unless the system file has left the period to the schedule.
    fn stock_period(&self) -> Span {
        match self.plan().map(|plan| plan.cadence.period) {
            Some(scheduled) if !periods_agree(scheduled, self.own_period) => scheduled,
            _ => self.own_period,
        }
    }

    /// It runs on from the job that is planned, or sooner if the schedule had slowed it down.
    fn run_free(&mut self) {
        let was_slowed = self.stock.period > self.own_period;
        let at_own_rate = self.last_start + self.own_period;
        self.set_expiry(if was_slowed { self.due().min(at_own_rate) } else { self.due() });
    }

    /// Takes up a plan no sooner than half a period after the last job, so that none is doubled.
    fn join(&mut self, now: Time) {
        self.stock.period = self.stock_period();
        let Some(plan) = self.plan() else { return };
        let job = plan.first_job_from(self.rested(plan).max(now));
        let release = plan.cadence.release(job);
        self.job = job;
        self.next = match release <= self.stock.expiry {
            true => Next::Release(release),
            false => Next::OwnTime(self.due()),
        };
    }

    fn rested(&self, plan: &Plan) -> Time {
        self.last_release.map_or(self.last_start, |last| last + plan.cadence.period / 2)
    }

    /// Settles when the next job is due, after one that was due at `last`.
    fn plan_next(&mut self, last: Time) {
        self.stock.expiry = self.stock.expiry.min(self.longest_hold());
        let (expiry, job) = (self.stock.expiry, self.job);
        self.next = match self.plan().map(|plan| plan.cadence.release(job)) {
            None => Next::OwnTime(expiry),
            Some(release) if release <= expiry => Next::Release(release),
            Some(release) => Next::Bridge(expiry.min(last + (release - last) / 2)),
        };
    }

    fn longest_hold(&self) -> Time {
        self.last_start + MAX_HOLD.max(self.own_period * 2)
    }

    pub fn poll(&mut self, now: Time, arrivals: &Arrivals) -> Verdict {
        let due = self.due();
        if now < due {
            return Verdict::Wait(due);
        }
        let at_once = |deadline| Verdict::Due { deadline, until: Some(now) };
        let Some(plan) = self.plan() else { return at_once(due + self.own_period) };
        let job = plan.cadence.job_at(now).max(self.job);
        let deadline = plan.cadence.deadline(job);
        if self.next != Next::Release(due) || job > self.job || self.has_overrun {
            return at_once(deadline);
        }
        let affordable = self.stock.next_start() + self.stock.period / 2;
        let give_up = plan.give_up(job, &self.settings).min(affordable).min(self.longest_hold());
        if plan.expects_input(due, give_up, arrivals) {
            if now < give_up {
                self.put_off(give_up);
                return Verdict::Wait(give_up);
            }
            if self.settings.on_missing == OnMissing::Skip {
                self.skip(due);
                return self.poll(now, arrivals);
            }
        }
        Verdict::Due { deadline, until: Some(give_up) }
    }

    /// The job that is due is kept waiting for an input.
    pub fn put_off(&mut self, until: Time) {
        self.put_off_until = Some(until);
    }

    /// The user has asked for this, so the job is not made up for.
    fn skip(&mut self, release: Time) {
        self.stock.start(release, release);
        self.job += 1;
        self.skipped += 1;
        self.put_off_until = None;
        self.plan_next(release);
    }

    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> Turn {
        let (due, was_next) = (self.due(), self.next);
        let allowed = self.put_off_until.take().map_or(due, |until| until.max(due));
        let missed_stock = self.stock.start(allowed, now);
        let mut turn = Turn {
            job: self.job,
            release: due.min(now),
            gated: false,
            skipped: 0,
            input_missing: false,
        };
        let plan = self.plan.as_ref().filter(|_| self.left_alone_until.is_none());
        match (plan, was_next) {
            (Some(plan), Next::Release(_) | Next::Bridge(_))
                if plan.cadence.release(self.job) <= now =>
            {
                turn.job = plan.cadence.job_at(now);
                turn.release = plan.cadence.release(turn.job);
                turn.gated = true;
                turn.input_missing = plan.is_input_missing(turn.release, arrivals);
                self.skipped = self.skipped.saturating_add(turn.job - self.job);
                self.job = turn.job + 1;
            }
            _ => {
                turn.release = turn.release + self.stock.period * missed_stock;
                self.skipped = self.skipped.saturating_add(missed_stock);
            }
        }
        turn.skipped = capped(std::mem::take(&mut self.skipped));
        (self.last_release, self.last_start, self.has_overrun) = (Some(turn.release), now, false);

        if self.left_alone_until.is_some_and(|until| until <= now) {
            self.left_alone_until = None;
            self.stock.period = self.stock_period();
        }
        let was_bridge = matches!(was_next, Next::Bridge(_));
        if let Some(plan) = self.plan().filter(|_| !turn.gated && !was_bridge) {
            self.job = plan.first_job_from(self.rested(plan).max(now));
        }
        self.plan_next(turn.release);
        turn
    }

    pub fn finish(&mut self, now: Time) {
        self.has_overrun = now - self.last_start > self.stock.period;
        self.stock.finish(now);
    }
}
