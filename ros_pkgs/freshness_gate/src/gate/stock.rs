//! The *stock* timer: the timer as rcl would run it with no gate, given the same jobs.
//!
//! A timer's gate keeps one beside itself, and pairs each of its jobs with a stock job. That is how
//! it knows that it has only moved jobs, and lost none.

use freshness_time::{Span, Time};

pub struct StockTimer {
    pub period: Span,
    /// When rcl would next find the timer ready.
    pub expiry: Time,
    /// How much later the last gated job ran than its stock job. Usually it ran earlier.
    lag: Span,
    /// When the last gated job finished. Absent while it runs.
    finish: Option<Time>,
}

impl StockTimer {
    pub fn new(period: Span, expiry: Time) -> Self {
        Self { period, expiry, lag: Span::ZERO, finish: None }
    }

    /// When the next stock job would start: at the expiry, or after a job that overran that.
    pub fn next_start(&self) -> Time {
        match self.finish {
            Some(finish) => self.expiry.max(finish - self.lag),
            None => self.expiry,
        }
    }

    /// A job that the gate allowed from `allowed` starts now. Gives the number of expiries that rcl
    /// would pass over with no job.
    pub fn start(&mut self, allowed: Time, now: Time) -> i64 {
        let thread_was_free = self.finish.unwrap_or(allowed);
        let could_start = allowed.max(thread_was_free).min(now);
        self.lag = could_start - self.next_start();
        self.finish = None;

        // Whatever has delayed this job since it could start would have delayed the stock job too.
        let stock_start = now - self.lag;
        let missed = (stock_start - self.expiry).div_floor(self.period);
        self.expiry = self.expiry + self.period * (missed + 1);
        missed
    }

    /// Puts its expiries at this offset from ROS time zero. They only ever come sooner, so no job is lost.
    pub fn bring_forward_to(&mut self, offset: Span) {
        self.expiry = self.expiry - (self.expiry - (Time::ZERO + offset)).modulo(self.period);
    }

    pub fn finish(&mut self, now: Time) {
        self.finish = Some(now);
    }
}
