//! One run of a timetable under preemptive global EDF, for drawing and for checking the verifier.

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
        stretches.extend(own.into_iter().map(|it| Stretch { core: first_core + it.core, ..it }));
        first_core += system.cores_of(host);
    }
    stretches
}

fn run_host(
    system: &System,
    host: HostId,
    timetable: &Timetable,
    (from, until): (Time, Time),
    mut cost_of: impl FnMut(TaskId) -> Span,
) -> Vec<Stretch> {
    let mut pending = Vec::new();
    for task in system.tasks_on(host) {
        let cadence = &timetable[task];
        let jobs = cadence.job_at(from - Span::TICK) + 1..=cadence.job_at(until - Span::TICK);
        pending.extend(jobs.map(|job| (cadence.release(job), task, job)));
    }
    pending.sort_unstable_by(|a, b| b.cmp(a));

    let (mut now, mut active, mut stretches) = (from, Vec::<Active>::new(), Vec::<Stretch>::new());
    while !(pending.is_empty() && active.is_empty()) {
        while let Some((_, task, job)) = pending.pop_if(|(release, ..)| *release <= now) {
            active.push(Active { task, job, left: cost_of(task), stretch: None });
        }
        active.sort_by_key(|it| (timetable[it.task].deadline(it.job), it.task));
        let count = system.cores_of(host).min(active.len());
        let (running, waiting) = active.split_at_mut(count);
        waiting.iter_mut().for_each(|job| job.stretch = None);
        let next_release = pending.last().map(|&(release, ..)| release - now);
        let step = running.iter().map(|job| job.left).chain(next_release).min().unwrap_or_default();

        let taken: Vec<usize> =
            running.iter().filter_map(|it| Some(stretches[it.stretch?].core)).collect();
        let mut free = (0..).filter(|core| !taken.contains(core));
        for job in running.iter_mut().filter(|job| step > Span::ZERO || job.left == Span::ZERO) {
            let index = *job.stretch.get_or_insert_with(|| {
                let core = free.next().unwrap_or_default();
                stretches.push(Stretch {
                    task: job.task,
                    job: job.job,
                    core,
                    start: now,
                    end: now,
                    finishes: false,
                });
                stretches.len() - 1
            });
            job.left -= step;
            stretches[index].end = now + step;
            stretches[index].finishes = job.left == Span::ZERO;
        }
        active.retain(|job| !job.stretch.is_some_and(|index| stretches[index].finishes));
        now = now + step;
    }
    stretches
}
