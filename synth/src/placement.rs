//! What to ask of an operating system, so that it runs a schedule as the verifier does.
//!
//! Under EDF a job's priority never changes. So each job of the hyperperiod can be given a fixed
//! level in advance, and a plain fixed-priority scheduler then makes EDF's choices.

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::verify::{Basis, Scheduler, TaskTiming};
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
    /// False if the levels only come close to what the verifier assumed.
    pub is_edf: bool,
}

impl Placement {
    /// Works it out for each host.
    pub fn new(system: &System, schedule: &Schedule) -> Self {
        let (count, timings) = (system.tasks.len(), &schedule.analysis().timing.tasks);
        let windows: Vec<Window> = timings.iter().map(TaskTiming::window).collect();
        let meet = |a: TaskId, b: TaskId| a != b && windows[a].meets(&windows[b]);
        let (cores, levels) = (vec![None; count], vec![Vec::new(); count]);
        let mut placement = Self { cores, levels, is_edf: true };
        for host in system.host_ids() {
            let is_held =
                |&task: &TaskId| system.tasks[task].is_gated && !schedule.runs_on_arrival(task);
            let mut held: Vec<TaskId> = system.tasks_on(host).filter(is_held).collect();
            held.sort_by_key(|&task| windows[task].opens);
            match schedule.scheduler() {
                Scheduler::Any => placement.set_cores(&held, system.cores_of(host), meet),
                // A thread gets its fair share only if it may run on every core.
                Scheduler::Fair => {}
                Scheduler::ByDeadline => placement.set_levels(system, host, schedule),
            }
        }
        placement
    }

    /// Gives tasks that meet different cores, if there are enough for that.
    fn set_cores(&mut self, held: &[TaskId], cores: usize, meet: impl Fn(TaskId, TaskId) -> bool) {
        let classes = disjoint_classes(held, &meet);
        if classes.len() > cores {
            return;
        }
        for (core, class) in classes.iter().enumerate() {
            for &task in class {
                if held.iter().any(|&other| meet(task, other)) {
                    self.cores[task] = Some(core);
                }
            }
        }
    }

    fn set_levels(&mut self, system: &System, host: HostId, schedule: &Schedule) {
        let timings = &schedule.analysis().timing.tasks;
        let tasks: Vec<TaskId> = system.tasks_on(host).collect();
        let of_edf = match schedule.basis {
            Basis::Simulation => edf_levels(&tasks, timings, system.cores_of(host)),
            Basis::Responses(_) => None,
        };
        let levels = of_edf.unwrap_or_else(|| {
            let (levels, are_distinct) = levels_by_relative_deadline(&tasks, timings);
            // Bounds from response times hold under these levels as well as under EDF.
            self.is_edf &= schedule.basis != Basis::Simulation && are_distinct;
            levels
        });
        for (task, levels) in tasks.into_iter().zip(levels) {
            self.levels[task] = levels;
        }
    }
}

/// A node for each job, and an edge from each job to those that must have a higher level.
type Precedence = DiGraph<(), ()>;

/// The time for which a job may be ready. The order of the fields sorts jobs by release.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ReadyJob {
    release: Time,
    finish: Time,
    /// Its deadline, and its task to break a tie. The least runs first.
    priority: (Time, TaskId),
    node: NodeIndex,
}

/// Wherever more jobs can be ready than there are cores, the one due sooner gets a higher level.
fn edf_levels(tasks: &[TaskId], timings: &[TaskTiming], cores: usize) -> Option<Vec<Vec<u8>>> {
    let Some(first) = tasks.first().map(|&task| &timings[task]) else { return Some(Vec::new()) };
    let fits = |timing: &TaskTiming| {
        timing.group == first.group && timing.jobs.len() <= Cadence::MAX_SLOTS
    };
    if !tasks.iter().all(|&task| fits(&timings[task])) {
        return None;
    }
    let (mut precedence, mut jobs, mut nodes_by_task) = (Precedence::new(), Vec::new(), Vec::new());
    for &task in tasks {
        let mut nodes = Vec::new();
        for job in &timings[task].jobs {
            let node = precedence.add_node(());
            nodes.push(node);
            let folded = Time::ZERO + (job.release - Time::ZERO).modulo(first.cycle);
            // Twice over, for the jobs that reach across the end of the hyperperiod.
            for shift in [folded - job.release, folded - job.release + first.cycle] {
                jobs.push(ReadyJob {
                    release: job.release + shift,
                    finish: job.latest_finish + shift,
                    priority: (job.deadline + shift, task),
                    node,
                });
            }
        }
        nodes_by_task.push(nodes);
    }
    order_competing_jobs(&mut precedence, jobs, cores);
    let levels = least_levels(&precedence)?;
    let of_task =
        |nodes: &Vec<NodeIndex>| nodes.iter().map(|node| levels[node.index()] as u8).collect();
    Some(nodes_by_task.iter().map(of_task).collect())
}

fn order_competing_jobs(precedence: &mut Precedence, mut jobs: Vec<ReadyJob>, cores: usize) {
    jobs.sort_unstable();
    let mut ready: Vec<ReadyJob> = Vec::new();
    for job in jobs {
        ready.retain(|other| other.finish > job.release);
        let place = ready.partition_point(|other| other.priority < job.priority);
        ready.insert(place, job);
        if ready.len() > cores {
            for pair in ready.windows(2) {
                precedence.update_edge(pair[1].node, pair[0].node, ());
            }
        }
    }
}

/// Nothing if the order runs in a circle, or takes more levels than there are.
fn least_levels(precedence: &Precedence) -> Option<Vec<usize>> {
    let mut levels = vec![0; precedence.node_count()];
    for job in toposort(precedence, None).ok()? {
        for above in precedence.neighbors(job) {
            levels[above.index()] = levels[above.index()].max(levels[job.index()] + 1);
        }
    }
    levels.iter().all(|&level| level < LEVELS).then_some(levels)
}

/// Deadline-monotonic levels, and whether there are enough to give each deadline its own.
fn levels_by_relative_deadline(tasks: &[TaskId], timings: &[TaskTiming]) -> (Vec<Vec<u8>>, bool) {
    let allowance = |&task: &TaskId| timings[task].job(0).deadline - timings[task].job(0).release;
    let mut allowances: Vec<Span> = tasks.iter().map(allowance).collect();
    allowances.sort_unstable();
    allowances.dedup();
    let longer = |task| allowances.iter().filter(|&&other| other > allowance(task)).count();
    let level = |task| vec![(longer(task) * LEVELS / allowances.len().max(LEVELS)) as u8];
    (tasks.iter().map(level).collect(), allowances.len() <= LEVELS)
}
