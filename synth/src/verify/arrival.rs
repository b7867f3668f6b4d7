//! Bounds for a schedule in which some subscriptions run as their sample arrives.
//!
//! Such a job may start anywhere in a window, and may have to wait for a core. The bounds hold
//! under any scheduler that leaves no core idle: a job waits only while all cores are busy with
//! jobs that it can meet, and it never meets those that trigger it or that it triggers.
//!
//! A task's *trigger chain* is the task itself, the task whose sample releases it, and so on up
//! to the *root*, which has a release of its own. Waits widen windows, and wider windows meet
//! more jobs, so the two are worked out in turn until the waits stop growing.

use super::ages::{self, EdgeAge, Read, Reading};
use super::analysis::Analysis;
use super::bounds::{JobBounds, TaskTiming, Timing};
use super::interference::{MAX_ROUNDS, longest_hold};
use crate::window::{Window, disjoint_classes};
use crate::{EdgeId, Span, System, TaskId, Time};

/// The bounds with `on_arrival` released on arrival, if they keep every edge within its own.
///
/// `held` bounds the jobs with every gated task held to a static offset, and no preemption.
pub fn analyse(system: &System, held: &Timing, on_arrival: &[TaskId]) -> Option<Analysis> {
    let system = released_on_arrival(system, on_arrival)?;
    let chains = TriggerChains::new(&system, held);
    let mut waits = vec![Wait::default(); system.tasks.len()];
    for _ in 0..MAX_ROUNDS {
        let windows = chains.windows(&waits)?;
        let next: Vec<Wait> =
            (0..waits.len()).map(|task| chains.wait(task, &windows, &waits)).collect();
        if next == waits {
            let analysis = chains.analysis(&windows, &waits);
            return (is_fresh(&system, &analysis) && analysis.faults_of_jobs(&system).is_empty())
                .then_some(analysis);
        }
        waits = next;
    }
    None
}

fn is_fresh(system: &System, analysis: &Analysis) -> bool {
    analysis.ages.iter().zip(&system.edges).all(|(age, edge)| age.worst <= edge.max_age)
}

/// The system with `on_arrival` let go. Each must be a subscription that runs on every sample.
fn released_on_arrival(system: &System, on_arrival: &[TaskId]) -> Option<System> {
    let mut system = system.clone();
    for &task in on_arrival {
        let edge = system.trigger_edge(task)?;
        let producer = system.edges[edge].from;
        if system.tasks[task].period != system.tasks[producer].period {
            return None;
        }
        system.tasks[task].is_gated = false;
    }
    Some(system)
}

/// The longest wait for a core.
#[derive(Clone, Copy, Default, PartialEq)]
struct Wait {
    /// Of one job.
    own: Span,
    /// Of that job and the rest of its trigger chain, together.
    chain: Span,
}

/// The trigger chain of each task.
struct TriggerChains<'a> {
    system: &'a System,
    held: &'a Timing,
    /// For each task: itself first, and its root last.
    chains: Vec<Vec<TaskId>>,
}

impl<'a> TriggerChains<'a> {
    fn new(system: &'a System, held: &'a Timing) -> Self {
        let trigger =
            |&task: &TaskId| system.arrival_edge(task).map(|edge| system.edges[edge].from);
        let chain = |task| std::iter::successors(Some(task), trigger).collect();
        Self { system, held, chains: (0..system.tasks.len()).map(chain).collect() }
    }

    fn root(&self, task: TaskId) -> &TaskTiming {
        &self.held.tasks[*self.chains[task].last().unwrap_or(&task)]
    }

    /// Whether one of the two triggers the other, directly or not. A task is related to itself.
    fn are_related(&self, a: TaskId, b: TaskId) -> bool {
        self.chains[a].contains(&b) || self.chains[b].contains(&a)
    }

    fn windows(&self, waits: &[Wait]) -> Option<Vec<Window>> {
        waits.iter().enumerate().map(|(task, wait)| self.window(task, wait.chain)).collect()
    }

    /// Nothing if the task may still be running at its root's next release.
    fn window(&self, task: TaskId, chain_wait: Span) -> Option<Window> {
        let system = self.system;
        let root = self.root(task).window();
        let mut opens = root.opens;
        let mut closes = root.opens + chain_wait;
        for &member in &self.chains[task] {
            closes += system.cost(member);
            if let Some(edge) = system.arrival_edge(member) {
                let edge = &system.edges[edge];
                opens += system.tasks[edge.from].bcet - system.skew(edge);
                closes += system.delivery(edge);
            }
        }
        let fits_in_period = closes - root.opens.min(opens) <= root.period;
        fits_in_period.then_some(Window { opens, closes, ..root })
    }

    /// The task's waits within these windows. They never fall below those of the round `before`.
    fn wait(&self, task: TaskId, windows: &[Window], before: &[Wait]) -> Wait {
        let own = self.wait_within(windows[task], task, windows).max(before[task].own);
        let mut chain = own;
        if let Some(&trigger) = self.chains[task].get(1) {
            chain += before[trigger].chain;
            if self.is_chain_on_one_host(task) {
                // Another job may meet every job of the chain, but it runs only once.
                let whole = Window { opens: self.root(task).window().opens, ..windows[task] };
                chain = chain.min(self.wait_within(whole, task, windows));
            }
        }
        Wait { own, chain: chain.max(own).max(before[task].chain) }
    }

    fn is_chain_on_one_host(&self, task: TaskId) -> bool {
        let tasks = &self.system.tasks;
        self.chains[task].iter().all(|&member| tasks[member].host == tasks[task].host)
    }

    /// How long tasks that are unrelated to this one can keep all cores busy within a window.
    fn wait_within(&self, window: Window, task: TaskId, windows: &[Window]) -> Span {
        let system = self.system;
        let host = system.tasks[task].host;
        let jobs_met = |other: TaskId| window.meetings(&windows[other]);
        let interferes = |&other: &TaskId| jobs_met(other) > 0 && !self.are_related(task, other);
        let interfering: Vec<TaskId> = system.tasks_on(host).filter(interferes).collect();

        // Tasks that never run at the same time hold at most one core between them.
        let may_run_together =
            |a: TaskId, b: TaskId| windows[a].meets(&windows[b]) && !self.are_related(a, b);
        let work = |&other: &TaskId| system.cost(other) * jobs_met(other);
        let classes = disjoint_classes(&interfering, may_run_together);
        let works = classes.iter().map(|class| class.iter().map(work).sum());
        longest_hold(works.collect(), system.cores_of(host))
    }

    fn analysis(&self, windows: &[Window], waits: &[Wait]) -> Analysis {
        let timing_of = |task| self.task_timing(task, windows[task], waits[task].own);
        let tasks = (0..windows.len()).map(timing_of).collect();
        let timing = Timing { tasks, needs_preemption: false, settled: true };
        let ages = (0..self.system.edges.len()).map(|edge| self.edge_age(&timing, edge)).collect();
        Analysis { timing, ages }
    }

    fn task_timing(&self, task: TaskId, window: Window, wait: Span) -> TaskTiming {
        let system = self.system;
        let job = |index: i64| {
            let zero = Time::ZERO + window.period * index;
            JobBounds {
                // The latest release, so that the response time is the job's own wait and cost.
                release: zero + window.closes - system.cost(task) - wait,
                deadline: zero + window.opens + window.period,
                earliest_start: zero + window.opens,
                earliest_finish: zero + window.opens + system.tasks[task].bcet,
                latest_finish: zero + window.closes,
            }
        };
        let cycle = self.root(task).cycle;
        let jobs = (0..cycle.div_floor(window.period)).map(job).collect();
        TaskTiming { jobs, cycle, jitter: Span::ZERO, group: window.group }
    }

    fn edge_age(&self, timing: &Timing, edge: EdgeId) -> EdgeAge {
        let mut age = ages::edge_age(self.system, timing, edge, Reading::Newest);
        let consumer = self.system.edges[edge].to;
        if self.system.arrival_edge(consumer) == Some(edge) {
            // Jobs are numbered alike along a chain, so each reads the job of its own number.
            let read = |job| Read { consumer_job: job, producer_job: job, age: age.worst };
            age.reads = (0..timing.tasks[consumer].jobs.len() as i64).map(read).collect();
        }
        age
    }
}
