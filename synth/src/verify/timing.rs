//! Works out the bounds on the start and finish of every job of the steady state.
//!
//! EDF on fixed releases is monotone in execution times, so one run at BCET and one at WCET
//! bracket every other. In the first, a job that may wake late is in no other's way.
//!
//! Each [group](crate::groups) is first run as if it were alone on its host. Where groups can
//! compete for cores, the delay that they cause one another is then added.

use super::bounds::{JobBounds, TaskTiming, Timing};
use super::edf::{self, Job, SteadyState};
use super::interference::{Demand, MAX_ROUNDS, interference};
use super::one_core::OneCore;
use crate::groups::{Group, groups};
use crate::{Span, System, TaskId, Time, Timetable};

/// Bounds every job of a timetable.
pub fn bound_jobs(system: &System, timetable: &Timetable) -> Timing {
    let groups = groups(system, |task| timetable[task].cycle());
    let tasks = list_jobs(timetable, &groups);
    let mut timing = Timing { tasks, needs_preemption: false, settled: true };
    let mut competing = Vec::new();
    for host in system.host_ids() {
        let cores = system.cores_of(host);
        let mut workloads = Vec::new();
        for group in &groups {
            let tasks = group.tasks_on(system, host);
            if !tasks.is_empty() {
                let mut workload = Workload::new(tasks, group.hyperperiod, cores, &timing);
                workload.run_alone(system, &mut timing);
                workloads.push(workload);
            }
        }
        let most_ready: usize = workloads.iter().map(|workload| workload.most_ready).sum();
        if most_ready > cores {
            timing.needs_preemption = true;
            if workloads.len() > 1 {
                competing.append(&mut workloads);
            }
        }
    }
    propagate_jitter(system, &mut timing);
    if !competing.is_empty() {
        add_interference(system, &competing, &mut timing);
    }
    timing
}

/// For each task, the releases and deadlines of its jobs in its group's hyperperiod.
fn list_jobs(timetable: &Timetable, groups: &[Group]) -> Vec<TaskTiming> {
    let mut timings = vec![TaskTiming::default(); timetable.len()];
    for (number, group) in groups.iter().enumerate() {
        for &task in &group.tasks {
            let cadence = &timetable[task];
            let job = |index| JobBounds {
                release: cadence.release(index),
                deadline: cadence.deadline(index),
                ..JobBounds::default()
            };
            let jobs = (0..group.hyperperiod.div_floor(cadence.period)).map(job).collect();
            timings[task] =
                TaskTiming { jobs, cycle: group.hyperperiod, jitter: Span::ZERO, group: number };
        }
    }
    timings
}

/// The jobs that one group runs on one host.
struct Workload {
    tasks: Vec<TaskId>,
    hyperperiod: Span,
    host_cores: usize,
    /// In order of release, folded into one hyperperiod.
    jobs: Vec<Job>,
    /// For each of `jobs`, its index among its task's jobs.
    indices: Vec<usize>,
    /// The most jobs that are ready at once. Known after [`Self::run_alone`].
    most_ready: usize,
}

impl Workload {
    fn new(tasks: Vec<TaskId>, hyperperiod: Span, host_cores: usize, timing: &Timing) -> Self {
        let mut listed = Vec::new();
        for &task in &tasks {
            for (index, job) in timing.tasks[task].jobs.iter().enumerate() {
                let release = (job.release - Time::ZERO).modulo(hyperperiod);
                let deadline = release + (job.deadline - job.release);
                listed.push((Job { task, release, deadline }, index));
            }
        }
        listed.sort_by_key(|(job, _)| job.release);
        let (jobs, indices) = listed.into_iter().unzip();
        Self { tasks, hyperperiod, host_cores, jobs, indices, most_ready: 0 }
    }

    /// Bounds its jobs as if no other group ran on the host.
    fn run_alone(&mut self, system: &System, timing: &mut Timing) {
        let best = self.run_at_best(system);
        self.record(&best, timing, record_earliest);
        let worst = self.run_at_worst(self.host_cores, |task| system.cost(task));
        self.record(&worst, timing, record_latest);
        self.most_ready = worst.most_ready;
    }

    fn run_at_best(&self, system: &System) -> SteadyState {
        let (jobs, hyperperiod, asleep) = (&self.jobs[..], self.hyperperiod, system.margin);
        let cost_of = |task: TaskId| system.tasks[task].bcet;
        let mut state = edf::steady_state(jobs, hyperperiod, self.host_cores, asleep, cost_of);
        if self.host_cores == 1 && asleep > Span::ZERO && state.most_ready > 1 {
            let core = OneCore { jobs, hyperperiod, asleep, cost_of: &cost_of };
            for (index, run) in state.runs.iter_mut().enumerate() {
                *run = core.tighten(index, *run);
            }
        }
        state
    }

    /// A late wake-up is part of a job's cost here.
    fn run_at_worst(&self, cores: usize, cost_of: impl Fn(TaskId) -> Span) -> SteadyState {
        edf::steady_state(&self.jobs, self.hyperperiod, cores, Span::ZERO, cost_of)
    }

    /// Writes into `timing` what `record` takes from each job's run.
    fn record(
        &self,
        state: &SteadyState,
        timing: &mut Timing,
        record: fn(&mut JobBounds, edf::Run),
    ) {
        for ((job, &index), &run) in self.jobs.iter().zip(&self.indices).zip(&state.runs) {
            record(&mut timing.tasks[job.task].jobs[index], run);
        }
        timing.settled &= state.settled;
    }
}

fn record_earliest(job: &mut JobBounds, run: edf::Run) {
    job.earliest_start = job.release + run.start;
    job.earliest_finish = job.release + run.finish;
}

fn record_latest(job: &mut JobBounds, run: edf::Run) {
    job.latest_finish = job.release + run.finish;
}

/// Sets the release jitter of each task that runs on arrival. Its sample may arrive at once after
/// the producer's earliest finish, or a latency after the latest.
fn propagate_jitter(system: &System, timing: &mut Timing) {
    // A consumer may be listed before its producer, so one pass may not be enough.
    let mut changed = true;
    while changed {
        changed = false;
        for id in 0..system.tasks.len() {
            let Some(edge) = system.arrival_edge(id) else { continue };
            let edge = &system.edges[edge];
            let producer = &timing.tasks[edge.from];
            let finishes = producer.spread(|job| job.earliest_finish, |job| job.latest_finish);
            let jitter = finishes + edge.latency;
            if timing.tasks[id].jitter != jitter {
                timing.tasks[id].jitter = jitter;
                changed = true;
            }
        }
    }
}

/// Runs each workload again on just the cores that it needs, with every job made longer by the
/// time for which other groups can keep it from them, until those delays stop growing.
fn add_interference(system: &System, workloads: &[Workload], timing: &mut Timing) {
    let mut delays = vec![Span::ZERO; system.tasks.len()];
    for _ in 0..MAX_ROUNDS {
        let demand = |(task, bounds)| Demand::new(system, task, bounds);
        let demands: Vec<Demand> = timing.tasks.iter().enumerate().map(demand).collect();
        let mut grew = false;
        for workload in workloads {
            let needed = workload.most_ready.min(workload.host_cores);
            // Other groups are in its way only once they hold more than the cores it can spare.
            let spare = workload.host_cores - needed;
            for &task in &workload.tasks {
                let delay = interference(&demands[task], &demands, spare + 1);
                if delay > delays[task] {
                    delays[task] = delay;
                    grew = true;
                }
            }
            let delayed = workload.run_at_worst(needed, |task| system.cost(task) + delays[task]);
            workload.record(&delayed, timing, record_latest);
        }
        propagate_jitter(system, timing);
        let misses_deadline = |task: &TaskTiming| task.slack() < Span::ZERO;
        if !grew || timing.tasks.iter().any(misses_deadline) {
            return;
        }
    }
    timing.settled = false;
}
