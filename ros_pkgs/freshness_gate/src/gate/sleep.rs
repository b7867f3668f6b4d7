//! The gate of a loop that sleeps by the C library. It only makes a sleep last longer.
//!
//! The loop has a [grid](super::grid) of its own. Each job is held from its point of that grid to
//! the next release, so the loop runs exactly the jobs that it would have run.
//!
//! ```text
//! its own grid   |                   |                   |
//! gated          |-- held --[job]    |-- held --[job]    |
//!                         release             release
//! ```
//!
//! A job must end before the grid's next point, or the loop would take it for an overrun. A release
//! that is too late for that has a twin one period earlier, just before the grid's point. So the job
//! is then not held at all.

use freshness_time::{Span, Time};

use super::grid::{Pattern, Sleeps};
use super::late_input::{Arrivals, Settings};
use super::pacer::{Pacer, STEP};
use super::plan::{MAX_HOLD, Plan};
use super::verdict::{StartedJob, Verdict};
use crate::device::DeviceClock;

/// A job leaves one part in this of its period unused. One that is no later after a release is that one's.
const PARTS: i64 = 10;
/// The longest job is forgotten by one part in this, at each job.
const FORGETTING: i64 = 32;
/// A sleep that ends before the grid's next point, by over one part in this of a period, is in a job.
const EARLY: i64 = 20;

/// What the latest sleep was.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sleep {
    BetweenJobs,
    /// Such as a retry's. It is not held, since the thread may have a lock.
    InAJob,
}

pub struct SleepGate {
    settings: Settings,
    plan: Option<Plan>,
    sleeps: Sleeps,
    sleep: Sleep,
    pacer: Pacer,
    /// When that would have ended with no gate, and the same of the latest sleep between jobs.
    own_time: Time,
    last_point: Time,
    /// How much later its job is planned, and how much later that started.
    hold: Span,
    held: Span,
    /// How much of that was a wait for an input, or the pacer's.
    waited: Span,
    last_start: Time,
    longest_job: Span,
}

impl SleepGate {
    pub fn new(settings: Settings, now: Time) -> Self {
        Self {
            settings,
            plan: None,
            sleeps: Sleeps::new(),
            sleep: Sleep::BetweenJobs,
            pacer: Pacer::default(),
            own_time: now,
            last_point: now,
            hold: Span::ZERO,
            held: Span::ZERO,
            waited: Span::ZERO,
            last_start: now,
            longest_job: Span::ZERO,
        }
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref()
    }

    pub fn pattern(&self) -> Pattern {
        self.sleeps.pattern()
    }

    pub fn set_plan(&mut self, plan: Option<Plan>) {
        if self.plan != plan {
            self.pacer.start_over();
        }
        self.plan = plan;
    }

    pub fn follow(&mut self, clock: DeviceClock) {
        if let Some(plan) = &mut self.plan {
            plan.follow(clock);
        }
    }

    pub fn realign(&mut self, now: Time) {
        (self.own_time, self.hold, self.last_start) = (now, Span::ZERO, now);
        self.last_point = now;
    }

    /// The loop's own sleep is over. It was meant to end at `own_time`.
    pub fn wake(&mut self, own_time: Time, now: Time) {
        // The clock may have been set back during the sleep.
        let own_time = own_time.min(now);
        self.sleeps.add(own_time, now, self.held);
        self.own_time = own_time;
        self.sleep = self.sleep_that_ends_at(own_time);
        if self.sleep == Sleep::InAJob {
            return;
        }
        self.last_point = own_time;
        let Some(Plan { releases, .. }) = &self.plan else {
            self.hold = Span::ZERO;
            return;
        };
        let limit = self.longest_hold();
        let until_release = releases.release(releases.first_job_from(own_time)) - own_time;
        let wanted = if until_release <= limit { until_release } else { Span::ZERO };
        let step = releases.period() / STEP;
        // On its way to a distant release, it goes on from where its last job really started.
        if (wanted - self.hold).abs() > step {
            self.hold += std::mem::take(&mut self.waited);
            self.pacer.start_over();
        }
        // If the last hold has moved the grid, a longer one would cost the loop more.
        let longest = if self.sleeps.is_on_grid() { self.hold + step } else { self.hold };
        self.hold = wanted.clamp(self.hold - step, longest).min(limit);
    }

    /// When the job is due, before any wait for an input.
    pub fn due(&self) -> Time {
        match self.sleep {
            Sleep::BetweenJobs => self.own_time + self.hold,
            Sleep::InAJob => self.own_time,
        }
    }

    pub fn poll(&mut self, now: Time, arrivals: &Arrivals) -> Verdict {
        let Some(plan) = &self.plan else { return Verdict::ungated(now) };
        if now < self.due() {
            return Verdict::Wait(self.due());
        }
        let Some(job) = self.released_job(plan) else { return Verdict::at_once(now, now) };
        let release = plan.releases.release(job);
        let give_up = plan.give_up(job, self.settings).min(self.own_time + self.longest_hold());
        let latest = plan.end_of_wait(release, give_up);
        let end_of_wait = self.pacer.end_of_wait(release, latest, plan.releases.period());
        let is_input_late = plan.awaited.is_any_expected(release, end_of_wait, arrivals);
        match self.pacer.keeps_back(now, (release, end_of_wait), is_input_late) {
            Some(until) => Verdict::Wait(until),
            None => Verdict::Due { deadline: plan.releases.deadline(job), until: Some(give_up) },
        }
    }

    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> StartedJob {
        (self.last_start, self.waited) = (now, Span::ZERO);
        self.held = if self.plan.is_some() { now - self.own_time } else { Span::ZERO };
        let mut started = StartedJob::ungated(self.due().min(now));
        if let Some(plan) = &self.plan
            && let Some(job) = self.released_job(plan)
        {
            started.index = job;
            started.release = plan.releases.release(job);
            started.gated = true;
            started.input_missing = plan.awaited.is_any_missing(started.release, arrivals);
            self.pacer.start(now, &started, plan);
            self.waited = (started.release + self.pacer.delay() - self.due()).max(Span::ZERO);
        }
        started
    }

    pub fn finish(&mut self, now: Time) {
        let took = (now - self.last_start).min(MAX_HOLD);
        self.longest_job = took.max(self.longest_job - self.longest_job / FORGETTING);
    }

    fn sleep_that_ends_at(&self, end: Time) -> Sleep {
        match self.sleeps.pattern() {
            Pattern::Grid { period } if end < self.last_point + period - period / EARLY => {
                Sleep::InAJob
            }
            _ => Sleep::BetweenJobs,
        }
    }

    /// The longest hold that leaves the job time to end within its own period.
    fn longest_hold(&self) -> Span {
        let Pattern::Grid { period } = self.sleeps.pattern() else { return Span::ZERO };
        (period - period / PARTS - self.longest_job).clamp(Span::ZERO, MAX_HOLD)
    }

    /// The plan's job that this one is, if it is due at that one's release or only just after.
    fn released_job(&self, plan: &Plan) -> Option<i64> {
        let job = plan.releases.job_at(self.due());
        let lateness = self.due() - plan.releases.release(job);
        let is_on_time = lateness * PARTS <= plan.releases.period();
        (is_on_time && self.sleep == Sleep::BetweenJobs).then_some(job)
    }
}
