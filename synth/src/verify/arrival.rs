//! Bounds for a schedule in which some subscriptions run as their sample arrives.
//!
//! Such a job may start anywhere in a window, and may have to wait for a core. The bounds hold
//! under any scheduler that leaves no core idle: a job waits only while all cores are busy with
//! jobs that it can meet, and it never meets those that trigger it or that it triggers.

use super::ages::{self, Read, Reading};
use super::analysis::Analysis;
use super::bounds::{JobBounds, TaskTiming, Timing};
use super::interference::longest_hold;
use super::timing::MAX_ROUNDS;
use crate::window::{Window, apart};
use crate::{Release, Span, System, TaskId, Time};

/// The bounds with `early` released on arrival, if they keep every edge within its own.
pub fn analyse(system: &System, held: &Timing, early: &[TaskId]) -> Option<Analysis> {
    let mut system = system.clone();
    for &id in early {
        let (task, edge) = (&system.tasks[id], system.tasks[id].trigger_edge()?);
        if task.period != system.tasks[system.edges[edge].from].period {
            return None;
        }
        system.tasks[id].release = Release::OnArrival(edge);
    }
    let trees = Trees::new(&system, held);
    let mut stalls = vec![Stall::default(); system.tasks.len()];
    for _ in 0..MAX_ROUNDS {
        let windows = trees.windows(&stalls)?;
        let next: Vec<Stall> =
            (0..stalls.len()).map(|task| trees.stall(task, &windows, &stalls)).collect();
        if next == stalls {
            let analysis = trees.analysis(&windows, &stalls);
            return analysis.faults(&system).is_empty().then_some(analysis);
        }
        stalls = next;
    }
    None
}

/// The longest wait for a core.
#[derive(Clone, Copy, Default, PartialEq)]
struct Stall {
    /// Of one job.
    own: Span,
    /// Of that job and all that lead to it, together.
    lineage: Span,
}

/// Each task that has a release of its own, with the tasks that it sets off.
struct Trees<'a> {
    system: &'a System,
    held: &'a Timing,
    /// For each task: itself, the task that triggers it, and so on up to the root.
    lineages: Vec<Vec<TaskId>>,
}

impl<'a> Trees<'a> {
    fn new(system: &'a System, held: &'a Timing) -> Self {
        let trigger = |&task: &TaskId| match system.tasks[task].release {
            Release::OnArrival(edge) => Some(system.edges[edge].from),
            _ => None,
        };
        let lineage = |task| std::iter::successors(Some(task), trigger).collect();
        Self { system, held, lineages: (0..system.tasks.len()).map(lineage).collect() }
    }

    fn root(&self, task: TaskId) -> &TaskTiming {
        &self.held.tasks[*self.lineages[task].last().unwrap_or(&task)]
    }

    /// Nothing if a tree may still be running at its root's next release.
    fn windows(&self, stalls: &[Stall]) -> Option<Vec<Window>> {
        let system = self.system;
        let window = |task: TaskId| {
            let root = self.root(task).window();
            let (mut opens, mut closes) = (root.opens, root.opens + stalls[task].lineage);
            for &member in &self.lineages[task] {
                closes += system.cost(member);
                if let Release::OnArrival(edge) = system.tasks[member].release {
                    let edge = &system.edges[edge];
                    opens += system.tasks[edge.from].bcet - system.skew(edge);
                    closes += system.delivery(edge);
                }
            }
            (closes - root.opens.min(opens) <= root.period).then_some(Window {
                opens,
                closes,
                ..root
            })
        };
        (0..stalls.len()).map(window).collect()
    }

    /// A rival may meet every job of a lineage, but each of its own jobs runs only once.
    fn stall(&self, task: TaskId, windows: &[Window], before: &[Stall]) -> Stall {
        let (lineage, host) = (&self.lineages[task], self.system.tasks[task].host);
        let own = self.wait_within(windows[task], task, windows).max(before[task].own);
        let mut summed = own + lineage.get(1).map_or(Span::ZERO, |&parent| before[parent].lineage);
        if lineage.len() > 1 && lineage.iter().all(|&it| self.system.tasks[it].host == host) {
            let whole = Window { opens: self.root(task).window().opens, ..windows[task] };
            summed = summed.min(self.wait_within(whole, task, windows));
        }
        Stall { own, lineage: summed.max(own).max(before[task].lineage) }
    }

    /// How long tasks that are unrelated to this one can keep all cores busy within a window.
    fn wait_within(&self, window: Window, task: TaskId, windows: &[Window]) -> Span {
        let related =
            |a: TaskId, b: TaskId| self.lineages[a].contains(&b) || self.lineages[b].contains(&a);
        let host = self.system.tasks[task].host;
        let is_rival =
            |&other: &TaskId| window.meetings(&windows[other]) > 0 && !related(task, other);
        let rivals: Vec<TaskId> = self.system.tasks_on(host).filter(is_rival).collect();
        let work = |&rival: &TaskId| self.system.cost(rival) * window.meetings(&windows[rival]);
        let classes = apart(&rivals, |a, b| windows[a].meetings(&windows[b]) > 0 && !related(a, b));
        let works = classes.into_iter().map(|class| class.iter().map(work).sum());
        longest_hold(works.collect(), self.system.cores_of(host))
    }

    fn analysis(&self, windows: &[Window], stalls: &[Stall]) -> Analysis {
        let system = self.system;
        let timing = |(task, window): (TaskId, &Window)| {
            let job = |index: i64| {
                let zero = Time::ZERO + window.period * index;
                JobBounds {
                    release: zero + window.closes - system.cost(task) - stalls[task].own,
                    deadline: zero + window.opens + window.period,
                    earliest_start: zero + window.opens,
                    earliest_finish: zero + window.opens + system.tasks[task].bcet,
                    latest_finish: zero + window.closes,
                }
            };
            let cycle = self.root(task).cycle;
            let jobs = (0..cycle.div_floor(window.period)).map(job).collect();
            TaskTiming { jobs, cycle, jitter: Span::ZERO, group: window.group }
        };
        let tasks = windows.iter().enumerate().map(timing).collect();
        let timing = Timing { tasks, needs_preemption: false, settled: true };
        let age = |id| {
            let mut age = ages::edge_age(system, &timing, id, Reading::Newest);
            let consumer = system.edges[id].to;
            if system.tasks[consumer].release == Release::OnArrival(id) {
                let own = |job| Read { consumer_job: job, producer_job: job, age: age.worst };
                age.reads = (0..timing.tasks[consumer].jobs.len() as i64).map(own).collect();
            }
            age
        };
        Analysis { ages: (0..system.edges.len()).map(age).collect(), timing }
    }
}
