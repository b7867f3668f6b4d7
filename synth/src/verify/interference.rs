//! Interference: how long tasks of unknown phase can keep a ready job from running.
//!
//! The two bounds on a task's work are those of Bertogna and Cirinei, "Response-Time Analysis
//! for Globally Scheduled Symmetric Multiprocessor Platforms" (RTSS 2007), with jitter added.

use super::bounds::TaskTiming;
use crate::{HostId, Span, System, TaskId};

/// Interference grows by whole jobs, so it settles within a few rounds or not at all.
pub const MAX_ROUNDS: usize = 200;

/// A task as tasks of other groups see it.
pub struct Demand {
    host: HostId,
    group: usize,
    cost: Span,
    period: Span,
    response: Span,
    relative_deadline: Span,
    slack: Span,
    /// How far its releases stray from being exactly periodic.
    release_spread: Span,
    /// The same for its deadlines.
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

    /// The most that this task runs while a job of `delayed` is ready, and ahead of it.
    fn work_ahead_of(&self, delayed: &Self) -> Span {
        // A job released before the delayed one may still have all its work to do.
        let carry_in = self.response + self.release_spread - self.cost;
        let while_ready = self.work(delayed.response + carry_in, Span::ZERO);
        // Under EDF only a job that is due sooner goes first.
        let due_earlier = self.work(delayed.relative_deadline + self.deadline_spread, self.slack);
        while_ready.min(due_earlier).min(Span::LIMIT)
    }
}

/// The longest time for which other groups can hold `cores` cores at once, ahead of `delayed`.
pub fn interference(delayed: &Demand, all: &[Demand], cores: usize) -> Span {
    let others =
        all.iter().filter(|other| other.host == delayed.host && other.group != delayed.group);
    longest_hold(others.map(|other| other.work_ahead_of(delayed)).collect(), cores)
}

/// The longest time for which these works, each on one core at most, can hold `cores` cores.
pub fn longest_hold(mut works: Vec<Span>, cores: usize) -> Span {
    works.sort_unstable();
    let mut rest: Span = works.iter().copied().sum();
    let mut longest = rest;
    // Each turn leaves one more of the largest a core to itself, and the rest share the others.
    for sharing in (1..=cores as i64).rev() {
        let evenly_shared = Span::nanos(rest.div_ceil(Span::nanos(sharing)));
        longest = longest.min(evenly_shared);
        let Some(largest) = works.pop() else { break };
        rest -= largest;
    }
    longest.min(Span::LIMIT)
}
