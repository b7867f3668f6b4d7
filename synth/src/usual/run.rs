//! One run of a proposal at typical times, over one hyperperiod of its steady state.
//!
//! Each executor runs its jobs one at a time, in order. Jobs share their host's cores equally, as
//! they about do on Linux. A job that sleeps for a transform keeps its thread, but needs no core.
//!
//! Each group of tasks runs as if it were alone, since groups meet at every phase, and no offset
//! could keep them apart.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, VecDeque};

use super::timeline::{Job, TaskRun, Timeline};
use super::waits::Waits;
use crate::TfWait;
use crate::phases::{Clock, Phase, Start, phases};
use crate::proposal::Proposal;
use crate::{Cadence, EdgeId, Span, System, TaskId, Time};

/// A group takes no further period if it would then have more jobs than this, and this for each task.
const MAX_JOBS: i64 = 10_000;
const MAX_JOBS_PER_TASK: i64 = 20;
/// Waits for transforms are worked out anew at most this many times, as one can move the next.
const MAX_RERUNS: usize = 4;

/// The first run has no waits for transforms. Each further one has those that the last run shows.
pub fn run(system: &System, proposal: &Proposal) -> Timeline {
    let order = system.trigger_order();
    let phases = phases(system, proposal);
    let run_with = |waits| {
        let mut plan = Plan::new(system, proposal, &phases, &order, waits);
        Simulation::new(system, &plan).run(system, &mut plan);
        plan
    };
    let mut plan = run_with(Waits::default());
    if system.has_tf_waits() {
        for _ in 0..MAX_RERUNS {
            let waits = Waits::in_run(system, &plan.tasks);
            if waits == plan.waits {
                break;
            }
            plan = run_with(waits);
        }
    }
    Timeline::new(system, phases, plan.tasks, plan.deliveries, plan.waits, &plan.lags)
}

/// A run in which no job is in another's way.
struct Plan {
    tasks: Vec<TaskRun>,
    deliveries: Vec<Span>,
    waits: Waits,
    /// For each edge that triggers, the number of the sample that runs job 0.
    lags: Vec<i64>,
    /// For each task, how many samples each of its jobs waits for.
    trigger_counts: Vec<usize>,
    /// For each task, the edges along which it triggers others.
    triggered: Vec<Vec<EdgeId>>,
    /// For each task that nothing triggers, its releases.
    cadences: Vec<Option<Cadence>>,
}

impl Plan {
    fn new(
        system: &System,
        proposal: &Proposal,
        phases: &[Phase],
        order: &[TaskId],
        waits: Waits,
    ) -> Self {
        let mut plan = Self {
            tasks: empty_runs(system, proposal, phases, order),
            deliveries: (0..system.edges.len()).map(|edge| system.usual_delivery(edge)).collect(),
            waits,
            lags: vec![0; system.edges.len()],
            trigger_counts: vec![0; order.len()],
            triggered: vec![Vec::new(); order.len()],
            cadences: vec![None; order.len()],
        };
        for &task in order {
            for &edge in &phases[task].triggers {
                if plan.tasks[system.edges[edge].from].group == plan.tasks[task].group {
                    plan.add_trigger(system, edge, phases[task].start);
                }
            }
            if plan.trigger_counts[task] == 0 {
                plan.add_releases(system, task, &proposal.timetable[task], phases[task].start);
            }
        }
        plan
    }

    fn add_releases(&mut self, system: &System, task: TaskId, slots: &Cadence, start: Start) {
        // A device is taken at its latest, so that what follows it allows for its jitter.
        let jitter = system.tasks[task].jitter();
        let mut cadence = if start == Start::Slots {
            slots.clone()
        } else {
            Cadence::fixed(slots.period, jitter, jitter)
        };
        cadence.normalise();
        for (job, index) in self.tasks[task].jobs.iter_mut().zip(0..) {
            let start = cadence.release(index) - Time::ZERO;
            let finish = start + self.waits.sleep(task, index) + system.usual_cost(task);
            *job = Job { reads_at: start - jitter * 2, start, finish };
        }
        self.cadences[task] = Some(cadence);
    }

    fn add_trigger(&mut self, system: &System, id: EdgeId, start: Start) {
        let edge = &system.edges[id];
        let is_first = self.trigger_counts[edge.to] == 0;
        self.trigger_counts[edge.to] += 1;
        self.triggered[edge.from].push(id);
        let producer = &self.tasks[edge.from];
        if start == Start::MixedArrivals && !is_first {
            let behind =
                self.tasks[edge.to].jobs[0].start - producer.jobs[0].finish - self.delivery(id, 0);
            self.lags[id] = (behind + producer.period / 2).div_floor(producer.period);
        }
        for index in 0..self.tasks[edge.to].jobs.len() {
            let number = index as i64 + self.lags[id];
            let sample = self.tasks[edge.from].job(number);
            let mut reads_at = sample.reads_at + system.tasks[edge.from].bcet - system.skew(edge);
            // Quick jobs do not shorten the waits for transforms on the way here.
            let least_hold = system.edges[id].tf_wait.map_or(Span::ZERO, TfWait::least);
            reads_at += self.waits.sleep(edge.from, number) + least_hold;
            reads_at += self.waits.hold(id, number);
            let mut start = sample.finish + self.delivery(id, number);
            let job = &mut self.tasks[edge.to].jobs[index];
            if !is_first {
                (reads_at, start) = (reads_at.max(job.reads_at), start.max(job.start));
            }
            let sleep = self.waits.sleep(edge.to, index as i64);
            *job = Job { reads_at, start, finish: start + sleep + system.usual_cost(edge.to) };
        }
    }

    /// From the finish of the producer's job `sample` to the arrival.
    fn delivery(&self, edge: EdgeId, sample: i64) -> Span {
        self.deliveries[edge] + self.waits.hold(edge, sample)
    }
}

/// Splits the tasks of each clock into groups, and gives each task room for a hyperperiod's jobs.
fn empty_runs(
    system: &System,
    proposal: &Proposal,
    phases: &[Phase],
    order: &[TaskId],
) -> Vec<TaskRun> {
    let mut cycles: Vec<Span> = proposal.timetable.iter().map(Cadence::cycle).collect();
    for &task in order {
        if let (Start::Arrival, Some(&edge)) = (phases[task].start, phases[task].triggers.first()) {
            cycles[task] = cycles[system.edges[edge].from];
        }
    }
    let mut alike: BTreeMap<(Clock, Span), Vec<TaskId>> = BTreeMap::new();
    for (task, phase) in phases.iter().enumerate() {
        alike.entry((phase.clock, cycles[task])).or_default().push(task);
    }

    // Each group's hyperperiod, and its jobs in each second.
    let mut groups: Vec<(Span, f64)> = Vec::new();
    let (mut clock_before, mut first_of_clock) = (None, 0);
    let mut runs = vec![TaskRun::default(); order.len()];
    let limit = (MAX_JOBS + MAX_JOBS_PER_TASK * order.len() as i64) as f64;
    for ((clock, cycle), tasks) in alike {
        if clock != clock_before {
            (clock_before, first_of_clock) = (clock, groups.len());
        }
        let rate: f64 =
            tasks.iter().map(|&task| Span::secs(1).share_of(system.tasks[task].period)).sum();
        let joined = |group: usize| {
            let (hyperperiod, rate) = (groups[group].0.lcm(cycle)?, groups[group].1 + rate);
            (hyperperiod.share_of(Span::secs(1)) * rate <= limit)
                .then_some((group, (hyperperiod, rate)))
        };
        let (group, size) = (first_of_clock..groups.len())
            .find_map(joined)
            .unwrap_or((groups.len(), (cycle, rate)));
        groups.resize(groups.len().max(group + 1), size);
        groups[group] = size;
        for task in tasks {
            (runs[task].group, runs[task].period) = (group, system.tasks[task].period);
        }
    }
    for run in &mut runs {
        run.jobs = vec![Job::default(); groups[run.group].0.div_floor(run.period) as usize];
    }
    runs
}

/// A task, and the number of one of its jobs.
type JobId = (TaskId, i64);

/// At one instant, jobs finish before others are released.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    /// The next job on these cores finishes, unless they have changed since.
    Finish {
        cores: usize,
        version: u64,
    },
    Release(JobId),
    /// A job has slept until its transform is there.
    Wake(JobId),
}

/// The cores of one host, as one group sees them.
#[derive(Default)]
struct Cores {
    count: i64,
    /// How much work each running job has been given since the run began, as of `updated`.
    progress: Span,
    updated: Span,
    /// By the progress at which they finish.
    running: BinaryHeap<Reverse<(Span, JobId)>>,
    version: u64,
}

impl Cores {
    fn advance(&mut self, now: Span) {
        let sharing = (self.running.len() as i64).max(self.count);
        self.progress += (now - self.updated) * self.count / sharing;
        self.updated = now;
    }

    fn next_finish(&self) -> Option<Span> {
        let Reverse((done, _)) = self.running.peek()?;
        let sharing = (self.running.len() as i64).max(self.count);
        Some(self.updated + (*done - self.progress).max(Span::ZERO) * sharing / self.count)
    }
}

struct Simulation {
    events: BinaryHeap<Reverse<(Span, Event)>>,
    cores: Vec<Cores>,
    /// The first job of each queue is the one that runs.
    threads: Vec<VecDeque<JobId>>,
    /// For each task, positions in `cores` and in `threads`.
    places: Vec<(usize, usize)>,
    /// How many of its samples each join's job has had.
    arrived: HashMap<JobId, usize>,
    /// For each task, its last job to be released.
    last_jobs: Vec<i64>,
}

impl Simulation {
    /// Releases begin before the hyperperiod and end after it, by the length of the longest pipeline.
    fn new(system: &System, plan: &Plan) -> Self {
        let mut simulation = Self {
            events: BinaryHeap::new(),
            cores: Vec::new(),
            threads: Vec::new(),
            places: Vec::new(),
            arrived: HashMap::new(),
            last_jobs: vec![i64::MIN; plan.tasks.len()],
        };
        let mut overhangs = vec![Span::ZERO; plan.tasks.len()];
        let (mut hosts, mut threads) = (HashMap::new(), HashMap::new());
        for (task, run) in plan.tasks.iter().enumerate() {
            let (host, executor) = (system.tasks[task].host, system.tasks[task].executor);
            let cores = *hosts.entry((run.group, host)).or_insert(simulation.cores.len());
            if cores == simulation.cores.len() {
                simulation
                    .cores
                    .push(Cores { count: system.cores_of(host) as i64, ..Cores::default() });
            }
            let count = threads.len();
            simulation.places.push((cores, *threads.entry((run.group, executor)).or_insert(count)));
            let hyperperiod = run.period * run.jobs.len() as i64;
            let length = (run.jobs[0].finish - run.period).max(system.usual_cost(task));
            overhangs[run.group] = overhangs[run.group].max((length * 2).min(hyperperiod * 8));
        }
        simulation.threads = vec![VecDeque::new(); threads.len()];
        for (task, run) in plan.tasks.iter().enumerate() {
            let Some(cadence) = &plan.cadences[task] else { continue };
            let overhang = overhangs[run.group];
            let end = Time::ZERO + run.period * run.jobs.len() as i64 + overhang;
            simulation.last_jobs[task] = cadence.job_at(end);
            simulation
                .release_at_slot((task, cadence.job_at(Time::ZERO - overhang).min(0)), cadence);
        }
        simulation
    }

    fn release_at_slot(&mut self, job: JobId, cadence: &Cadence) {
        self.events.push(Reverse((cadence.release(job.1) - Time::ZERO, Event::Release(job))));
    }

    /// Writes into the plan when each job of the hyperperiod starts and finishes.
    fn run(mut self, system: &System, plan: &mut Plan) {
        while let Some(Reverse((now, event))) = self.events.pop() {
            match event {
                Event::Release(job) => self.release(system, plan, job, now),
                Event::Finish { cores, version } if version == self.cores[cores].version => {
                    self.finish(system, plan, cores, now);
                }
                Event::Finish { .. } => {}
                Event::Wake(job) => {
                    let cores = self.places[job.0].0;
                    self.cores[cores].advance(now);
                    self.take_core(system, job);
                    self.expect_finish(cores);
                }
            }
        }
    }

    fn release(&mut self, system: &System, plan: &mut Plan, job: JobId, now: Span) {
        let (task, number) = job;
        if let Some(cadence) =
            plan.cadences[task].as_ref().filter(|_| number < self.last_jobs[task])
        {
            self.release_at_slot((task, number + 1), cadence);
        }
        if plan.trigger_counts[task] > 1 {
            let arrived = self.arrived.entry(job).or_default();
            *arrived += 1;
            if *arrived < plan.trigger_counts[task] {
                return;
            }
        }
        let (cores, thread) = self.places[task];
        self.threads[thread].push_back(job);
        if self.threads[thread].len() == 1 {
            self.cores[cores].advance(now);
            self.start(system, plan, job, now);
            self.expect_finish(cores);
        }
    }

    fn start(&mut self, system: &System, plan: &mut Plan, job: JobId, now: Span) {
        match plan.waits.sleep(job.0, job.1) {
            Span::ZERO => self.take_core(system, job),
            sleep => self.events.push(Reverse((now + sleep, Event::Wake(job)))),
        }
        if let Some(record) = record_of(plan, job) {
            record.start = now;
        }
    }

    fn take_core(&mut self, system: &System, job: JobId) {
        let cores = &mut self.cores[self.places[job.0].0];
        cores.running.push(Reverse((cores.progress + system.usual_cost(job.0), job)));
    }

    fn finish(&mut self, system: &System, plan: &mut Plan, cores: usize, now: Span) {
        self.cores[cores].advance(now);
        let Some(Reverse((_, job))) = self.cores[cores].running.pop() else { return };
        if let Some(record) = record_of(plan, job) {
            record.finish = now;
        }
        for &edge in &plan.triggered[job.0] {
            let triggered = (system.edges[edge].to, job.1 - plan.lags[edge]);
            let arrival = now + plan.delivery(edge, job.1);
            self.events.push(Reverse((arrival, Event::Release(triggered))));
        }
        let thread = &mut self.threads[self.places[job.0].1];
        thread.pop_front();
        if let Some(&next) = thread.front() {
            self.start(system, plan, next, now);
        }
        self.expect_finish(cores);
    }

    fn expect_finish(&mut self, cores: usize) {
        self.cores[cores].version += 1;
        if let Some(time) = self.cores[cores].next_finish() {
            self.events
                .push(Reverse((time, Event::Finish { cores, version: self.cores[cores].version })));
        }
    }
}

/// Nothing for a job before or after the hyperperiod.
fn record_of(plan: &mut Plan, (task, number): JobId) -> Option<&mut Job> {
    plan.tasks[task].jobs.get_mut(usize::try_from(number).ok()?)
}
