//! One run of a timetable under preemptive global EDF, for drawing and for checking the verifier.
//!
//! It shares no code with the verifier's own simulation, so that each can check the other.

use crate::{HostId, Span, System, TaskId, Time, Timetable};

/// A stretch for which a job holds a core. It is empty for a job that takes no time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Stretch {
    pub task: TaskId,
    pub job: i64,
    pub core: usize,
    pub start: Time,
    pub end: Time,
    /// The job ends here, rather than being preempted.
    pub finishes: bool,
}

/// A job that is released and not yet finished.
struct Active {
    task: TaskId,
    job: i64,
    left: Span,
    /// Its stretch, while it runs.
    stretch: Option<usize>,
}

/// Runs every job released in the interval to its end, each taking `cost_of` its task.
/// Cores are numbered on from host to host.
pub fn run(
    system: &System,
    timetable: &Timetable,
    interval: (Time, Time),
    mut cost_of: impl FnMut(TaskId) -> Span,
) -> Vec<Stretch> {
    let (mut stretches, mut first_core) = (Vec::new(), 0);
    for host in system.host_ids() {
        let own = run_host(system, host, timetable, interval, &mut cost_of);
        stretches.extend(
            own.into_iter().map(|stretch| Stretch { core: first_core + stretch.core, ..stretch }),
        );
        first_core += system.cores_of(host);
    }
    stretches
}

fn run_host(
    system: &System,
    host: HostId,
    timetable: &Timetable,
    interval: (Time, Time),
    mut cost_of: impl FnMut(TaskId) -> Span,
) -> Vec<Stretch> {
    let mut pending = releases_last_first(system, host, timetable, interval);
    let mut active: Vec<Active> = Vec::new();
    let mut stretches: Vec<Stretch> = Vec::new();
    let mut now = interval.0;
    while !(pending.is_empty() && active.is_empty()) {
        while let Some((_, task, job)) = pending.pop_if(|(release, ..)| *release <= now) {
            active.push(Active { task, job, left: cost_of(task), stretch: None });
        }
        active.sort_by_key(|ready| (timetable[ready.task].deadline(ready.job), ready.task));
        let count = system.cores_of(host).min(active.len());
        let (running, waiting) = active.split_at_mut(count);
        for job in waiting {
            job.stretch = None;
        }
        let next_release = pending.last().map(|&(release, ..)| release - now);
        let step = running.iter().map(|job| job.left).chain(next_release).min().unwrap_or_default();
        advance(running, now, step, &mut stretches);
        active.retain(|job| !job.stretch.is_some_and(|index| stretches[index].finishes));
        now = now + step;
    }
    stretches
}

/// Each job that a host releases in the interval, as (release, task, job).
fn releases_last_first(
    system: &System,
    host: HostId,
    timetable: &Timetable,
    (from, until): (Time, Time),
) -> Vec<(Time, TaskId, i64)> {
    let mut releases = Vec::new();
    for task in system.tasks_on(host) {
        let cadence = &timetable[task];
        let jobs = cadence.job_at(from - Span::TICK) + 1..=cadence.job_at(until - Span::TICK);
        releases.extend(jobs.map(|job| (cadence.release(job), task, job)));
    }
    releases.sort_unstable_by(|a, b| b.cmp(a));
    releases
}

/// Runs these jobs for `step`. One that was running keeps its core, and the others take free ones.
fn advance(running: &mut [Active], now: Time, step: Span, stretches: &mut Vec<Stretch>) {
    let taken: Vec<usize> =
        running.iter().filter_map(|job| Some(stretches[job.stretch?].core)).collect();
    let mut free = (0..).filter(|core| !taken.contains(core));
    for job in running.iter_mut().filter(|job| step > Span::ZERO || job.left == Span::ZERO) {
        let index = job.stretch.unwrap_or(stretches.len());
        if job.stretch.is_none() {
            job.stretch = Some(index);
            let core = free.next().unwrap_or_default();
            let (task, job) = (job.task, job.job);
            stretches.push(Stretch { task, job, core, start: now, end: now, finishes: false });
        }
        job.left -= step;
        stretches[index].end = now + step;
        stretches[index].finishes = job.left == Span::ZERO;
    }
}
