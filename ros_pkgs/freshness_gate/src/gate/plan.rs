//! What a schedule asks of one callback: its releases, and the inputs that they wait for.

use freshness_time::{Cadence, Span, Time};

use super::late_input::AwaitedInputs;

/// Whatever a schedule says, a callback waits no longer than this for its turn. A slow timer
/// may wait twice its own period.
pub const MAX_HOLD: Span = Span::secs(1);

#[derive(Debug, PartialEq, Eq)]
pub struct Plan {
    pub cadence: Cadence,
    pub awaited: AwaitedInputs,
    /// The schedule's limit on the wait for a late input, if it has one.
    pub max_wait: Option<Span>,
    /// The system file gives a subscription a longer period than its messages have.
    pub has_fewer_jobs_than_messages: bool,
}

impl Plan {
    /// When a job stops waiting for a stored input, if the node itself would wait until `give_up`.
    pub fn end_of_wait(&self, release: Time, give_up: Time) -> Time {
        self.max_wait.map_or(give_up, |limit| give_up.min(release + limit))
    }

    /// The first job that is released at or after an instant.
    pub fn first_job_from(&self, time: Time) -> i64 {
        self.cadence.job_at(time - Span::TICK) + 1
    }
}
