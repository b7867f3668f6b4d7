//! What the verifier knows of each job: when it may start and finish, for any execution times.

use crate::window::Window;
use crate::{Span, Time};

/// Stands for a time for which no bound could be shown.
pub const UNBOUNDED: Span = Span::secs(1_000_000);

/// What is known of one job, for any execution times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct JobBounds {
    pub release: Time,
    pub deadline: Time,
    pub earliest_start: Time,
    pub earliest_finish: Time,
    pub latest_finish: Time,
}

/// What is known of one task's jobs.
#[derive(Clone, Debug, Default)]
pub struct TaskTiming {
    /// Jobs 0, 1, ... of one cycle.
    pub jobs: Vec<JobBounds>,
    /// After this long the bounds repeat.
    pub cycle: Span,
    /// How much later than its stated release a job that runs on arrival may be released.
    pub jitter: Span,
    /// Tasks of one group keep a known phase to one another.
    pub group: usize,
}

impl TaskTiming {
    /// The bounds of any job, before or after the first cycle too.
    pub fn job(&self, index: i64) -> JobBounds {
        let count = self.jobs.len() as i64;
        let job = self.jobs[index.rem_euclid(count) as usize];
        let shift = self.cycle * index.div_euclid(count);
        JobBounds {
            release: job.release + shift,
            deadline: job.deadline + shift,
            earliest_start: job.earliest_start + shift,
            earliest_finish: job.earliest_finish + shift,
            latest_finish: job.latest_finish + shift,
        }
    }

    /// The longest time from a release to its job's finish.
    pub fn response(&self) -> Span {
        self.most(|job| job.latest_finish - job.release)
    }

    /// The least time from a finish to its deadline; negative if one is missed.
    pub fn slack(&self) -> Span {
        -self.most(|job| job.latest_finish + self.jitter - job.deadline)
    }

    /// The least window that holds every job.
    pub(crate) fn window(&self) -> Window {
        let period = self.period();
        let jobs = || self.jobs.iter().zip(0..).map(|(job, k)| (job, Time::ZERO + period * k));
        let opens = jobs().map(|(job, zero)| job.release.min(job.earliest_start) - zero).min();
        let closes = jobs().map(|(job, zero)| job.latest_finish - zero).max();
        let (opens, closes) = (opens.unwrap_or_default(), closes.unwrap_or_default());
        Window { period, opens, closes, group: self.group }
    }

    pub(super) fn period(&self) -> Span {
        self.cycle / self.jobs.len() as i64
    }

    /// The greatest value that `measure` takes over its jobs.
    pub(super) fn most(&self, measure: impl Fn(&JobBounds) -> Span) -> Span {
        self.jobs.iter().map(measure).max().unwrap_or_default()
    }

    /// How far an instant of each job, which lies from `early` to `late`, strays from being
    /// exactly periodic.
    pub(super) fn spread(
        &self,
        early: fn(&JobBounds) -> Time,
        late: fn(&JobBounds) -> Time,
    ) -> Span {
        let period = self.period();
        let in_period = |instant: fn(&JobBounds) -> Time| {
            self.jobs.iter().zip(0..).map(move |(job, index)| instant(job) - period * index)
        };
        let (first, last) = (in_period(early).min(), in_period(late).max());
        last.unwrap_or_default() - first.unwrap_or_default() + self.jitter
    }
}

/// The bounds of all jobs.
#[derive(Clone, Debug)]
pub struct Timing {
    /// One for each task.
    pub tasks: Vec<TaskTiming>,
    /// More jobs can be ready than there are cores, so the scheduler's choices matter.
    pub needs_preemption: bool,
    /// False if the bounds were still growing when the analysis stopped.
    pub settled: bool,
}
