//! The wait for an input that is late.
//!
//! A schedule releases a consumer just after its producer's sample should have arrived. That is
//! what makes the sample fresh, and it leaves no room. If the sample comes a moment late and the
//! consumer runs on time, it reads the sample before, which is a whole period older. So the
//! consumer waits: a short delay costs much less than a period.
//!
//! ```text
//! producer    [job]  . . . sample arrives late
//! consumer            |- waits -[job]          |
//!                  release                  give up
//! ```
//!
//! Waiting must never make a node worse than it is with no gate. So it has three limits:
//!
//! - It lasts half a period at most, or else the schedule's `max_wait`. Either leaves the next
//!   release where it is.
//! - A producer that has fallen silent is not waited for.
//! - Nor is one whose next sample, going by its last, will come after the wait is over.
//!
//! The [pacer](super::pacer) sees to it that waits leave the period steady.
//!
//! A producer with `gate: false` has no releases, so the schedule does not list it as awaited.
//!
//! The `poll` of each kind of gate asks [`AwaitedInputs::is_any_expected`], and answers
//! [`Wait`](super::Verdict::Wait) while that holds, until [`Plan::give_up`](super::Plan::give_up).

use freshness_time::{Span, Time};

use super::releases::Releases;

/// A producer that has missed more periods than this has fallen silent.
const SILENT_PERIODS: i64 = 3;

/// For each input of a node, the ROS time of its newest sample.
pub type Arrivals = [Option<Time>];

/// How a node treats an input that is late.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// How long to wait for this cycle's input. The schedule's own limit holds too.
    pub max_input_wait: Option<Span>,
    /// What a timer does when the wait is over.
    pub on_missing: OnMissing,
}

/// What a timer does without this cycle's input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnMissing {
    /// It runs on the newest sample that it has.
    #[default]
    Run,
    /// It skips the job, unless the producer has fallen silent.
    Skip,
}

/// The inputs that the jobs of one callback wait for.
#[derive(Debug, PartialEq, Eq)]
pub struct AwaitedInputs(pub Vec<AwaitedInput>);

#[derive(Debug, PartialEq, Eq)]
pub struct AwaitedInput {
    /// A position in [`Arrivals`].
    pub position: usize,
    /// Its messages run the callback. Those of other inputs are stored, for the callback to read.
    pub is_trigger: bool,
    pub producer: Releases,
    /// From the producer's release until its sample should have arrived.
    pub settle: Span,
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

impl AwaitedInputs {
    /// Whether a stored input of this cycle is yet to come, and can be expected by `give_up`.
    pub fn is_any_expected(&self, release: Time, give_up: Time, arrivals: &Arrivals) -> bool {
        let mut stored = self.0.iter().filter(|input| !input.is_trigger);
        stored.any(|input| input.is_expected(release, give_up, arrivals))
    }

    /// Whether the message that a subscription should run on in this cycle is yet to come.
    pub fn lacks_trigger(&self, release: Time, arrivals: &Arrivals) -> bool {
        self.0.iter().any(|input| input.is_trigger && !input.has_come(release, arrivals))
    }

    /// Whether a job would read a sample from an earlier cycle.
    pub fn is_any_missing(&self, release: Time, arrivals: &Arrivals) -> bool {
        let mut with_sample = self.0.iter().filter(|input| arrivals[input.position].is_some());
        with_sample.any(|input| !input.has_come(release, arrivals))
    }
}

impl AwaitedInput {
    /// The release of the producer's newest job that should have delivered by the consumer's
    /// `release`. A sample from then on is this cycle's.
    fn cycle_start(&self, release: Time) -> Time {
        let job = self.producer.job_due_by(release, self.settle);
        self.producer.release(job)
    }

    fn has_come(&self, release: Time, arrivals: &Arrivals) -> bool {
        arrivals[self.position].is_some_and(|newest| newest >= self.cycle_start(release))
    }

    fn is_expected(&self, release: Time, give_up: Time, arrivals: &Arrivals) -> bool {
        let Some(newest) = arrivals[self.position] else { return false };
        let period = self.producer.period();
        let periods_behind = (self.cycle_start(release) - newest).div_ceil(period);
        let has_come = periods_behind < 1;
        let is_silent = periods_behind > SILENT_PERIODS;
        if has_come || is_silent {
            return false;
        }
        // A producer whose gate has let go keeps a phase of its own.
        let next_sample = newest + period * periods_behind;
        next_sample <= give_up
    }
}
