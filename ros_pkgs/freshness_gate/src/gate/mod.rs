//! The state machine of one callback: a [timer's](timer), a [subscription's](subscription), or that
//! of a [loop which sleeps by the C library](sleep). A loop on a `Rate` has a timer's.
//!
//! An adapter drives all kinds in the same way. It calls [`Gate::poll`] whenever the clock or an
//! input has moved, and [`Gate::start`] when the callback runs. With no [`Plan`], a gate changes
//! nothing.

mod grid;
mod late_input;
mod pacer;
mod plan;
mod releases;
mod sleep;
mod stock;
mod subscription;
mod timer;
mod verdict;

use freshness_time::Time;
pub use grid::Pattern;
pub use late_input::{Arrivals, AwaitedInput, AwaitedInputs, OnMissing, Settings};
pub use plan::{MAX_HOLD, Plan};
pub use releases::Releases;
pub use sleep::SleepGate;
pub use subscription::{MAX_JOBS_BEHIND, Overflow, SubscriptionGate};
pub use timer::TimerGate;
pub use verdict::{StartedJob, Verdict};

use crate::device::DeviceClock;

pub enum Gate {
    Timer(TimerGate),
    Subscription(SubscriptionGate),
    Sleep(Box<SleepGate>),
    /// A publisher that is used outside any callback or loop. Nothing can delay it.
    Open,
}

impl Gate {
    /// The plan that decides when the callback runs, if one does.
    pub fn plan(&self) -> Option<&Plan> {
        match self {
            Self::Timer(gate) => gate.plan(),
            Self::Subscription(gate) => gate.plan(),
            Self::Sleep(gate) => gate.plan(),
            Self::Open => None,
        }
    }

    pub fn set_plan(&mut self, mut plan: Option<Plan>, now: Time) {
        // A newer estimate of the same clock is no new plan. It is taken up as a job starts.
        let old_clock = self.plan().and_then(|old| old.releases.clock);
        if let (Some(plan), Some(old_clock)) = (&mut plan, old_clock) {
            plan.follow(old_clock);
        }
        match self {
            Self::Timer(gate) => gate.set_plan(plan, now),
            Self::Subscription(gate) => gate.set_plan(plan, now),
            Self::Sleep(gate) => gate.set_plan(plan),
            Self::Open => {}
        }
    }

    /// Takes up a newer estimate of its device's clock. To be called just after a job starts, so that
    /// no release moves while an executor is waiting for it.
    pub fn follow(&mut self, clock: DeviceClock) {
        match self {
            Self::Timer(gate) => gate.follow(clock),
            Self::Subscription(gate) => gate.follow(clock),
            Self::Sleep(gate) => gate.follow(clock),
            Self::Open => {}
        }
    }

    /// The clock has jumped, so no release before now was missed.
    pub fn realign(&mut self, now: Time) {
        match self {
            Self::Timer(gate) => gate.realign(now),
            Self::Subscription(gate) => gate.realign(now),
            Self::Sleep(gate) => gate.realign(now),
            Self::Open => {}
        }
    }

    /// When a timer's or a loop's next job is due, before any wait for an input.
    pub fn due(&self) -> Option<Time> {
        match self {
            Self::Timer(gate) => Some(gate.due()),
            Self::Sleep(gate) => Some(gate.due()),
            Self::Subscription(_) | Self::Open => None,
        }
    }

    pub fn poll(&mut self, now: Time, arrivals: &Arrivals) -> Verdict {
        match self {
            Self::Timer(gate) => gate.poll(now, arrivals),
            Self::Subscription(gate) => gate.poll(now, arrivals),
            Self::Sleep(gate) => gate.poll(now, arrivals),
            Self::Open => Verdict::ungated(now),
        }
    }

    /// A job starts. It may not have been due: some executors cannot be held back.
    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> StartedJob {
        match self {
            Self::Timer(gate) => gate.start(now, arrivals),
            Self::Subscription(gate) => gate.start(now, arrivals),
            Self::Sleep(gate) => gate.start(now, arrivals),
            Self::Open => StartedJob::ungated(now),
        }
    }

    pub fn finish(&mut self, now: Time) {
        match self {
            Self::Timer(gate) => gate.finish(now),
            Self::Sleep(gate) => gate.finish(now),
            Self::Subscription(_) | Self::Open => {}
        }
    }
}
