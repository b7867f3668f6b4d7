//! What a schedule asks of one callback: its releases, and the inputs that they wait for.

use freshness_time::{Span, Time};

use super::late_input::{AwaitedInputs, Settings};
use super::releases::Releases;
use crate::device::DeviceClock;

/// Whatever a schedule says, a callback waits no longer than this for its turn. A slow timer
/// may wait twice its own period.
pub const MAX_HOLD: Span = Span::secs(1);

#[derive(Debug, PartialEq, Eq)]
pub struct Plan {
    pub releases: Releases,
    pub awaited: AwaitedInputs,
    /// The schedule's limit on the wait for a late input, if it has one. It is below the period.
    pub max_wait: Option<Span>,
    /// The system file gives a subscription a longer period than its messages have.
    pub has_fewer_jobs_than_messages: bool,
    /// How long after a release a job may start with no need to, and keep the user's bounds.
    pub slack: Span,
    /// It must not run more often than its own timer would, though its device is faster.
    pub keeps_rate: bool,
}

impl Plan {
    /// How long after the start of a `period` a job may start: half of it, unless the user allows more.
    pub fn patience(&self, period: Span) -> Span {
        self.max_wait.unwrap_or_default().max(period / 2)
    }

    /// When a job stops waiting for its inputs.
    pub fn give_up(&self, job: i64, settings: Settings) -> Time {
        let release = self.releases.release(job);
        let patience = self.patience(self.releases.release(job + 1) - release);
        release + settings.max_input_wait.unwrap_or(patience).min(patience)
    }

    /// When a job stops waiting for a stored input, if the node itself would wait until `give_up`.
    pub fn end_of_wait(&self, release: Time, give_up: Time) -> Time {
        self.max_wait.map_or(give_up, |limit| give_up.min(release + limit))
    }

    /// Takes a newer estimate of the clock of the device that the releases follow. Ignores other clocks.
    pub fn follow(&mut self, clock: DeviceClock) {
        if !self.releases.clock.is_some_and(|old| clock.continues(&old)) {
            return;
        }
        self.releases.clock = Some(clock);
        for input in &mut self.awaited.0 {
            input.producer.clock = Some(clock);
        }
    }
}
