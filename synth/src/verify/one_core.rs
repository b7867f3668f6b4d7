//! Tightens the earliest starts and finishes on a single core, where jobs may wake late.
//!
//! The simulation lets a job run beside any that may still be asleep. On one core, that is too
//! generous: a job of higher priority that is sure to wake before another starts or finishes must
//! have done all its work by then, however late it woke.

use super::edf::{Job, Run};
use crate::{Span, TaskId};

/// So many jobs that were released earlier are counted. To leave one out only lowers a bound.
const LOOK_BACK: i64 = 32;
/// Each turn gives a bound that holds, so the turns may stop at any point.
const MAX_TURNS: usize = 16;

/// One hyperperiod's jobs, in order of release, each at its shortest.
pub struct OneCore<'a> {
    pub jobs: &'a [Job],
    pub hyperperiod: Span,
    /// How late a job may wake.
    pub asleep: Span,
    pub cost_of: &'a dyn Fn(TaskId) -> Span,
}

impl OneCore<'_> {
    /// Takes a start and a finish before which a job cannot run, and moves them as late as it can.
    pub fn tighten(&self, index: usize, run: Run) -> Run {
        let Job { task, release, .. } = self.jobs[index];
        let cost = (self.cost_of)(task);
        let start =
            self.settle(release + run.start, |start| self.all_done(index, Span::ZERO, start));
        let finish = (release + run.finish).max(start + cost);
        // A job that wakes just as this one finishes does not delay it.
        let finish = self.settle(finish, |finish| self.all_done(index, cost, finish - Span::TICK));
        Run { start: start - release, finish: finish - release }
    }

    fn settle(&self, mut least: Span, next: impl Fn(Span) -> Span) -> Span {
        for _ in 0..MAX_TURNS {
            let later = next(least);
            if later <= least {
                break;
            }
            least = later;
        }
        least
    }

    /// When the core can first have done `work` of a job, and all of each job that goes before it
    /// and is sure to be awake `by` then.
    fn all_done(&self, index: usize, work: Span, by: Span) -> Span {
        let (own, index) = (self.jobs[index], index as i64);
        let first = index - LOOK_BACK.min(self.jobs.len() as i64);
        let mut done = self.job(first).release;
        for position in first.. {
            let other = self.job(position);
            let is_awake = other.release + self.asleep <= by;
            if position == index {
                done = done.max(own.release) + work;
            } else if is_awake && (other.deadline, other.task) < (own.deadline, own.task) {
                done = done.max(other.release) + (self.cost_of)(other.task);
            } else if position > index && (!is_awake || other.release > own.deadline) {
                break;
            }
        }
        done
    }

    /// A job of any hyperperiod, with its times counted from the start of this one.
    fn job(&self, position: i64) -> Job {
        let count = self.jobs.len() as i64;
        let job = self.jobs[position.rem_euclid(count) as usize];
        let shift = self.hyperperiod * position.div_euclid(count);
        Job { release: job.release + shift, deadline: job.deadline + shift, ..job }
    }
}
