//! The simulation: from event to event, with the ready jobs running in between.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use freshness_synth::{EdgeId, Span, System, TaskId, Time};
use rand::Rng;

use crate::gates::{Gate, Gates};
use crate::trace::{Done, Sample, Trace};
use crate::world::{Scheduler, Times, World};

/// Within one instant, they happen in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    /// The sample of this finished job of the edge's producer.
    Arrive(EdgeId, usize),
    Release(TaskId, i64),
    StopWaiting(TaskId),
    Wake(TaskId),
}

/// A job that is released and not yet finished.
struct Job {
    number: i64,
    release: Span,
    deadline: Span,
    /// Absent while it waits for an input.
    wakes: Option<Span>,
    left: Span,
    start: Option<Span>,
    /// Those that triggered it, and from its start all that it reads.
    reads: Vec<(EdgeId, Sample)>,
}

struct Simulation<'a> {
    system: &'a System,
    gates: &'a Gates,
    world: World,
    now: Span,
    events: BinaryHeap<Reverse<(Span, Event)>>,
    /// For each task, where the zero of its clock is.
    zeros: Vec<Span>,
    priorities: Vec<i64>,
    queues: Vec<VecDeque<Job>>,
    /// For each thread, the task whose job has started on it.
    owners: Vec<Option<TaskId>>,
    inputs: Vec<Vec<EdgeId>>,
    outputs: Vec<Vec<EdgeId>>,
    /// For each edge: its newest sample, the samples that wait to trigger a job, and when the
    /// last that was sent arrives.
    newest: Vec<Option<Sample>>,
    unused: Vec<VecDeque<Sample>>,
    last_arrivals: Vec<Span>,
    done: Vec<Vec<Done>>,
}

/// Runs a robot for so long. Its first `warm_up` is left out of the results.
pub fn run<'a>(
    system: &'a System,
    gates: &Gates,
    world: World,
    warm_up: Span,
    length: Span,
) -> Trace<'a> {
    let mut simulation = Simulation::new(system, gates, world);
    while simulation.now < warm_up + length {
        simulation.handle_events();
        simulation.run_jobs();
    }
    Trace { system, done: simulation.done, warm_up }
}

impl<'a> Simulation<'a> {
    fn new(system: &'a System, gates: &'a Gates, mut world: World) -> Self {
        let count = system.tasks.len();
        let (mut inputs, mut outputs) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (id, edge) in system.edges.iter().enumerate() {
            inputs[edge.to].push(id);
            outputs[edge.from].push(id);
        }
        let error = [Span::ZERO, system.clock_error, system.clock_error];
        let errors: Vec<Span> =
            system.host_ids().map(|host| world.draw("clock", host, error)).collect();
        let longest = gates.periods.iter().copied().max().unwrap_or_default();
        let phases: Vec<Span> = (0..count).map(|task| world.phase(task, longest)).collect();
        let zero = |task: TaskId| match gates.gates[task] {
            Gate::Periodic { clock: Some(owner), .. } => {
                phases[owner] + errors[system.tasks[task].host]
            }
            _ => errors[system.tasks[task].host],
        };
        let mut simulation = Self {
            system,
            gates,
            now: Span::ZERO,
            events: BinaryHeap::new(),
            zeros: (0..count).map(zero).collect(),
            priorities: (0..count).map(|_| world.random.random()).collect(),
            world,
            queues: (0..count).map(|_| VecDeque::new()).collect(),
            owners: vec![None; gates.threads.iter().max().map_or(0, |last| last + 1)],
            inputs,
            outputs,
            newest: vec![None; system.edges.len()],
            unused: vec![VecDeque::new(); system.edges.len()],
            last_arrivals: vec![Span::ZERO; system.edges.len()],
            done: vec![Vec::new(); count],
        };
        for (task, gate) in gates.gates.iter().enumerate() {
            if let Gate::Periodic { cadence, .. } = gate {
                simulation.plan(task, cadence.job_at(Time::ZERO - simulation.zeros[task]) + 1);
            }
        }
        simulation
    }

    fn post(&mut self, time: Span, event: Event) {
        self.events.push(Reverse((time, event)));
    }

    fn plan(&mut self, task: TaskId, number: i64) {
        let Gate::Periodic { cadence, .. } = &self.gates.gates[task] else { return };
        let jitter = self.system.tasks[task].jitter();
        let stray = self.world.draw("jitter", task, [-jitter, jitter, jitter]);
        self.post(
            cadence.release(number) - Time::ZERO + self.zeros[task] + stray,
            Event::Release(task, number),
        );
    }

    fn handle_events(&mut self) {
        while let Some(&Reverse((time, event))) = self.events.peek() {
            if time > self.now {
                return;
            }
            self.events.pop();
            match event {
                Event::Arrive(edge, job) => self.arrive(edge, Sample { job, arrival: self.now }),
                Event::Release(task, number) => self.release_at_slot(task, number),
                Event::StopWaiting(task) => self.wake_if_done_waiting(task),
                Event::Wake(_) => {}
            }
        }
    }

    fn release_at_slot(&mut self, task: TaskId, number: i64) {
        let Gate::Periodic { cadence, max_wait, .. } = &self.gates.gates[task] else { return };
        self.plan(task, number + 1);
        // As in rcl, a timer that is already late runs just once. The verifier allows for either.
        let is_late = self.queues[task].back().is_some_and(|job| job.start.is_none());
        if is_late && self.world.times == Times::Realistic {
            return;
        }
        let slot = cadence.slot(number);
        self.enqueue(task, number, slot.deadline - slot.offset, Vec::new());
        self.post(self.now + *max_wait, Event::StopWaiting(task));
        self.wake_if_done_waiting(task);
    }

    fn enqueue(
        &mut self,
        task: TaskId,
        number: i64,
        allowance: Span,
        reads: Vec<(EdgeId, Sample)>,
    ) {
        let spec = &self.system.tasks[task];
        let left =
            self.world.draw("job", task, [spec.bcet, self.system.tasks[task].typical, spec.wcet]);
        let (release, deadline) = (self.now, self.now + allowance);
        self.queues[task].push_back(Job {
            number,
            release,
            deadline,
            wakes: None,
            left,
            start: None,
            reads,
        });
    }

    fn wake_if_done_waiting(&mut self, task: TaskId) {
        for index in 0..self.queues[task].len() {
            let job = &self.queues[task][index];
            if job.wakes.is_none() && !self.waits(task, job.release) {
                let margin = self.system.margin;
                let wakes =
                    self.now + self.world.draw("wake-up", task, [Span::ZERO, margin, margin]);
                self.queues[task][index].wakes = Some(wakes);
                self.post(wakes, Event::Wake(task));
            }
        }
    }

    /// The gates' rule: wait for a sample of this cycle, if the last one says that it comes in time.
    fn waits(&self, task: TaskId, release: Span) -> bool {
        let Gate::Periodic { max_wait, .. } = self.gates.gates[task] else { return false };
        let (give_up, zero) = (release + max_wait, self.zeros[task]);
        let is_expected = |expected: &crate::gates::Expected| {
            let Some(newest) = self.newest[expected.edge] else { return false };
            let job = expected.starts.job_at(Time::ZERO + (release - zero - expected.settle));
            let cycle_start = expected.starts.release(job) - Time::ZERO + zero;
            let behind = (cycle_start - newest.arrival).div_ceil(expected.starts.period);
            behind >= 1 && newest.arrival + expected.starts.period * behind <= give_up
        };
        self.now < give_up && self.gates.expected[task].iter().any(is_expected)
    }

    fn arrive(&mut self, edge: EdgeId, sample: Sample) {
        let task = self.system.edges[edge].to;
        let triggers = self.system.tasks[task].trigger_edges();
        self.newest[edge] = Some(sample);
        if matches!(self.gates.gates[task], Gate::OnArrival) && triggers.contains(&edge) {
            self.unused[edge].push_back(sample);
            self.trigger(task);
        }
        self.wake_if_done_waiting(task);
    }

    /// Releases a job once each trigger has a new sample. Those of one source are paired by their
    /// cycle, as by their stamps. Of any others, the job takes the newest when it starts.
    fn trigger(&mut self, task: TaskId) {
        let (edges, triggers) = (&self.system.edges, self.system.tasks[task].trigger_edges());
        let sets_pace = |&edge: &EdgeId| {
            self.gates.periods[edges[edge].from] * 3 > self.gates.periods[task] * 2
        };
        let mut paired: Vec<EdgeId> = triggers.iter().copied().filter(sets_pace).collect();
        let source = |edge: EdgeId| self.source(edges[edge].from);
        if paired.iter().any(|&edge| source(edge) != source(paired[0])) {
            paired.clear();
        }
        let number = |edge: EdgeId, sample: &Sample| self.done[edges[edge].from][sample.job].number;
        let cycle =
            paired.iter().filter_map(|&edge| Some(number(edge, self.unused[edge].front()?))).max();
        for &edge in &paired {
            self.unused[edge].retain(|sample| Some(number(edge, sample)) >= cycle);
        }
        if triggers.iter().any(|&edge| self.unused[edge].is_empty()) {
            return;
        }
        let mut reads = Vec::new();
        for &edge in triggers {
            if paired.contains(&edge) {
                reads.extend(self.unused[edge].pop_front().map(|sample| (edge, sample)));
            } else {
                self.unused[edge].clear();
            }
        }
        self.enqueue(task, cycle.unwrap_or_default(), self.gates.periods[task], reads);
    }

    /// The task whose samples set this one off: itself, unless they all come from one.
    fn source(&self, task: TaskId) -> TaskId {
        let system = self.system;
        let triggers = if matches!(self.gates.gates[task], Gate::OnArrival) {
            self.system.tasks[task].trigger_edges()
        } else {
            &[]
        };
        let producers = triggers.iter().map(|&edge| system.edges[edge].from);
        let sets_pace =
            |&from: &TaskId| self.gates.periods[from] * 3 > self.gates.periods[task] * 2;
        let sources: Vec<TaskId> =
            producers.filter(sets_pace).map(|from| self.source(from)).collect();
        match sources[..] {
            [first, ..] if sources.iter().all(|&other| other == first) => first,
            _ => system.leader(task),
        }
    }

    /// The tasks whose first job is awake and may have its thread, the most urgent first.
    fn ready(&self) -> Vec<TaskId> {
        let urgency = |task: TaskId| {
            let job = self.queues[task]
                .front()
                .filter(|job| job.wakes.is_some_and(|wakes| wakes <= self.now))?;
            let levels = &self.gates.levels[task];
            let key = match self.world.scheduler {
                Scheduler::Fair | Scheduler::FirstComeFirstServed => {
                    (i64::from(job.start.is_none()), job.release)
                }
                Scheduler::RandomPriorities => (self.priorities[task], Span::ZERO),
                Scheduler::Edf => (0, job.deadline),
                Scheduler::Levels => (
                    -i64::from(levels[job.number.rem_euclid(levels.len() as i64) as usize]),
                    job.release,
                ),
            };
            Some((key, task))
        };
        let mut ready: Vec<_> = (0..self.queues.len()).filter_map(urgency).collect();
        ready.sort_unstable();
        let mut owners = self.owners.clone();
        let mut has_thread =
            |&task: &TaskId| *owners[self.gates.threads[task]].get_or_insert(task) == task;
        ready.into_iter().map(|(_, task)| task).filter(|task| has_thread(task)).collect()
    }

    /// Runs until the next event or the next finish.
    fn run_jobs(&mut self) {
        let (system, ready) = (self.system, self.ready());
        // Each running task, with its share of a core as a fraction.
        let mut running: Vec<(TaskId, i64, i64)> = Vec::new();
        for host in system.host_ids() {
            let mut own: Vec<TaskId> =
                ready.iter().copied().filter(|&task| system.tasks[task].host == host).collect();
            if self.world.scheduler != Scheduler::Fair {
                own.truncate(system.cores_of(host));
            }
            let (cores, jobs) = (system.cores_of(host).min(own.len()) as i64, own.len() as i64);
            running.extend(own.into_iter().map(|task| (task, cores, jobs)));
        }
        // Shares are rounded in the job's favour. Or a sample that arrives just as its reader starts
        // could be a nanosecond late, and count as missed.
        let until_done =
            |&(task, cores, jobs): &(TaskId, i64, i64)| self.queues[task][0].left * jobs / cores;
        let until_event =
            self.events.peek().map_or(Span::LIMIT, |Reverse((time, _))| *time - self.now);
        let step = running.iter().map(until_done).fold(until_event, Span::min);
        for &(task, cores, jobs) in &running {
            self.start(task);
            self.queues[task][0].left -= Span::nanos((step * cores).div_ceil(Span::nanos(jobs)));
        }
        self.now += step;
        for (task, ..) in running {
            if self.queues[task][0].left <= Span::ZERO {
                self.finish(task);
            }
        }
    }

    fn start(&mut self, task: TaskId) {
        let job = &mut self.queues[task][0];
        if job.start.is_some() {
            return;
        }
        job.start = Some(self.now);
        self.owners[self.gates.threads[task]] = Some(task);
        for &edge in &self.inputs[task] {
            if job.reads.iter().all(|&(read, _)| read != edge) {
                job.reads.extend(self.newest[edge].map(|sample| (edge, sample)));
            }
        }
    }

    fn finish(&mut self, task: TaskId) {
        let Some(Job { number, start, reads, deadline, .. }) = self.queues[task].pop_front() else {
            return;
        };
        self.owners[self.gates.threads[task]] = None;
        self.done[task].push(Done {
            number,
            start: start.unwrap_or(self.now),
            finish: self.now,
            deadline,
            reads,
        });
        for edge in self.outputs[task].clone() {
            let times = [
                Span::ZERO,
                self.system.edges[edge].typical_latency,
                self.system.edges[edge].latency,
            ];
            let arrival =
                (self.now + self.world.draw("delivery", edge, times)).max(self.last_arrivals[edge]);
            self.last_arrivals[edge] = arrival;
            self.post(arrival, Event::Arrive(edge, self.done[task].len() - 1));
        }
    }
}
