//! Simulates preemptive global EDF on one hyperperiod's jobs, until its state repeats.
//!
//! The state is the set of jobs that are unfinished as a hyperperiod ends. Once the same set
//! comes twice in a row, every later hyperperiod is like the last: that is the steady state.

use crate::{Span, TaskId};

/// Without an overload the state repeats after two or three.
const MAX_HYPERPERIODS: usize = 64;

/// A job, with its times counted from the start of the hyperperiod that releases it.
#[derive(Clone, Copy, Debug)]
pub struct Job {
    pub task: TaskId,
    pub release: Span,
    pub deadline: Span,
}

/// When a job ran, counted from its release.
#[derive(Clone, Copy, Debug, Default)]
pub struct Run {
    pub start: Span,
    pub finish: Span,
}

/// What the last hyperperiod of a simulation showed.
#[derive(Debug)]
pub struct SteadyState {
    /// One for each job.
    pub runs: Vec<Run>,
    /// The most jobs that were ready at once.
    pub most_ready: usize,
    /// False if the state had not repeated when the simulation stopped.
    pub settled: bool,
}

/// A job that is released and not yet finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Ready {
    /// Its deadline, and its task to break a tie. The least runs first.
    priority: (Span, TaskId),
    job: usize,
    release: Span,
    left: Span,
    start: Option<Span>,
}

/// `jobs` are in order of release, and repeat every `hyperperiod`.
///
/// For `asleep` after its release, a job keeps no other from a core, since it may not have woken
/// yet. It is still taken to run. So no real job starts or finishes sooner than in this run.
pub fn steady_state(
    jobs: &[Job],
    hyperperiod: Span,
    cores: usize,
    asleep: Span,
    cost_of: impl Fn(TaskId) -> Span,
) -> SteadyState {
    let runs = vec![Run::default(); jobs.len()];
    let mut host =
        Simulation { cores, asleep, now: Span::ZERO, ready: Vec::new(), runs, most_ready: 0 };
    let mut settled = false;
    for round in 0..MAX_HYPERPERIODS {
        let carried_in = host.ready.clone();
        for (index, job) in jobs.iter().enumerate() {
            host.run_until(job.release);
            host.release(index, job, cost_of(job.task));
        }
        host.run_until(hyperperiod);
        host.rewind(hyperperiod);
        settled = host.ready == carried_in;
        // Once a job is late the verdict is known, and an overload would never settle.
        if settled || (round > 0 && host.has_late_job(jobs)) {
            break;
        }
    }
    if !settled {
        host.count_unfinished_jobs();
    }
    SteadyState { runs: host.runs, most_ready: host.most_ready, settled }
}

/// One host's cores and jobs, with time counted from the start of the current hyperperiod.
struct Simulation {
    cores: usize,
    asleep: Span,
    now: Span,
    /// In order of priority, so the first of them are running.
    ready: Vec<Ready>,
    /// For each job, its latest run that has finished.
    runs: Vec<Run>,
    most_ready: usize,
}

impl Simulation {
    #[inline]
    fn release(&mut self, index: usize, job: &Job, cost: Span) {
        let priority = (job.deadline, job.task);
        let place = self.ready.partition_point(|other| other.priority <= priority);
        let ready = Ready { priority, job: index, release: self.now, left: cost, start: None };
        self.ready.insert(place, ready);
        self.most_ready = self.most_ready.max(self.ready.len());
    }

    /// Stops short of choosing who runs at `end`, since more jobs may be released then.
    fn run_until(&mut self, end: Span) {
        while self.now < end {
            let (running, next_wake_up) = self.running();
            let until_finishes = self.ready[..running].iter().map(|job| job.left);
            let step = until_finishes.fold(end.min(next_wake_up) - self.now, Span::min);
            self.advance(running, step);
        }
    }

    /// How many jobs run, and when the next of those is sure to be awake.
    #[inline]
    fn running(&self) -> (usize, Span) {
        let (mut running, mut awake, mut next_wake_up) = (0, 0, Span::nanos(i64::MAX));
        while awake < self.cores && running < self.ready.len() {
            let wake_up = self.ready[running].release + self.asleep;
            if wake_up <= self.now {
                awake += 1;
            } else {
                next_wake_up = next_wake_up.min(wake_up);
            }
            running += 1;
        }
        (running, next_wake_up)
    }

    /// Runs the first `running` jobs for `step`, and retires those that finish.
    fn advance(&mut self, running: usize, step: Span) {
        let mut unfinished = 0;
        for index in 0..running {
            let mut job = self.ready[index];
            let start = job.start.unwrap_or(self.now - job.release);
            job.start = Some(start);
            job.left -= step;
            if job.left == Span::ZERO {
                let finish = self.now + step - job.release;
                self.runs[job.job] = Run { start, finish };
            } else {
                self.ready[unfinished] = job;
                unfinished += 1;
            }
        }
        self.ready.drain(unfinished..running);
        self.now += step;
    }

    /// Counts time from the start of the next hyperperiod.
    fn rewind(&mut self, hyperperiod: Span) {
        self.now = Span::ZERO;
        for job in &mut self.ready {
            job.release -= hyperperiod;
            job.priority.0 -= hyperperiod;
        }
    }

    fn has_late_job(&self, jobs: &[Job]) -> bool {
        jobs.iter().zip(&self.runs).any(|(job, run)| job.release + run.finish > job.deadline)
    }

    /// Takes each unfinished job to end as soon as it could, so that one that starves shows as late.
    fn count_unfinished_jobs(&mut self) {
        for job in &self.ready {
            let run = &mut self.runs[job.job];
            run.finish = run.finish.max(job.left - job.release);
        }
    }
}
