//! The state machine of one callback: a [timer's](timer), or a [subscription's](subscription).
//!
//! An adapter drives both kinds in the same way. It calls [`Gate::poll`] whenever the clock or an
//! input has moved, and [`Gate::start`] when the callback runs. With no [`Plan`], a gate changes
//! nothing.

mod late_input;
mod plan;
mod stock;
mod subscription;
mod timer;
mod verdict;

use freshness_time::Time;
pub use late_input::{Arrivals, AwaitedInput, AwaitedInputs, OnMissing, Settings};
pub use plan::{MAX_HOLD, Plan};
pub use subscription::{MAX_JOBS_BEHIND, Overflow, SubscriptionGate};
pub use timer::TimerGate;
pub use verdict::{StartedJob, Verdict};

pub enum Gate {
    Timer(TimerGate),
    Subscription(SubscriptionGate),
}

impl Gate {
    /// The plan that decides when the callback runs, if one does.
    pub fn plan(&self) -> Option<&Plan> {
        match self {
            Self::Timer(gate) => gate.plan(),
            Self::Subscription(gate) => gate.plan(),
        }
    }

    pub fn set_plan(&mut self, plan: Option<Plan>, now: Time) {
        match self {
            Self::Timer(gate) => gate.set_plan(plan, now),
            Self::Subscription(gate) => gate.set_plan(plan, now),
        }
    }

    /// The clock has jumped, so no release before now was missed.
    pub fn realign(&mut self, now: Time) {
        match self {
            Self::Timer(gate) => gate.realign(now),
            Self::Subscription(gate) => gate.realign(now),
        }
    }

    pub fn poll(&mut self, now: Time, arrivals: &Arrivals) -> Verdict {
        match self {
            Self::Timer(gate) => gate.poll(now, arrivals),
            Self::Subscription(gate) => gate.poll(now, arrivals),
        }
    }

    /// A job starts. It may not have been due: some executors cannot be held back.
    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> StartedJob {
        match self {
            Self::Timer(gate) => gate.start(now, arrivals),
            Self::Subscription(gate) => gate.start(now, arrivals),
        }
    }
}
