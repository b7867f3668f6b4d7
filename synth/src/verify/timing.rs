//! Bounds on the start and finish of every job of the steady state.
//!
//! EDF on fixed releases is monotone in execution times, so one run at BCET and one at WCET
//! bracket every other.

use super::bounds::{JobBounds, TaskTiming, Timing};
use super::edf::{self, Job, SteadyState};
use super::interference::{Demand, stall};
use crate::groups::{Group, groups};
use crate::{Release, Span, System, TaskId, Time, Timetable};

/// Interference grows by whole jobs, so it settles within a few rounds or not at all.
pub(super) const MAX_ROUNDS: usize = 200;

/// A group's jobs on one host in order of release, each with its index among its task's jobs.
struct Workload {
    tasks: Vec<TaskId>,
    hyperperiod: Span,
    jobs: Vec<Job>,
    indices: Vec<usize>,
}

impl Workload {
    fn new(
        own: Vec<TaskId>,
        (number, group): (usize, &Group),
        timetable: &Timetable,
        tasks: &mut [TaskTiming],
    ) -> Self {
        let mut listed = Vec::new();
        for &task in &own {
            let cadence = &timetable[task];
            let count = group.hyperperiod.div_floor(cadence.period);
            let jobs = Vec::with_capacity(count as usize);
            tasks[task] =
                TaskTiming { jobs, cycle: group.hyperperiod, jitter: Span::ZERO, group: number };
            for index in 0..count {
                let (release, deadline) = (cadence.release(index), cadence.deadline(index));
                tasks[task].jobs.push(JobBounds { release, deadline, ..JobBounds::default() });
                let folded = (release - Time::ZERO).modulo(group.hyperperiod);
                let job = Job { task, release: folded, deadline: folded + (deadline - release) };
                listed.push((job, index as usize));
            }
        }
        listed.sort_by_key(|(job, _)| job.release);
        let (jobs, indices) = listed.into_iter().unzip();
        Self { tasks: own, hyperperiod: group.hyperperiod, jobs, indices }
    }

    fn run(
        &self,
        cores: usize,
        cost_of: impl Fn(TaskId) -> Span,
        tasks: &mut [TaskTiming],
        record: fn(&mut JobBounds, edf::Run),
    ) -> SteadyState {
        let state = edf::steady_state(&self.jobs, self.hyperperiod, cores, cost_of);
        for ((job, &index), &run) in self.jobs.iter().zip(&self.indices).zip(&state.runs) {
            record(&mut tasks[job.task].jobs[index], run);
        }
        state
    }
}

fn record_earliest(job: &mut JobBounds, run: edf::Run) {
    (job.earliest_start, job.earliest_finish) = (job.release + run.start, job.release + run.finish);
}

fn record_latest(job: &mut JobBounds, run: edf::Run) {
    job.latest_finish = job.release + run.finish;
}

impl Timing {
    pub(crate) fn new(system: &System, timetable: &Timetable) -> Self {
        let mut tasks = vec![TaskTiming::default(); system.tasks.len()];
        let groups = groups(system, |task| timetable[task].cycle());
        let (mut settled, mut needs_preemption, mut contended) = (true, false, Vec::new());
        for host in system.host_ids() {
            let (cores, mut workloads) = (system.cores_of(host), Vec::new());
            for (number, group) in groups.iter().enumerate() {
                let own = group.tasks_on(system, host);
                if own.is_empty() {
                    continue;
                }
                let workload = Workload::new(own, (number, group), timetable, &mut tasks);
                let best =
                    workload.run(cores, |id| system.tasks[id].bcet, &mut tasks, record_earliest);
                let worst = workload.run(cores, |id| system.cost(id), &mut tasks, record_latest);
                settled &= best.settled && worst.settled;
                workloads.push((workload, worst.peak));
            }
            let is_crowded = workloads.iter().map(|(_, peak)| peak).sum::<usize>() > cores;
            needs_preemption |= is_crowded;
            if is_crowded && workloads.len() > 1 {
                contended
                    .extend(workloads.into_iter().map(|(it, peak)| (it, peak.min(cores), cores)));
            }
        }
        let mut timing = Self { tasks, needs_preemption, settled };
        timing.propagate_jitter(system);
        if !contended.is_empty() {
            timing.add_interference(system, &contended);
        }
        timing
    }

    /// A sample may arrive at once after the earliest finish, or a latency after the latest.
    fn propagate_jitter(&mut self, system: &System) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, task) in system.tasks.iter().enumerate() {
                let Release::OnArrival(edge) = task.release else { continue };
                let edge = &system.edges[edge];
                let finishes =
                    self.tasks[edge.from].spread(|it| it.earliest_finish, |it| it.latest_finish);
                let jitter = finishes + edge.latency;
                changed |= std::mem::replace(&mut self.tasks[id].jitter, jitter) != jitter;
            }
        }
    }

    /// Runs each group again on just the cores it needs, with every job made longer by the
    /// time for which other groups can keep it from them, until those times stop growing.
    /// Each workload comes with the cores that it needs, and those that its host has.
    fn add_interference(&mut self, system: &System, workloads: &[(Workload, usize, usize)]) {
        let mut stalls = vec![Span::ZERO; system.tasks.len()];
        for _ in 0..MAX_ROUNDS {
            let demands: Vec<Demand> =
                self.tasks.iter().enumerate().map(|(id, it)| Demand::new(system, id, it)).collect();
            let mut grew = false;
            for &(ref workload, cores, of_host) in workloads {
                for &task in &workload.tasks {
                    let stall = stall(&demands[task], &demands, of_host - cores + 1);
                    grew |= stall > stalls[task];
                    stalls[task] = stalls[task].max(stall);
                }
                let cost_of = |task| system.cost(task) + stalls[task];
                self.settled &=
                    workload.run(cores, cost_of, &mut self.tasks, record_latest).settled;
            }
            self.propagate_jitter(system);
            if !grew || self.tasks.iter().any(|task| task.slack() < Span::ZERO) {
                return;
            }
        }
        self.settled = false;
    }
}
