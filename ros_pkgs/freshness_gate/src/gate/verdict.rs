//! What a gate answers: before a job, and as one starts.

use freshness_time::Time;

/// What to do with a callback now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Ask again at this instant, or when a sample arrives.
    Wait(Time),
    /// A timer runs now. A subscription runs if it has a message.
    Due {
        /// Of several callbacks that are due, the one with the earliest deadline goes first.
        deadline: Time,
        /// Until then, the callback may let those of its inputs go first, or wait for its own
        /// message. Absent where the gate has nothing more to say at any later time.
        until: Option<Time>,
    },
}

impl Verdict {
    /// The callback runs as it would with no gate.
    pub fn ungated(now: Time) -> Self {
        Self::Due { deadline: now, until: None }
    }

    /// The callback runs, and waits for nothing.
    pub(super) fn at_once(deadline: Time, now: Time) -> Self {
        Self::Due { deadline, until: Some(now) }
    }
}

/// How a job came to run.
pub struct StartedJob {
    /// Its number in the plan's cadence.
    pub index: i64,
    pub release: Time,
    /// It was released by the schedule, and not at the callback's own time.
    pub gated: bool,
    /// How many releases before it ran no job.
    pub skipped: i64,
    /// It reads a sample from an earlier cycle than planned.
    pub input_missing: bool,
}

impl StartedJob {
    /// A job that no plan has a say in.
    pub(super) fn ungated(release: Time) -> Self {
        Self { index: 0, release, gated: false, skipped: 0, input_missing: false }
    }
}
