//! When each task is released, with a schedule or without.

use freshness_synth::placement::Placement;
use freshness_synth::usual::Usual;
use freshness_synth::{Cadence, EdgeId, Schedule, Span, System, TaskId, Time};

/// How one task is released.
pub(crate) enum Gate {
    OnArrival,
    /// On the clock of a task, or else in ROS time.
    Periodic {
        cadence: Cadence,
        clock: Option<TaskId>,
        max_wait: Span,
    },
}

/// When a gate expects the samples of an edge.
pub(crate) struct Expected {
    pub edge: EdgeId,
    /// The producer's earliest starts.
    pub starts: Cadence,
    /// From such a start until the sample is usually there.
    pub settle: Span,
}

/// How all tasks of a robot are released.
pub struct Gates {
    pub(crate) gates: Vec<Gate>,
    /// For each task, the inputs that it waits for.
    pub(crate) expected: Vec<Vec<Expected>>,
    pub(crate) periods: Vec<Span>,
    /// For each task, the real-time level of each job, if it has any.
    pub(crate) levels: Vec<Vec<u8>>,
    /// For each task, its thread.
    pub(crate) threads: Vec<usize>,
}

impl Gates {
    /// No schedule: each timer has a phase of its own.
    pub fn free_running(system: &System) -> Self {
        let tasks = &system.tasks;
        let gate = |id: TaskId| {
            if !system.tasks[id].trigger_edges().is_empty() {
                return Gate::OnArrival;
            }
            let owner = if system.tasks[id].is_device() { system.leader(id) } else { id };
            on_own_clock(owner, tasks[id].period)
        };
        Self {
            gates: (0..tasks.len()).map(gate).collect(),
            expected: tasks.iter().map(|_| Vec::new()).collect(),
            periods: tasks.iter().map(|task| task.period).collect(),
            levels: vec![Vec::new(); tasks.len()],
            threads: system.tasks.iter().map(|task| task.executor).collect(),
        }
    }

    /// Each executor has one thread.
    pub fn of(system: &System, schedule: &Schedule) -> Self {
        let mut gates = Self::free_running(system);
        for (id, cadence) in schedule.timetable().iter().enumerate() {
            gates.periods[id] = cadence.period;
            if schedule.keeps_slots(id) {
                let max_wait = schedule.wait_limit(id).unwrap_or_default();
                gates.gates[id] = Gate::Periodic {
                    cadence: cadence.clone(),
                    clock: clock_of(system, schedule, id),
                    max_wait,
                };
            } else if system.tasks[id].is_device() || system.tasks[id].runs_free() {
                gates.gates[id] = on_own_clock(system.leader(id), cadence.period);
            }
        }
        let (usual, timings) = (Usual::new(system, schedule), &schedule.analysis().timing.tasks);
        for (id, edge) in system.edges.iter().enumerate() {
            if schedule.wait_limit(edge.to).is_some()
                && timings[edge.from].group == timings[edge.to].group
            {
                let start =
                    timings[edge.from].job(0).earliest_start - Time::ZERO - system.skew(edge);
                gates.expected[edge.to].push(Expected {
                    edge: id,
                    starts: Cadence::fixed(gates.periods[edge.from], start, start),
                    settle: usual.shortest_response(edge.from)
                        + system.usual_delivery(id)
                        + system.skew(edge),
                });
            }
        }
        gates.levels = Placement::new(system, schedule).levels;
        gates
    }

    /// Gives each task of these executors a thread of its own.
    pub fn with_threads(mut self, executors: &[usize]) -> Self {
        let first_free = self.threads.iter().max().map_or(0, |last| last + 1);
        for (task, thread) in self.threads.iter_mut().enumerate() {
            if executors.contains(thread) {
                *thread = first_free + task;
            }
        }
        self
    }
}

fn on_own_clock(owner: TaskId, period: Span) -> Gate {
    Gate::Periodic {
        cadence: Cadence::fixed(period, Span::ZERO, period),
        clock: Some(owner),
        max_wait: Span::ZERO,
    }
}

/// A subscription's slots count on the clock of the task that its samples come from.
fn clock_of(system: &System, schedule: &Schedule, task: TaskId) -> Option<TaskId> {
    match system.tasks[task].trigger_edges().first() {
        Some(&edge) => clock_of(system, schedule, system.edges[edge].from),
        None if system.tasks[task].is_device() => Some(system.leader(task)),
        None => schedule.follows(task),
    }
}
