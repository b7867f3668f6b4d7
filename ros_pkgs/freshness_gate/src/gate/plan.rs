//! What a schedule asks of one callback: its releases, and the inputs that they wait for.

use freshness_time::{Cadence, Span, Time};

use super::Settings;

/// A producer that has been silent for so many periods is no longer waited for.
const SILENT_PERIODS: i64 = 3;

/// For each input of a node, the ROS time of its newest sample.
pub type Arrivals = [Option<Time>];

#[derive(Debug, PartialEq, Eq)]
pub struct Plan {
    pub cadence: Cadence,
    pub awaited: Vec<Awaited>,
    /// The system file gives a subscription a longer period than its messages have.
    pub has_fewer_jobs_than_messages: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Awaited {
    /// A position in [`Arrivals`].
    pub input: usize,
    pub triggers: bool,
    pub producer: Cadence,
    pub settle: Span,
}

impl Plan {
    /// The first job that is released at or after an instant.
    pub fn first_job_from(&self, time: Time) -> i64 {
        self.cadence.job_at(time - Span::TICK) + 1
    }

    /// When a job stops waiting for its inputs.
    pub fn give_up(&self, job: i64, settings: &Settings) -> Time {
        let release = self.cadence.release(job);
        let longest = (self.cadence.release(job + 1) - release) / 2;
        release + settings.patience.map_or(longest, |patience| patience.min(longest))
    }

    /// Whether a stored input of this cycle is yet to come, and can be expected by `give_up`.
    pub fn expects_input(&self, release: Time, give_up: Time, arrivals: &Arrivals) -> bool {
        let mut stored = self.awaited.iter().filter(|input| !input.triggers);
        stored.any(|input| input.is_worth_waiting_for(release, give_up, arrivals))
    }

    /// Whether the message that a subscription should run on in this cycle is yet to come.
    pub fn lacks_trigger(&self, release: Time, arrivals: &Arrivals) -> bool {
        self.awaited.iter().any(|input| input.triggers && !input.has_come(release, arrivals))
    }

    /// Whether a job would read a sample from an earlier cycle.
    pub fn is_input_missing(&self, release: Time, arrivals: &Arrivals) -> bool {
        let mut heard = self.awaited.iter().filter(|awaited| arrivals[awaited.input].is_some());
        heard.any(|input| !input.has_come(release, arrivals))
    }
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
