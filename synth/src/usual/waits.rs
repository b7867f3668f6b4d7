//! How long jobs and samples wait for transforms, given when the jobs of a run start and finish.
//!
//! Missing a transform by a little costs a whole period of its source. So each wait is taken at
//! its longest: the waiting side asks as late as it usually does, and the source starts as early
//! as it can.

use super::timeline::{Job, TaskRun, mean};
use crate::TfWait;
use crate::{EdgeId, Span, System, TaskId};

/// The wait for a source on another clock is the mean over so many of its phases.
const PHASES: i32 = 32;
/// A sleep is cut off after so many of its task's periods. Such a task never catches up, and its
/// backlog would grow with each run.
const MAX_SLEEP_PERIODS: i64 = 2;

/// The waits of one run. A list is empty where nothing waits, and by default nothing does.
#[derive(Default, PartialEq, Eq)]
pub struct Waits {
    /// For each task, how long each of its jobs sleeps.
    sleeps: Vec<Vec<Span>>,
    /// For each edge, how much longer than [`System::usual_delivery`] each of its samples takes.
    holds: Vec<Vec<Span>>,
}

impl Waits {
    pub fn in_run(system: &System, tasks: &[TaskRun]) -> Self {
        Self {
            sleeps: (0..tasks.len()).map(|task| sleeps(system, tasks, task)).collect(),
            holds: (0..system.edges.len()).map(|edge| holds(system, tasks, edge)).collect(),
        }
    }

    pub fn sleep(&self, task: TaskId, job: i64) -> Span {
        repeated(self.sleeps.get(task), job)
    }

    /// `sample` is the number of the producer's job.
    pub fn hold(&self, edge: EdgeId, sample: i64) -> Span {
        repeated(self.holds.get(edge), sample)
    }

    pub fn holds_on(&self, edge: EdgeId) -> impl ExactSizeIterator<Item = Span> {
        self.holds.get(edge).map_or(&[][..], Vec::as_slice).iter().copied()
    }

    pub fn has_sleeps(&self) -> bool {
        self.sleeps.iter().any(|sleeps| !sleeps.is_empty())
    }
}

fn sleeps(system: &System, tasks: &[TaskRun], task: TaskId) -> Vec<Span> {
    let Some(wait) = system.tasks[task].tf_wait else { return Vec::new() };
    let delivery = system.tf_delivery(task);
    let sleep = |job: &Job| {
        // A job that starts early also looks early, and may need one more look.
        let lead = if wait.poll > Span::ZERO { job.start - job.reads_at } else { Span::ZERO };
        waited(tasks, task, wait, job.start, delivery + lead)
            .min(tasks[task].period * MAX_SLEEP_PERIODS)
    };
    tasks[task].jobs.iter().map(sleep).collect()
}

fn holds(system: &System, tasks: &[TaskRun], edge: EdgeId) -> Vec<Span> {
    let Some(wait) = system.edges[edge].tf_wait else { return Vec::new() };
    let producer = system.edges[edge].from;
    let hold = |job: &Job| waited(tasks, producer, wait, job.finish, Span::ZERO) - wait.least();
    tasks[producer].jobs.iter().map(hold).collect()
}

/// The length of a wait that `begins` on the clock of `task`, if the transform counts as there
/// `lag` after its job has finished.
fn waited(tasks: &[TaskRun], task: TaskId, wait: TfWait, begins: Span, lag: Span) -> Span {
    let source = &tasks[wait.source];
    if source.group == tasks[task].group {
        let job = source.job(source.first_from(begins + wait.ahead));
        return wait.rounded(job.finish + lag - begins);
    }
    let soonest = wait.ahead + source.mean(|job| job.finish - job.start) + lag;
    let half_step = source.period / i64::from(2 * PHASES);
    mean((0..PHASES).map(|phase| wait.rounded(soonest + half_step * i64::from(2 * phase + 1))))
}

/// The entry for any job, from those of one hyperperiod.
fn repeated(spans: Option<&Vec<Span>>, job: i64) -> Span {
    match spans {
        Some(spans) if !spans.is_empty() => spans[job.rem_euclid(spans.len() as i64) as usize],
        _ => Span::ZERO,
    }
}
