//! The gate of a timer. It moves jobs, and never runs fewer than rcl would.
//!
//! Each job is paired with one of the [stock timer's](super::stock), and is planned no later than
//! that. [Waiting for an input](super::late_input) adds half a period at most, or else the
//! user's `max_wait`. As in rcl, one late job runs at once after an overrun.
//!
//! A timer that follows a device keeps that device's phase, and *slips* a job now and then to keep its
//! own rate. After a slower device it runs an extra job between two releases. After a faster one, if a
//! reader might not keep up, it runs one job for two releases.
//!
//! ```text
//! releases   |     |     |     |     |
//! slower     x     x  x  x     x     x
//! faster     x        x        x     x
//! ```

use freshness_time::{Slot, Span, Time};
use freshness_wire::binding::periods_agree;

use super::late_input::{Arrivals, OnMissing, Settings};
use super::pacer::Pacer;
use super::plan::{MAX_HOLD, Plan};
use super::stock::StockTimer;
use super::verdict::{StartedJob, Verdict};
use crate::device::DeviceClock;

/// A timer that its node resets may be a timeout. It is left to rcl for this long, and for two
/// periods, so that one which is reset again and again is never moved.
const LEFT_TO_RCL_AFTER_RESET: Span = Span::secs(1);
/// Between two jobs, a device's clock slews by less than one part in this of the timer's period.
const LARGEST_SLEW: i64 = 10;
/// A follower leaves a job out only when it is ahead of its stock timer by a period, and by one part in
/// this of another. So a wandering estimate does not have it add and leave out jobs in turn.
const DEAD_BAND: i64 = 8;
/// However tight a bound is, an extra job comes no sooner after the last than one part in this of a period.
/// A controller may divide by that gap.
const SHORTEST_GAP: i64 = 10;

/// Whether the timer may follow a plan.
///
/// | From | When | To |
/// |---|---|---|
/// | Either | The node resets the timer | `LeftToRcl` |
/// | `LeftToRcl` | A job starts at or after `until`, or the clock jumps | `Gate` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Control {
    /// It follows its plan, if it has one.
    Gate,
    LeftToRcl {
        until: Time,
    },
}

/// When the next job is due, and why then.
///
/// | When | The next job is at |
/// |---|---|
/// | The timer is made or reset, or loses its plan | `OwnTime` |
/// | It gets a new plan, whose first release is no later than the stock timer's expiry, nor than one and a half periods after the last job | `Release` |
/// | It gets a new plan, whose first release is later | `OwnTime` |
/// | A job starts, and there is no plan to follow | `OwnTime` |
/// | A job starts, and the next release is no later than the stock timer's expiry | `Release` |
/// | A job starts, and the next release is later | `Between` |
/// | A job starts, and the next release is over a period sooner, where the timer must keep its rate | `Between` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Next {
    /// Where rcl would run it.
    OwnTime(Time),
    /// A release of the plan. Only such a job waits for its inputs.
    Release(Time),
    /// Between two releases: beside their jobs, or in place of both.
    Between(Time),
}

pub struct TimerGate {
    /// The period that the node has given the timer.
    own_period: Span,
    settings: Settings,
    plan: Option<Plan>,
    control: Control,
    stock: StockTimer,
    next: Next,
    pacer: Pacer,
    /// The next job has been kept waiting for an input, and may be until then. Cleared when that job
    /// starts or is skipped, and when the timer goes back to its own time.
    deferred_until: Option<Time>,
    /// The plan's first job that has neither run nor been skipped.
    job: i64,
    /// Releases that ran no job, since the last that did.
    skipped: i64,
    last_release: Option<Time>,
    last_start: Time,
    /// The last job took longer than a period, so the next waits for no input. Cleared as that starts.
    has_overrun: bool,
}

/// Keeps arithmetic on a period that a node chose far from overflow.
fn clamped(period: Span) -> Span {
    period.clamp(Span::TICK, Span::LIMIT * 24)
}

/// What the node and the schedule do to the timer.
impl TimerGate {
    /// The timer first expires a whole period after `since`.
    pub fn new(period: Span, settings: Settings, since: Time) -> Self {
        let period = clamped(period);
        Self {
            own_period: period,
            settings,
            plan: None,
            control: Control::Gate,
            stock: StockTimer::new(period, since + period),
            next: Next::OwnTime(since + period),
            pacer: Pacer::default(),
            deferred_until: None,
            job: 0,
            skipped: 0,
            last_release: None,
            last_start: since,
            has_overrun: false,
        }
    }

    /// The plan that the timer is following.
    pub fn plan(&self) -> Option<&Plan> {
        match self.control {
            Control::Gate => self.plan.as_ref(),
            Control::LeftToRcl { .. } => None,
        }
    }

    /// Whether the timer has a plan, even if a reset keeps it from following that for now.
    pub fn has_plan(&self) -> bool {
        self.plan.is_some()
    }

    /// When the next job is due.
    pub fn due(&self) -> Time {
        let (Next::OwnTime(time) | Next::Release(time) | Next::Between(time)) = self.next;
        time
    }

    /// Whether the last job took longer than a period.
    pub fn has_overrun(&self) -> bool {
        self.has_overrun
    }

    pub fn set_plan(&mut self, plan: Option<Plan>, now: Time) {
        let old = std::mem::replace(&mut self.plan, plan);
        if self.control != Control::Gate {
            return;
        }
        match (&old, &self.plan) {
            (Some(_), None) => self.run_free(),
            (Some(old), Some(new)) if old.releases == new.releases => {}
            _ => self.join_plan(now),
        }
    }

    /// The next release moves with the device's clock.
    pub fn follow(&mut self, clock: DeviceClock) {
        let (Some(plan), Control::Gate) = (&mut self.plan, self.control) else { return };
        let before = plan.releases.release(self.job);
        plan.follow(clock);
        let shift = plan.releases.release(self.job) - before;
        // The timer has been idle, and the old estimate has run far off meanwhile.
        if shift.abs() > self.stock.period / LARGEST_SLEW {
            return self.join_plan(self.last_start);
        }
        if let Next::Release(due) = &mut self.next {
            *due = *due + shift;
        }
        self.stock.period = self.stock_period();
        // A period that is left to the schedule is the device's, so there is no rate to keep.
        if self.stock.period != self.own_period {
            self.stock.expiry = self.stock.expiry + shift;
        }
    }

    /// As in rcl, the job that is planned stays, and the period counts from the one after.
    pub fn set_period(&mut self, period: Span) {
        self.own_period = clamped(period);
        self.stock.period = self.stock_period();
    }

    pub fn reset(&mut self, now: Time) {
        let until = now + LEFT_TO_RCL_AFTER_RESET.max(self.own_period * 2);
        self.control = Control::LeftToRcl { until };
        self.set_expiry(now + self.own_period);
    }

    /// While the timer follows no plan, its phase is rcl's to keep.
    pub fn set_expiry(&mut self, expiry: Time) {
        self.stock = StockTimer::new(self.stock_period(), expiry);
        self.next = Next::OwnTime(expiry);
        self.deferred_until = None;
    }

    pub fn realign(&mut self, now: Time) {
        self.control = Control::Gate;
        self.last_release = None;
        self.last_start = now;
        self.set_expiry(now + self.stock_period());
        self.join_plan(now);
    }

    /// The timer's own period, unless the system file has left the period to the schedule.
    fn stock_period(&self) -> Span {
        let Some(Plan { releases, .. }) = self.plan() else { return self.own_period };
        let is_its_own = periods_agree(releases.cadence.period, self.own_period);
        if is_its_own { self.own_period } else { releases.period() }
    }

    /// The timer runs on from the job that is planned, or sooner if the schedule had slowed it down.
    fn run_free(&mut self) {
        let was_slowed = self.stock.period > self.own_period;
        let at_own_rate = self.last_start + self.own_period;
        let expiry = if was_slowed { self.due().min(at_own_rate) } else { self.due() };
        self.set_expiry(expiry);
    }

    fn join_plan(&mut self, now: Time) {
        self.stock.period = self.stock_period();
        self.pacer.start_over();
        let Some(plan) = self.plan() else { return };
        let job = self.job_to_join(plan, now);
        let release = plan.releases.release(job);
        // A timer that is well ahead of its stock timer would otherwise leave a gap of two periods.
        let latest =
            self.stock.expiry.min(self.due().max(self.last_start + self.stock.period * 3 / 2));
        self.job = job;
        self.next =
            if release <= latest { Next::Release(release) } else { Next::OwnTime(self.due()) };
    }

    /// The first job that is still ahead and half a period after the last, so that none is doubled.
    fn job_to_join(&self, plan: &Plan, now: Time) -> i64 {
        let earliest = match self.last_release {
            Some(last) => last + plan.releases.period() / 2,
            None => self.last_start,
        };
        plan.releases.first_job_from(earliest.max(now))
    }
}

/// One job, from the time at which it is due to its finish.
impl TimerGate {
    pub fn poll(&mut self, now: Time, arrivals: &Arrivals) -> Verdict {
        let due = self.due();
        if now < due {
            return Verdict::Wait(due);
        }
        let Some(plan) = self.plan() else { return Verdict::at_once(due + self.own_period, now) };
        let job = plan.releases.job_at(now).max(self.job);
        let deadline = plan.releases.deadline(job);

        // A job that is behind already must not fall further behind.
        let is_behind = job > self.job || self.has_overrun;
        if self.next != Next::Release(due) || is_behind {
            return Verdict::at_once(deadline, now);
        }

        let give_up = self.give_up(plan);
        let latest = plan.end_of_wait(due, give_up);
        let end_of_wait = self.pacer.end_of_wait(due, latest, plan.releases.period());
        let is_input_late = plan.awaited.is_any_expected(due, end_of_wait, arrivals);
        if let Some(until) = self.pacer.keeps_back(now, (due, end_of_wait), is_input_late) {
            self.defer(until);
            Verdict::Wait(until)
        } else if is_input_late && self.settings.on_missing == OnMissing::Skip {
            self.skip(due);
            self.poll(now, arrivals)
        } else {
            Verdict::Due { deadline, until: Some(give_up) }
        }
    }

    /// The job that is due is kept waiting for an input.
    pub fn defer(&mut self, until: Time) {
        self.deferred_until = Some(until);
    }

    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> StartedJob {
        let missed_expiries = self.start_stock_job(now);
        let mut started = match self.released_job(now, arrivals) {
            Some(released) => {
                self.job = released.index + 1;
                if let Some(plan) = &self.plan {
                    self.pacer.start(now, &released, plan);
                }
                released
            }
            None => self.unreleased_job(missed_expiries, now),
        };
        started.skipped = started.skipped.saturating_add(std::mem::take(&mut self.skipped));
        self.last_release = Some(started.release);
        self.last_start = now;
        self.has_overrun = false;

        self.take_back_control(now);
        // After a job `Between`, the release that it stood before is still to come.
        let was_at_own_time = !started.gated && !matches!(self.next, Next::Between(_));
        if was_at_own_time && let Some(plan) = self.plan() {
            self.job = self.job_to_join(plan, now);
        }
        self.plan_next_job(started.release, started.gated);
        started
    }

    pub fn finish(&mut self, now: Time) {
        self.has_overrun = now - self.last_start > self.stock.period;
        self.stock.finish(now);
    }

    /// When the job that is due stops waiting for its inputs.
    fn give_up(&self, plan: &Plan) -> Time {
        let after_stock = self.stock.next_start() + plan.patience(self.stock.period);
        let by_settings = plan.give_up(self.job, self.settings);
        by_settings.min(after_stock).min(self.hold_limit())
    }

    fn hold_limit(&self) -> Time {
        self.last_start + MAX_HOLD.max(self.own_period * 2)
    }

    /// The user has asked for this, so the job is not made up for.
    fn skip(&mut self, release: Time) {
        self.stock.start(release, release);
        self.job += 1;
        self.skipped += 1;
        self.deferred_until = None;
        self.pacer.start_over();
        self.plan_next_job(release, true);
    }

    /// Gives the number of expiries that rcl would have passed over.
    fn start_stock_job(&mut self, now: Time) -> i64 {
        let allowed = match self.deferred_until.take() {
            Some(until) => until.max(self.due()),
            None => self.due(),
        };
        self.stock.start(allowed, now)
    }

    /// The job of the latest release, if the job that starts now is the plan's.
    fn released_job(&self, now: Time, arrivals: &Arrivals) -> Option<StartedJob> {
        let plan = self.plan()?;
        if matches!(self.next, Next::OwnTime(_)) || now < plan.releases.release(self.job) {
            return None;
        }
        let index = plan.releases.job_at(now);
        let release = plan.releases.release(index);
        Some(StartedJob {
            index,
            release,
            gated: true,
            skipped: index - self.job,
            input_missing: plan.awaited.is_any_missing(release, arrivals),
        })
    }

    /// A job at the timer's own time, or between two releases.
    fn unreleased_job(&self, missed_expiries: i64, now: Time) -> StartedJob {
        StartedJob {
            index: self.job,
            release: self.due().min(now) + self.stock.period * missed_expiries,
            gated: false,
            skipped: missed_expiries,
            input_missing: false,
        }
    }

    /// Takes the timer back from rcl, once its node has stopped resetting it.
    fn take_back_control(&mut self, now: Time) {
        if matches!(self.control, Control::LeftToRcl { until } if until <= now) {
            self.control = Control::Gate;
            self.stock.period = self.stock_period();
        }
    }

    /// Settles when the next job is due, after one that was due at `last`.
    fn plan_next_job(&mut self, last: Time, was_released: bool) {
        // A follower that keeps its rate may be over a period ahead, and plans no job that late.
        let may_lead = was_released
            && self.plan().is_some_and(|plan| plan.keeps_rate && plan.releases.clock.is_some());
        let (hold_limit, lead) = (self.hold_limit(), self.own_period * i64::from(may_lead));
        self.stock.expiry = self.stock.expiry.min(hold_limit + lead);
        let Some(Plan { releases, slack, keeps_rate, .. }) = self.plan() else {
            self.next = Next::OwnTime(self.stock.expiry);
            return;
        };
        let (release, latest, period) =
            (releases.release(self.job), self.stock.expiry, self.stock.period);
        let (slack, keeps_rate) = ((*slack).max(period / SHORTEST_GAP), *keeps_rate);
        let halfway = last + ((release - last) / 2).min(slack);
        let is_in_step = was_released && releases.clock.is_some() && period == self.own_period;
        let offset = match releases.cadence.slots[..] {
            [Slot { offset, .. }] if is_in_step => Some(offset),
            _ => None,
        };
        // With the stock timer at the same offset in ROS time, all of a chain's timers slip in one cycle,
        // and each still finds its input.
        if let Some(offset) = offset {
            self.stock.bring_forward_to(offset);
        }
        let lead = self.stock.expiry - release;
        let is_ahead = offset.is_some() && lead > period + period / DEAD_BAND;
        if lead < Span::ZERO || release > hold_limit {
            self.next = Next::Between(latest.min(halfway).min(hold_limit));
            self.pacer.count_slip();
        } else if is_ahead && keeps_rate && release + period / 2 <= hold_limit {
            self.next = Next::Between(release + period / 2);
            self.job += 2;
            self.pacer.count_slip();
        } else {
            self.next = Next::Release(release);
            // Jobs that it has gained must not make up for any that a slower spell would lose.
            if is_ahead {
                self.stock.expiry = release + lead.modulo(period);
            }
        }
    }
}
