//! The timer as rcl would run it with no gate, given the same jobs.
//!
//! A gate keeps one beside itself, and pairs each job with one of this timer's. That is how it
//! knows that it has only moved jobs, and lost none.

use freshness_time::{Span, Time};

pub struct StockTimer {
    pub period: Span,
    /// When rcl would next find it ready.
    pub expiry: Time,
    /// How much later the last job ran than it would have stock. Usually it ran earlier.
    lag: Span,
    /// When the last job really finished, if that is known.
    finish: Option<Time>,
}

impl StockTimer {
    pub fn new(period: Span, expiry: Time) -> Self {
        Self { period, expiry, lag: Span::ZERO, finish: None }
    }

    /// When its next job would start: at its expiry, or after a job that overran that.
    pub fn next_start(&self) -> Time {
        self.finish.map_or(self.expiry, |finish| self.expiry.max(finish - self.lag))
    }

    /// A job that the gate allowed from `allowed` starts now. Whatever has delayed it since would
    /// have delayed the stock job too. Gives the number of expiries that pass with no job.
    pub fn start(&mut self, allowed: Time, now: Time) -> i64 {
        let could_start = self.finish.map_or(allowed, |finish| allowed.max(finish)).min(now);
        self.lag = could_start - self.next_start();
        self.finish = None;
        let missed = (now - self.lag - self.expiry).div_floor(self.period);
        self.expiry = self.expiry + self.period * (missed + 1);
        missed
    }

    pub fn finish(&mut self, now: Time) {
        self.finish = Some(now);
    }
}
