//! The state machine of one callback: a timer's, or a subscription's.

mod plan;
mod stock;
mod subscription;
mod timer;

use freshness_time::{Span, Time};
pub use plan::{Arrivals, Awaited, Plan};
pub use subscription::{Overflow, SubscriptionGate};
pub use timer::TimerGate;

/// Whatever a schedule says, a callback waits no longer than this for its turn. A slow timer
/// may wait twice its own period.
pub const MAX_HOLD: Span = Span::secs(1);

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
        /// Until then it may let its inputs' callbacks go first, or wait for its own sample.
        until: Option<Time>,
    },
}

/// How a job came to run.
pub struct Turn {
    pub job: i64,
    pub release: Time,
    pub gated: bool,
    pub skipped: u32,
    pub input_missing: bool,
}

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
    pub fn start(&mut self, now: Time, arrivals: &Arrivals) -> Turn {
        match self {
            Self::Timer(gate) => gate.start(now, arrivals),
            Self::Subscription(gate) => gate.start(now, arrivals),
        }
    }
}

/// A count for a record.
fn capped(count: i64) -> u32 {
    u32::try_from(count).unwrap_or(u32::MAX)
}
