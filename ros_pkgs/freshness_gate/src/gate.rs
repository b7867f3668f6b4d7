//! The state machine of one callback.

use freshness_time::{Cadence, Span, Time};

/// Whatever a schedule says, a callback waits no longer than this for its turn. A slow timer
/// may wait twice its own period.
pub const MAX_HOLD: Span = Span::secs(1);
/// A producer that has been silent for so many periods is no longer waited for.
const SILENT_PERIODS: i64 = 3;

/// How a node treats an input that is late.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// How long to wait for this cycle's input. At most, and by default, half a period.
    pub patience: Option<Span>,
    /// What a timer does when the wait is over.
    pub on_missing: OnMissing,
}

/// What a timer does without this cycle's input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnMissing {
    /// It runs on the newest that it has.
    #[default]
    Run,
    /// It skips the job, unless the producer has fallen silent.
    Skip,
}

impl std::str::FromStr for OnMissing {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match word {
            "run" => Ok(Self::Run),
            "skip" => Ok(Self::Skip),
            _ => Err("`run` or `skip`"),
        }
    }
}

/// What to do with a callback now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Ask again at this instant, or when a sample arrives.
    Wait(Time),
    /// A timer runs now. A subscription runs if it has a sample.
    Due {
        /// Of several, the earliest goes first.
        deadline: Time,
        /// Until then a held subscription may wait for its sample.
        until: Option<Time>,
    },
}

/// For each input of a node, the ROS time of its newest sample.
pub type Arrivals = [Option<Time>];

/// A task's releases, and the inputs that they wait for.
#[derive(Debug, PartialEq, Eq)]
pub struct Plan {
    pub cadence: Cadence,
    pub awaited: Vec<Awaited>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Awaited {
    /// A position in [`Arrivals`].
    pub input: usize,
    pub triggers: bool,
    pub producer: Cadence,
    pub settle: Span,
}

/// How a job came to run.
pub struct Turn {
    pub job: i64,
    pub release: Time,
    pub gated: bool,
    pub skipped: u32,
    pub input_missing: bool,
}

pub struct Gate {
    /// Absent for a subscription.
    own_period: Option<Span>,
    settings: Settings,
    /// A free timer has one too, at its own phase.
    plan: Option<Plan>,
    is_scheduled: bool,
    /// The job that comes next.
    job: i64,
    /// A subscription has run at this release. It runs again while samples are queued.
    is_served: bool,
    skipped: i64,
    last_release: Option<Time>,
    last_turn: Time,
    /// When a timer that was reset expires.
    expiry: Option<Time>,
}

impl Awaited {
    /// This cycle's sample is from the newest job that should have delivered by the release.
    fn made_after(&self, release: Time) -> Time {
        self.producer.release(self.producer.job_at(release - self.settle))
    }

    fn has_come(&self, release: Time, arrivals: &Arrivals) -> bool {
        arrivals[self.input].is_some_and(|at| at >= self.made_after(release))
    }

    /// Waiting is of no use for a producer that has fallen silent, nor for one that keeps a phase
    /// of its own and so will not send before `give_up`.
    fn is_worth_waiting_for(&self, release: Time, give_up: Time, arrivals: &Arrivals) -> bool {
        let Some(last) = arrivals[self.input] else { return false };
        let periods = (self.made_after(release) - last).div_ceil(self.producer.period);
        (1..=SILENT_PERIODS).contains(&periods) && last + self.producer.period * periods <= give_up
    }
}

impl Gate {
    pub fn new(own_period: Option<Span>, settings: Settings, now: Time) -> Self {
        let mut gate = Self {
            own_period,
            settings,
            plan: None,
            is_scheduled: false,
            job: 0,
            is_served: false,
            skipped: 0,
            last_release: None,
            last_turn: now,
            expiry: None,
        };
        gate.restart(now);
        gate
    }

    pub fn is_scheduled(&self) -> bool {
        self.is_scheduled
    }

    fn awaited(&self) -> &[Awaited] {
        self.plan.as_ref().map_or(&[], |plan| &plan.awaited)
    }

    pub fn next_release(&self) -> Option<Time> {
        self.plan.as_ref().map(|plan| plan.cadence.release(self.job))
    }

    /// Follows another plan, or none. No job is doubled, and at most one is lost.
    pub fn set_plan(&mut self, plan: Option<Plan>, now: Time) {
        let Some(plan) = plan else {
            if std::mem::take(&mut self.is_scheduled) {
                self.run_free(self.last_release.unwrap_or(now));
            }
            return;
        };
        let period = plan.cadence.period;
        let is_moved = self.plan.as_ref().is_none_or(|old| old.cadence != plan.cadence);
        self.plan = Some(plan);
        if !std::mem::replace(&mut self.is_scheduled, true) {
            self.last_turn = now;
        }
        if is_moved {
            let overdue = self.own_period.and(self.last_release).map(|last| last + period);
            let rested = self.last_release.map(|last| last + period / 2);
            let from = overdue.filter(|&due| now - due < period).unwrap_or(now).min(now);
            self.resume(from.max(rested.unwrap_or(from)));
        }
    }

    /// A timer that is reset may be a timeout, so it next fires at its own time, and only then
    /// returns to its releases.
    pub fn reset(&mut self, now: Time) {
        self.restart(now);
        self.expiry = self.own_period.map(|period| now + period);
    }

    /// A timer must not fire for a whole period.
    fn restart(&mut self, now: Time) {
        self.realign(now);
        if let Some(period) = self.own_period {
            self.resume(now + period);
        }
    }

    /// The clock has jumped, so no release before now was missed.
    pub fn realign(&mut self, now: Time) {
        (self.last_release, self.last_turn, self.expiry) = (None, now, None);
        if self.is_scheduled { self.resume(now) } else { self.run_free(now) }
    }

    fn run_free(&mut self, last: Time) {
        self.plan = self.own_period.map(|period| {
            let phase = (last - Time::ZERO).modulo(period);
            Plan { cadence: Cadence::fixed(period, phase, phase + period), awaited: Vec::new() }
        });
        self.resume(last + Span::TICK);
    }

    fn resume(&mut self, from: Time) {
        self.is_served = false;
        self.job = self.plan.as_ref().map_or(0, |plan| plan.cadence.job_at(from - Span::TICK) + 1);
    }

    /// Moves on to a later job, and counts those that never ran.
    fn pass_to(&mut self, job: i64) {
        if job > self.job {
            let missed = job - self.job - i64::from(std::mem::take(&mut self.is_served));
            (self.job, self.skipped) = (job, self.skipped.saturating_add(missed));
        }
    }

    fn catch_up(&mut self, time: Time, ahead: i64) {
        if let Some(plan) = &self.plan {
            self.pass_to(plan.cadence.job_at(time) + ahead);
        }
    }

    pub fn poll(&mut self, now: Time, arrivals: &Arrivals) -> Verdict {
        match self.expiry {
            Some(expiry) if now < expiry => return Verdict::Wait(expiry),
            Some(expiry) => return Verdict::Due { deadline: expiry, until: Some(now) },
            None => self.catch_up(now, 0),
        }
        let Some(plan) = &self.plan else { return Verdict::Due { deadline: now, until: None } };
        let overdue =
            self.last_turn + self.own_period.map_or(MAX_HOLD, |own| MAX_HOLD.max(own * 2));
        let (release, deadline) = (plan.cadence.release(self.job), plan.cadence.deadline(self.job));
        if now >= overdue {
            return Verdict::Due { deadline: deadline.min(now), until: Some(now) };
        } else if now < release {
            return Verdict::Wait(release.min(overdue));
        }
        let longest = (plan.cadence.release(self.job + 1) - release) / 2;
        let give_up =
            overdue.min(release + self.settings.patience.map_or(longest, |it| it.min(longest)));
        let lacks_input = plan
            .awaited
            .iter()
            .any(|it| !it.triggers && it.is_worth_waiting_for(release, give_up, arrivals));
        if lacks_input && !self.is_served {
            if now < give_up {
                return Verdict::Wait(give_up);
            } else if self.own_period.is_some() && self.settings.on_missing == OnMissing::Skip {
                self.pass_to(self.job + 1);
                return self.poll(now, arrivals);
            }
        }
        let lacks_trigger =
            plan.awaited.iter().any(|it| it.triggers && !it.has_come(release, arrivals));
        let is_complete = self.is_served && !lacks_trigger;
        Verdict::Due { deadline, until: Some(if is_complete { now } else { give_up }) }
    }

    /// A subscription that is due has no sample. If its time is up, it is held again.
    pub fn found_empty(&mut self, now: Time, arrivals: &Arrivals) {
        if matches!(self.poll(now, arrivals), Verdict::Due { until: Some(until), .. } if until <= now)
        {
            self.last_turn = now;
            self.catch_up(now, 1);
        }
    }

    /// A job starts. It may not have been due: some executors cannot be held back.
    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> Turn {
        self.catch_up(now, 0);
        let (job, due) = (self.job, self.next_release().filter(|&release| release <= now));
        let release = due.unwrap_or(now);
        let is_missing =
            |it: &Awaited| arrivals[it.input].is_some() && !it.has_come(release, arrivals);
        let input_missing = due.is_some() && self.awaited().iter().any(is_missing);
        (self.last_release, self.expiry) = (Some(release), None);
        match (self.own_period, due) {
            (None, _) => self.is_served |= due.is_some(),
            (Some(_), Some(_)) => (self.job, self.last_turn) = (job + 1, now),
            (Some(period), None) => {
                self.last_turn = now;
                self.resume(now + period / 2);
            }
        }
        let skipped = u32::try_from(std::mem::take(&mut self.skipped)).unwrap_or(u32::MAX);
        Turn { job, release, gated: self.is_scheduled && due.is_some(), skipped, input_missing }
    }

    /// A timer does not catch up on releases that it overran, unless by just a little.
    pub fn finish(&mut self, now: Time) {
        if let (Some(_), Some(plan)) = (self.own_period, &self.plan) {
            self.catch_up(now - plan.cadence.period / 4, 1);
        }
    }
}
