//! Bounds from response times, for jobs whose releases are not fixed.
//!
//! Simulation needs every release to be known. Here a job may be released anywhere in a window:
//! a subscription when its sample arrives, a device within its jitter, a timer anywhere in its
//! wait for a late input. Each task gets one window, which holds for all its jobs.
//!
//! ```text
//! opens            last release         closes
//!   |---- released ----|---- response ----|
//! ```
//!
//! A late finish widens the windows of all that it triggers, and wider windows meet more jobs.
//! So releases and responses are worked out in turn, from the least possible, until none grows.
//! A task that has no bound is taken to be ready at all times, and voids only what rests on it.
//!
//! | File | Says |
//! |---|---|
//! | `releases` | When a task's jobs may be released |
//! | `delay` | How long other jobs can then keep one from finishing |
//! | `busy` | How long its thread can stay busy, which limits that |
//! | `ages` | How old the samples are that it reads |

mod ages;
mod busy;
mod delay;
mod releases;

use super::ages::EdgeAge;
use super::analysis::Analysis;
use super::bounds::{JobBounds, TaskTiming, Timing, UNBOUNDED};
use super::fault::Fault;
use crate::phases::{Phase, Start, phases};
use crate::proposal::Proposal;
use crate::{Cadence, EdgeId, Span, System, TaskId, Time};
use delay::Delays;

/// After so many rounds, a response that still grows is rounded up, so that it settles sooner.
const EXACT_ROUNDS: usize = 8;
/// After so many, it is taken to grow for ever.
const MAX_ROUNDS: usize = 50;

/// What the bounds assume of the operating system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheduler {
    /// It leaves no core idle while a job is ready.
    Any,
    /// It shares the cores equally among the threads that are ready, as Linux's default one aims to.
    Fair,
    /// It is EDF, or it gives a fixed higher priority to a task whose jobs are due sooner after
    /// their release. The bounds hold under both.
    ByDeadline,
}

/// The bounds on job `k` of a task, counted from `k` periods on the task's clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Bounds {
    opens: Span,
    last_release: Span,
    /// The longest time from a job's own release to its finish.
    response: Span,
    closes: Span,
}

impl Bounds {
    fn is_bounded(&self) -> bool {
        self.closes < UNBOUNDED
    }
}

/// When a task's jobs finish at the latest.
#[derive(Clone, Copy)]
struct Finish {
    after_own_release: Span,
    after_last_release: Span,
}

/// The bounds on all tasks of a proposal.
pub struct Responses<'a> {
    system: &'a System,
    proposal: &'a Proposal,
    pub scheduler: Scheduler,
    pub phases: Vec<Phase>,
    /// For each task, its edges in.
    inputs: Vec<Vec<EdgeId>>,
    bounds: Vec<Bounds>,
    /// The held subscriptions that may lose a job.
    starved: Vec<Fault>,
    /// About what it cost to work them out, in the search's steps.
    pub steps: u64,
}

impl<'a> Responses<'a> {
    pub fn new(system: &'a System, proposal: &'a Proposal, scheduler: Scheduler) -> Self {
        let order = system.trigger_order();
        let mut responses = Self {
            system,
            proposal,
            scheduler,
            phases: phases(system, proposal),
            inputs: system.inputs(),
            bounds: vec![Bounds::default(); order.len()],
            starved: Vec::new(),
            steps: 0,
        };
        responses.settle(&order);
        responses
    }

    fn settle(&mut self, order: &[TaskId]) {
        for &task in order {
            let (opens, last_release) = self.releases_without_wait(task);
            let response = self.system.cost(task);
            let closes = (last_release + response).min(UNBOUNDED);
            self.bounds[task] = Bounds { opens, last_release, response, closes };
        }
        let mut delays = Delays::new(self, order);
        for round in 0.. {
            let mut grew = false;
            delays.start_round();
            for &task in order {
                let before = self.bounds[task];
                if before.is_bounded() {
                    self.widen(task, round, &mut delays);
                    grew |= self.bounds[task] != before;
                }
            }
            if !grew {
                break;
            }
        }
        self.steps = delays.steps;
    }

    fn widen(&mut self, task: TaskId, round: usize, delays: &mut Delays) {
        let before = self.bounds[task];
        let last_release = self.releases_without_wait(task).1 + self.wait(task);
        self.bounds[task].last_release = last_release.clamp(before.last_release, UNBOUNDED);
        let finish = delays.finish(self, task);

        let bounds = &mut self.bounds[task];
        let grown = |old: Span, new: Span| match round {
            _ if new <= old => old,
            0..EXACT_ROUNDS => new,
            EXACT_ROUNDS..MAX_ROUNDS => new.round_up(2),
            _ => UNBOUNDED,
        };
        bounds.response = grown(before.response, finish.after_own_release);
        let length = grown(
            before.closes - before.opens,
            bounds.last_release + finish.after_last_release - before.opens,
        );
        bounds.closes = before.opens + length;
        let has_grown_too_long = length >= Span::LIMIT * 2 || bounds.response >= UNBOUNDED;
        // After a lost job, a held subscription keeps to no window.
        let starved = self.starvation(task);
        if has_grown_too_long || starved.is_some() || self.may_oversleep(task) {
            (self.bounds[task].response, self.bounds[task].closes) = (UNBOUNDED, UNBOUNDED);
        }
        self.starved.extend(starved);
    }

    /// Whether a task's jobs may finish later after their earliest release than a wait for its transform
    /// allows for.
    fn is_later_than(&self, source: TaskId, allowance: Span) -> bool {
        self.bounds[source].closes - self.bounds[source].opens > allowance
    }

    fn may_oversleep(&self, task: TaskId) -> bool {
        let (system, spec) = (self.system, &self.system.tasks[task]);
        spec.tf_wait.is_some_and(|wait| {
            self.is_later_than(
                wait.source,
                spec.longest_sleep - system.sleep_beside_source(task, wait),
            )
        })
    }

    /// The slot of a subscription that runs on arrival: the last instant at which its sample can arrive,
    /// with a whole period to run on it.
    pub fn idle_slot(&self, task: TaskId) -> Cadence {
        let (bounds, period) = (&self.bounds[task], self.proposal.timetable[task].period);
        let offset = if bounds.is_bounded() { bounds.last_release } else { Span::ZERO };
        Cadence::fixed(period, offset, offset + period)
    }

    /// The longest time from a release to its deadline. Tasks get their priorities from this.
    fn allowance(&self, task: TaskId) -> Span {
        let cadence = &self.proposal.timetable[task];
        let allowances = cadence.slots.iter().map(|slot| slot.deadline - slot.offset);
        match self.phases[task].start {
            Start::Slots => allowances.max().unwrap_or(cadence.period),
            _ => cadence.period,
        }
    }

    /// The least time from a finish to its deadline; negative if one may be missed.
    fn slack(&self, task: TaskId) -> Span {
        let (cadence, bounds) = (&self.proposal.timetable[task], &self.bounds[task]);
        let first_deadline = cadence.slots.iter().map(|slot| slot.deadline).min();
        match (self.phases[task].start, first_deadline) {
            (Start::Slots, Some(deadline)) => deadline - bounds.closes,
            _ => cadence.period - bounds.response,
        }
    }

    /// Each task has one job, which stands for all.
    pub fn analysis(&self) -> Analysis {
        let tasks = (0..self.bounds.len()).map(|task| self.task_timing(task)).collect();
        let needs_preemption = self.scheduler == Scheduler::ByDeadline;
        let age = |edge| EdgeAge { worst: self.age(edge), reads: Vec::new() };
        let ages = (0..self.system.edges.len()).map(age).collect();
        Analysis { timing: Timing { tasks, needs_preemption, settled: true }, ages }
    }

    fn task_timing(&self, task: TaskId) -> TaskTiming {
        let (bounds, phase) = (&self.bounds[task], &self.phases[task]);
        let release = match phase.start {
            Start::Slots => bounds.opens,
            _ => bounds.closes - bounds.response,
        };
        let job = JobBounds {
            release: Time::ZERO + release,
            deadline: Time::ZERO + release + self.allowance(task),
            earliest_start: Time::ZERO + bounds.opens,
            earliest_finish: Time::ZERO + bounds.opens + self.system.tasks[task].bcet,
            latest_finish: Time::ZERO + bounds.closes,
        };
        let group = match (phase.is_periodic, phase.clock) {
            (true, None) => 0,
            (true, Some(owner)) => 1 + owner,
            (false, _) => 1 + self.bounds.len() + task,
        };
        let cycle = self.proposal.timetable[task].period;
        TaskTiming { jobs: vec![job], cycle, jitter: Span::ZERO, group }
    }

    /// The jobs that may be late or lost.
    ///
    /// A timer that is still running at its next release would lose jobs. A subscription only
    /// queues its messages, and a device does not depend on us, so those may fall behind a little.
    pub fn faults_of_jobs(&self) -> Vec<Fault> {
        let mut faults = self.starved.clone();
        for (task, phase) in self.phases.iter().enumerate() {
            let may_fall_behind = phase.runs_on_arrival() || self.system.tasks[task].is_device();
            if !self.bounds[task].is_bounded() {
                faults.push(Fault::MissedDeadline { task, by: UNBOUNDED });
            } else if !may_fall_behind && self.slack(task) < Span::ZERO {
                faults.push(Fault::MissedDeadline { task, by: -self.slack(task) });
            }
        }
        faults
    }
}
