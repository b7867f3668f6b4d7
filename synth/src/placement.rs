//! What to ask of an operating system, so that it runs a schedule as the verifier does.
//!
//! Under EDF a job's priority never changes. So each job of the hyperperiod can be given a fixed
//! level in advance, and a plain fixed-priority scheduler then makes EDF's choices.

use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use crate::verify::TaskTiming;
use crate::window::{Window, disjoint_classes};
use crate::{Cadence, HostId, Schedule, Span, System, TaskId, Time};

/// Levels run from 0 to one less than this.
pub const LEVELS: usize = 40;

/// Where and how urgently the tasks of a schedule run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placement {
    /// For each task that runs beside another, a core that no such task shares.
    pub cores: Vec<Option<usize>>,
    /// For each task, job `k` takes level `k mod N`. Empty where no preemption is needed.
    pub levels: Vec<Vec<u8>>,
    /// False if the levels only go by relative deadline, which is not quite EDF.
    pub is_edf: bool,
    /// Tasks of one node that are to run at the same time, which takes a thread each.
    pub parallel_in_node: Vec<(TaskId, TaskId)>,
}

impl Placement {
    /// Works it out for each host.
    pub fn new(system: &System, schedule: &Schedule) -> Self {
        let (count, timings) = (system.tasks.len(), &schedule.analysis().timing.tasks);
        let windows: Vec<Window> = timings.iter().map(TaskTiming::window).collect();
        let meet = |a: TaskId, b: TaskId| a != b && windows[a].meetings(&windows[b]) > 0;
        let (cores, levels) = (vec![None; count], vec![Vec::new(); count]);
        let mut placement = Self { cores, levels, is_edf: true, parallel_in_node: Vec::new() };
        for host in system.host_ids() {
            let is_held =
                |&task: &TaskId| system.tasks[task].is_gated() && !schedule.is_early(task);
            let mut held: Vec<TaskId> = system.tasks_on(host).filter(is_held).collect();
            held.sort_by_key(|&task| windows[task].opens);
            for (index, &task) in held.iter().enumerate() {
                let node = &system.tasks[task].node;
                let rival = held[..index]
                    .iter()
                    .find(|&&it| system.tasks[it].node == *node && meet(task, it));
                placement.parallel_in_node.extend(rival.map(|&rival| (rival, task)));
            }
            let classes = disjoint_classes(&held, meet);
            if schedule.needs_preemption() {
                placement.set_levels(system, host, timings);
            } else if classes.len() <= system.cores_of(host) {
                for (core, class) in classes.iter().enumerate() {
                    for &task in class.iter().filter(|&&task| held.iter().any(|&it| meet(task, it)))
                    {
                        placement.cores[task] = Some(core);
                    }
                }
            }
        }
        placement
    }

    fn set_levels(&mut self, system: &System, host: HostId, timings: &[TaskTiming]) {
        let tasks: Vec<TaskId> = system.tasks_on(host).collect();
        let levels = edf_levels(&tasks, timings, system.cores_of(host)).unwrap_or_else(|| {
            self.is_edf = false;
            levels_by_relative_deadline(&tasks, timings)
        });
        tasks.into_iter().zip(levels).for_each(|(task, levels)| self.levels[task] = levels);
    }
}

/// Wherever more jobs can be ready than there are cores, the one due sooner gets a higher level.
fn edf_levels(tasks: &[TaskId], timings: &[TaskTiming], cores: usize) -> Option<Vec<Vec<u8>>> {
    let Some(first) = tasks.first().map(|&task| &timings[task]) else { return Some(Vec::new()) };
    let fits = |it: &TaskTiming| it.group == first.group && it.jobs.len() <= Cadence::MAX_SLOTS;
    if !tasks.iter().all(|&task| fits(&timings[task])) {
        return None;
    }
    let (mut below, mut jobs, mut ids) = (DiGraph::<(), ()>::new(), Vec::new(), Vec::new());
    for &task in tasks {
        let own: Vec<_> = timings[task].jobs.iter().map(|_| below.add_node(())).collect();
        for (job, &id) in timings[task].jobs.iter().zip(&own) {
            let folded = Time::ZERO + (job.release - Time::ZERO).modulo(first.cycle);
            // Twice over, for the jobs that reach across the end of the hyperperiod.
            for shift in [folded - job.release, folded - job.release + first.cycle] {
                jobs.push((
                    job.release + shift,
                    job.latest_finish + shift,
                    (job.deadline + shift, task),
                    id,
                ));
            }
        }
        ids.push(own);
    }
    jobs.sort_unstable();
    let mut ready = Vec::new();
    for (release, finish, urgency, id) in jobs {
        ready.retain(|&(_, finish, _)| finish > release);
        ready.insert(ready.partition_point(|&(other, ..)| other < urgency), (urgency, finish, id));
        for pair in ready.windows(2).filter(|_| ready.len() > cores) {
            below.update_edge(pair[1].2, pair[0].2, ());
        }
    }
    let mut levels = vec![0; below.node_count()];
    for job in toposort(&below, None).ok()? {
        for above in below.neighbors(job) {
            levels[above.index()] = levels[above.index()].max(levels[job.index()] + 1);
        }
    }
    let of_task = |own: &Vec<petgraph::graph::NodeIndex>| {
        own.iter().map(|id| levels[id.index()] as u8).collect()
    };
    levels.iter().all(|&level| level < LEVELS).then(|| ids.iter().map(of_task).collect())
}

fn levels_by_relative_deadline(tasks: &[TaskId], timings: &[TaskTiming]) -> Vec<Vec<u8>> {
    let allowance = |&task: &TaskId| timings[task].job(0).deadline - timings[task].job(0).release;
    let mut allowances: Vec<Span> = tasks.iter().map(allowance).collect();
    allowances.sort_unstable();
    allowances.dedup();
    let longer = |task| allowances.iter().filter(|&&it| it > allowance(task)).count();
    tasks
        .iter()
        .map(|task| vec![(longer(task) * LEVELS / allowances.len().max(LEVELS)) as u8])
        .collect()
}
