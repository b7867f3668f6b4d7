//! How long tasks of unknown phase can keep a job from running.
//!
//! The two bounds on a task's work are those of Bertogna and Cirinei, "Response-Time Analysis
//! for Globally Scheduled Symmetric Multiprocessor Platforms" (RTSS 2007), with jitter added.

use super::bounds::TaskTiming;
use crate::{HostId, Span, System, TaskId};

/// A task as tasks of other groups see it.
pub struct Demand {
    host: HostId,
    group: usize,
    cost: Span,
    period: Span,
    response: Span,
    relative_deadline: Span,
    slack: Span,
    release_spread: Span,
    deadline_spread: Span,
}

impl Demand {
    pub fn new(system: &System, task: TaskId, timing: &TaskTiming) -> Self {
        Self {
            host: system.tasks[task].host,
            group: timing.group,
            cost: system.cost(task),
            period: system.tasks[task].period,
            response: timing.response(),
            relative_deadline: timing.most(|job| job.deadline - job.release),
            slack: timing.slack().max(Span::ZERO),
            release_spread: timing.spread(|job| job.release, |job| job.release),
            deadline_spread: timing.spread(|job| job.deadline, |job| job.deadline),
        }
    }

    /// Whole jobs in `window`, and a part of one more that ends `idle` before its period does.
    fn work(&self, window: Span, idle: Span) -> Span {
        let part = (window.modulo(self.period) - idle).clamp(Span::ZERO, self.cost);
        self.cost * window.div_floor(self.period) + part
    }

    /// The most that this task runs while a job of `victim` is ready, and ahead of it.
    fn work_ahead_of(&self, victim: &Self) -> Span {
        let carry_in = self.response + self.release_spread - self.cost;
        let while_ready = self.work(victim.response + carry_in, Span::ZERO);
        let due_earlier = self.work(victim.relative_deadline + self.deadline_spread, self.slack);
        while_ready.min(due_earlier).min(Span::LIMIT)
    }
}

/// The longest time for which other groups can hold `cores` cores at once, ahead of `victim`.
pub fn stall(victim: &Demand, all: &[Demand], cores: usize) -> Span {
    let others =
        all.iter().filter(|other| other.host == victim.host && other.group != victim.group);
    longest_hold(others.map(|other| other.work_ahead_of(victim)).collect(), cores)
}

/// The longest time for which these works, each on one core at most, can hold `cores` cores.
pub fn longest_hold(mut works: Vec<Span>, cores: usize) -> Span {
    works.sort_unstable();
    // The largest may each be left a core to themselves.
    let mut rest: Span = works.iter().copied().sum();
    let mut longest = rest;
    for sharing in (1..=cores as i64).rev() {
        longest = longest.min(Span::nanos(rest.div_ceil(Span::nanos(sharing))));
        let Some(largest) = works.pop() else { break };
        rest -= largest;
    }
    longest.min(Span::LIMIT)
}
