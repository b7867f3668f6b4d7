//! Preemptive global EDF on one hyperperiod's jobs, run until its state repeats.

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

#[derive(Debug)]
pub struct SteadyState {
    /// One for each job.
    pub runs: Vec<Run>,
    /// The most jobs that were ready at once.
    pub peak: usize,
    /// False if the state had not repeated when the simulation stopped.
    pub settled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Ready {
    priority: (Span, TaskId),
    job: usize,
    release: Span,
    left: Span,
    start: Option<Span>,
}

/// `jobs` are in order of release, and repeat every `hyperperiod`.
pub fn steady_state(
    jobs: &[Job],
    hyperperiod: Span,
    cores: usize,
    cost_of: impl Fn(TaskId) -> Span,
) -> SteadyState {
    let mut state = SteadyState { runs: vec![Run::default(); jobs.len()], peak: 0, settled: false };
    let mut ready: Vec<Ready> = Vec::new();
    for round in 0..MAX_HYPERPERIODS {
        let carried_in = ready.clone();
        let mut now = Span::ZERO;
        for (index, job) in jobs.iter().enumerate() {
            run_until(job.release, &mut now, &mut ready, cores, &mut state.runs);
            let priority = (job.deadline, job.task);
            let place = ready.partition_point(|other| other.priority <= priority);
            let left = cost_of(job.task);
            ready.insert(place, Ready { priority, job: index, release: now, left, start: None });
            state.peak = state.peak.max(ready.len());
        }
        run_until(hyperperiod, &mut now, &mut ready, cores, &mut state.runs);
        for job in &mut ready {
            job.release -= hyperperiod;
            job.priority.0 -= hyperperiod;
        }
        state.settled = ready == carried_in;
        // Once a job is late the verdict is known, and an overload would never settle.
        let is_late = |(job, run): (&Job, &Run)| job.release + run.finish > job.deadline;
        if state.settled || (round > 0 && jobs.iter().zip(&state.runs).any(is_late)) {
            break;
        }
    }
    if !state.settled {
        for job in &ready {
            let run = &mut state.runs[job.job];
            run.finish = run.finish.max(job.left - job.release);
        }
    }
    state
}

/// Stops short of choosing who runs at `end`, since more jobs may be released then.
fn run_until(end: Span, now: &mut Span, ready: &mut Vec<Ready>, cores: usize, runs: &mut [Run]) {
    while *now < end {
        let running = cores.min(ready.len());
        let step = ready[..running].iter().map(|job| job.left).fold(end - *now, Span::min);
        let mut kept = 0;
        for index in 0..running {
            let mut job = ready[index];
            if step > Span::ZERO || job.left == Span::ZERO {
                job.start.get_or_insert(*now - job.release);
            }
            job.left -= step;
            if job.left == Span::ZERO {
                let finish = *now + step - job.release;
                runs[job.job] = Run { start: job.start.unwrap_or(finish), finish };
            } else {
                ready[kept] = job;
                kept += 1;
            }
        }
        ready.drain(kept..running);
        *now += step;
    }
}
