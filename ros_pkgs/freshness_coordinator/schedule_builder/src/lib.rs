//! Builds the schedule that gates and the monitor follow, from a system file and its offsets.
//!
//! Synthesis knows nothing of nodes at run time, and a gate knows nothing of synthesis. This crate
//! joins the two, for the coordinator, the monitor and the command. It is internal: it may change in
//! any release.

pub mod chains;
pub mod knowledge;
pub mod plan;
mod slips;

use std::hash::{DefaultHasher, Hash, Hasher};

use freshness_synth::chains::Graph;
use freshness_synth::placement::Placement;
use freshness_synth::usual::Usual;
use freshness_synth::verify::{TaskTiming, UNBOUNDED};
use freshness_synth::{Cadence, EdgeId, Release, Span, System, TaskId, Time, Trigger};
use freshness_wire::{CpuShare, Input, Schedule, Task, TaskKind, Via};

/// The tasks, edges and chains of a robot, with nothing gated. That is enough to measure it.
pub fn ungated(system: &System) -> Schedule {
    let graph = Graph::of(system);
    let mut tasks: Vec<Task> = (0..system.tasks.len()).map(|id| ungated_task(system, id)).collect();
    for (id, edge) in system.edges.iter().enumerate() {
        let outputs = &mut tasks[edge.from].outputs;
        if let Some(topic) = &edge.topic
            && system.edges[id].via != freshness_synth::Via::Service
            && !outputs.contains(topic)
        {
            outputs.push(topic.clone());
        }
        tasks[edge.to].inputs.push(Input {
            producer: system.tasks[edge.from].name.clone(),
            topic: topic_of(system, id),
            latency: edge.latency,
            max_age: edge.max_age,
            is_feedback: graph.inputs[edge.to].binary_search(&id).is_err(),
            via: match system.edges[id].via {
                freshness_synth::Via::Topic => Via::Topic,
                freshness_synth::Via::Memory => Via::Memory,
                freshness_synth::Via::Tf => Via::Tf,
                freshness_synth::Via::Service => Via::Service,
            },
            frames: system.edges[id].frames.clone(),
            ..Input::default()
        });
    }
    let chains = system
        .chains
        .iter()
        .map(|named| chains::chain(system, &named.edges, Some(named)))
        .collect();
    Schedule { clock_error: system.clock_error, tasks, chains, ..Schedule::default() }
}

fn topic_of(system: &System, edge: EdgeId) -> String {
    system.edges[edge].topic.clone().unwrap_or_default()
}

fn ungated_task(system: &System, id: TaskId) -> Task {
    let task = &system.tasks[id];
    let (topics, pace) = match &task.trigger {
        Trigger::Data { topics, .. } => {
            (Some(topics), system.trigger_edge(id).map(|edge| topic_of(system, edge)))
        }
        _ => (None, None),
    };
    Task {
        node: task.node.clone(),
        host: system.host(task.host).map(|host| host.name.clone()).unwrap_or_default(),
        trigger_topic: topics.map(|topics| pace.or(topics.first().cloned()).unwrap_or_default()),
        gated: false,
        period_is_derived: task.period_is_derived,
        wcet: task.wcet,
        bcet: task.bcet,
        outputs: task.output.iter().cloned().collect(),
        kind: match task.trigger {
            Trigger::Device { .. } => TaskKind::Device,
            Trigger::Loop => TaskKind::Loop,
            _ => TaskKind::Callback,
        },
        join_topics: topics.filter(|_| task.is_join()).cloned().unwrap_or_default(),
        typical: task.typical,
        is_intermittent: task.is_intermittent,
        executor: system.executors[task.executor].clone(),
        ..Task::timer(&task.name, Cadence::fixed(task.period, Span::ZERO, task.period))
    }
}

/// The same, with each task's releases and what its consumers should wait for.
pub fn gated(
    system: &System,
    verified: &freshness_synth::Schedule,
    placement: &Placement,
) -> Schedule {
    let mut schedule = ungated(system);
    schedule.gating = true;
    schedule.needs_preemption = verified.needs_preemption();
    schedule.best_effort = !verified.is_guaranteed();

    let timings = &verified.analysis().timing.tasks;
    // For each task, from a release of its cadence to the last instant at which the job may finish.
    let mut responses = Vec::new();
    for (id, task) in schedule.tasks.iter_mut().enumerate() {
        let cores = system.cores_of(system.tasks[id].host) as u16;
        task.cpus = placement.cores[id].map(|core| CpuShare { part: core as u16, of: cores });
        task.levels = placement.levels[id].clone();
        task.gated = verified.keeps_slots(id);
        task.max_wait = verified.wait_limit(id).or(system.tasks[id].max_wait);
        task.cadence = verified.timetable()[id].clone();
        let device = verified.device_of(system, id);
        task.follows = device.map(|device| system.tasks[device].name.clone());
        if !task.gated && (verified.is_in_ros_time(id) || device.is_some()) {
            let job = timings[id].job(0);
            task.cadence = earliest_starts(&timings[id], task.cadence.period);
            responses.push(job.latest_finish - job.earliest_start);
        } else {
            responses.push(timings[id].response());
        }
    }

    // A task's inputs are in the order of the system's edges.
    let usual = Usual::new(system, verified);
    let mut inputs_done = vec![0; system.tasks.len()];
    for (id, edge) in system.edges.iter().enumerate() {
        let input = &mut schedule.tasks[edge.to].inputs[inputs_done[edge.to]];
        inputs_done[edge.to] += 1;
        let settle = match verified.wait_limit(edge.to) {
            Some(_) => usual.shortest_response(edge.from) + system.usual_delivery(id),
            None => responses[edge.from] + system.delivery(edge),
        };
        let is_in_phase = match verified.device_of(system, edge.to) {
            Some(device) => verified.device_of(system, edge.from) == Some(device),
            None => verified.is_in_ros_time(edge.from),
        };
        input.awaited = is_in_phase && input.via != Via::Service && settle < Span::LIMIT;
        input.settle = settle.min(Span::LIMIT);
        input.worst_age = verified.worst_age(id);
    }
    slips::allow_for_slips(system, verified, &usual, &mut schedule.tasks);
    schedule
}

/// A schedule that only moves each timer which `gated` moves, to a phase that `phase_within` draws from
/// its period. Tied tasks stay together, since a consumer may pair their samples by stamp.
pub fn scattered(
    system: &System,
    gated: &Schedule,
    mut phase_within: impl FnMut(Span) -> Span,
) -> Schedule {
    let tasks = &system.tasks;
    let phases: Vec<Span> = tasks.iter().map(|task| phase_within(task.period)).collect();
    let mut schedule = Schedule { gating: true, best_effort: true, ..ungated(system) };
    for (id, (task, planned)) in schedule.tasks.iter_mut().zip(&gated.tasks).enumerate() {
        let period = planned.cadence.period;
        let phase = phases[tasks[id].tied_to.unwrap_or(id)].modulo(period);
        task.cadence = Cadence::fixed(period, phase, phase + period);
        task.gated = planned.gated && planned.is_timer();
        for input in &mut task.inputs {
            input.worst_age = UNBOUNDED;
        }
    }
    schedule
}

/// A device, or a subscription that runs on arrival, has no releases. Its consumers count from these instead.
fn earliest_starts(timing: &TaskTiming, period: Span) -> Cadence {
    let offset = (timing.job(0).earliest_start - Time::ZERO).modulo(period);
    Cadence::fixed(period, offset, offset + period)
}

/// What a schedule has decided for each task, as far as it shows that.
pub fn releases(schedule: &Schedule) -> Vec<Release> {
    let release = |task: &Task| Release {
        name: task.name.clone(),
        period_ns: task.cadence.period,
        slots: task.cadence.slots.clone(),
        on_arrival: !task.gated,
        follows: task.follows.clone().filter(|_| task.gated),
        max_wait_ns: task.max_wait,
    };
    schedule.tasks.iter().map(release).collect()
}

/// Gives a schedule the id of its content, and the instant at which it takes over.
pub fn with_id(schedule: Schedule, effective: Time) -> Schedule {
    let content = Schedule { id: 0, effective: Time::ZERO, ..schedule };
    let mut hasher = DefaultHasher::new();
    content.hash(&mut hasher);
    Schedule { id: hasher.finish().max(1), effective, ..content }
}

#[cfg(test)]
mod tests {
    use freshness_synth::{Options, best_effort};

    use super::*;

    #[test]
    fn scattering_moves_only_gated_timers_and_keeps_tied_ones_together() {
        let system = "{version: 1, cores: 4, tasks: {
            left: {wcet: 1ms, period: 20ms}, right: {wcet: 1ms, period: 20ms, same_offset_as: left},
            fuse: {wcet: 1ms, period: 20ms}, free: {wcet: 1ms, period: 20ms, gate: false},
            lidar: {wcet: 1ms, period: 20ms, trigger: device}, brake: {wcet: 1ms, trigger: data, offset: 9ms}},
            edges: [{from: left, to: fuse, topic: /l, max_age: 1s}, {from: fuse, to: brake, topic: /f, max_age: 1s}]}";
        let system: System = system.parse().unwrap();
        let found = best_effort(&system, Options::default(), &mut |_| {}).schedule;
        let planned = gated(&system, &found, &Placement::new(&system, &found));
        let mut phases = (1..).map(Span::millis);
        let schedule = scattered(&system, &planned, |_| phases.next().unwrap());

        let moved = schedule.tasks.iter().filter(|task| task.gated);
        let offsets: Vec<_> =
            moved.map(|task| (&*task.name, task.cadence.slots[0].offset)).collect();
        assert_eq!(
            offsets,
            [("left", 1), ("right", 1), ("fuse", 3)].map(|(name, at)| (name, Span::millis(at)))
        );
        let mut inputs = schedule.tasks.iter().flat_map(|task| &task.inputs);
        assert!(inputs.all(|input| !input.awaited && input.worst_age > input.max_age));
        assert_eq!(with_id(schedule, Time::ZERO).validate(), Ok(()));
    }
}
