//! Effort is counted in steps, never in seconds, so that every machine finds the same schedule.

use rand::Rng;

use crate::Span;

/// How far a search has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// What it is doing, in a few words.
    pub stage: &'static str,
    /// How much of the stage's allowance is spent. A stage ends early when it succeeds.
    pub percent: u64,
}

/// The allowance of the present stage.
pub struct Effort<'a> {
    progress: Progress,
    spent: u64,
    allowed: u64,
    report: &'a mut dyn FnMut(Progress),
}

impl<'a> Effort<'a> {
    pub fn new(report: &'a mut dyn FnMut(Progress)) -> Self {
        Self { progress: Progress { stage: "", percent: 0 }, spent: 0, allowed: 1, report }
    }

    /// Starts a stage, which may take so many steps.
    pub fn begin(&mut self, stage: &'static str, allowed: u64) {
        (self.progress, self.spent, self.allowed) =
            (Progress { stage, percent: 0 }, 0, allowed.max(1));
        (self.report)(self.progress);
    }

    /// Counts at least one step, so that every loop ends, and reports each new percent.
    pub fn spend(&mut self, steps: u64) {
        self.spent += steps.max(1);
        let percent = (self.spent * 100 / self.allowed).min(100);
        if percent != self.progress.percent {
            self.progress.percent = percent;
            (self.report)(self.progress);
        }
    }

    pub fn is_used_up(&self) -> bool {
        self.spent >= self.allowed
    }

    pub fn share_spent(&self) -> f64 {
        self.spent as f64 / self.allowed as f64
    }
}

/// A random span of up to about `limit`. Two significant digits keep schedules readable.
pub fn random_span(limit: Span, random: &mut impl Rng) -> Span {
    Span::nanos(random.random_range(0..=limit.as_nanos().max(0))).round_up(2)
}
