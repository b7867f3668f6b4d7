//! Builds the schedule that gates and the monitor follow, from a system file and its offsets.
//!
//! Synthesis knows nothing of nodes at run time, and a gate knows nothing of synthesis. This crate
//! joins the two, for the coordinator, the monitor and the command. It is internal: it may change in
//! any release.

pub mod knowledge;
pub mod routes;

use std::hash::{DefaultHasher, Hash, Hasher};

use freshness_synth::graph::Graph;
use freshness_synth::placement::Placement;
use freshness_synth::robot::{self, Kind, NamedChain};
use freshness_synth::usual::Usual;
use freshness_synth::verify::{TaskTiming, UNBOUNDED};
use freshness_synth::{Cadence, EdgeId, Robot, Span, System, TaskId, Time, Trigger};
use freshness_wire::{Chain, CpuShare, Input, Schedule, Task, TaskKind, Via};
use knowledge::Knowledge;

/// The tasks, edges and chains of a robot, with nothing gated. That is enough to measure it.
pub fn ungated(robot: &Robot) -> Schedule {
    let (system, graph) = (&robot.system, Graph::of(robot));
    let mut tasks: Vec<Task> = (0..system.tasks.len()).map(|id| ungated_task(robot, id)).collect();
    for (id, edge) in system.edges.iter().enumerate() {
        let outputs = &mut tasks[edge.from].outputs;
        if let Some(topic) = &edge.topic
            && robot.vias[id] != robot::Via::Service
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
            via: match robot.vias[id] {
                robot::Via::Topic => Via::Topic,
                robot::Via::Memory => Via::Memory,
                robot::Via::Tf => Via::Tf,
                robot::Via::Service => Via::Service,
            },
            frames: robot.frames[id].clone(),
            ..Input::default()
        });
    }
    let chains = robot.chains.iter().map(|named| chain(robot, &named.edges, Some(named))).collect();
    Schedule { clock_error: system.clock_error, tasks, chains, ..Schedule::default() }
}

fn topic_of(system: &System, edge: EdgeId) -> String {
    system.edges[edge].topic.clone().unwrap_or_default()
}

/// The chains that a system file names, and then its other [routes], each with a name of its own.
pub fn measured_chains(robot: &Robot, knowledge: &Knowledge) -> Vec<Chain> {
    chains_along(robot, &routes::of_file(robot, knowledge))
}

/// The paths of the named chains must come first, as in [`routes::of_file`].
pub fn chains_along(robot: &Robot, paths: &[routes::Path]) -> Vec<Chain> {
    let along =
        |(position, path): (usize, &routes::Path)| chain(robot, path, robot.chains.get(position));
    let mut chains: Vec<Chain> = paths.iter().enumerate().map(along).collect();
    let names: Vec<String> = chains.iter().map(|chain| chain.name.clone()).collect();
    let tasks: Vec<Vec<&str>> =
        chains.iter().map(|chain| chain.tasks.iter().map(String::as_str).collect()).collect();
    let unique = routes::tell_apart(&names, &tasks);
    for (chain, name) in chains.iter_mut().zip(unique).skip(robot.chains.len()) {
        chain.name = name;
    }
    chains
}

/// A path that is no named chain is named by its ends, and has no bound.
fn chain(robot: &Robot, path: &[EdgeId], named: Option<&NamedChain>) -> Chain {
    let system = &robot.system;
    let tf = if robot.vias[path[0]] == robot::Via::Tf { "tf of " } else { "" };
    let tasks: Vec<String> =
        system.tasks_along(path).map(|id| system.tasks[id].name.clone()).collect();
    let by_its_ends = || format!("{tf}{} to {}", tasks[0], tasks[tasks.len() - 1]);
    Chain {
        name: named.map_or_else(by_its_ends, |named| named.name.clone()),
        topics: path.iter().map(|&edge| topic_of(system, edge)).collect(),
        max_age: named.map_or(Span::ZERO, |named| named.max_age),
        tasks,
    }
}

fn ungated_task(robot: &Robot, id: TaskId) -> Task {
    let (system, details) = (&robot.system, &robot.details[id]);
    let task = &system.tasks[id];
    let joined = if robot.is_join(id) { robot.trigger_edges(id) } else { &[] };
    Task {
        node: task.node.clone(),
        host: system.host(task.host).map(|host| host.name.clone()).unwrap_or_default(),
        trigger_topic: match &task.trigger {
            Trigger::Timer => None,
            Trigger::Data { topic, .. } => Some(topic.clone().unwrap_or_default()),
        },
        gated: false,
        period_is_derived: task.period_is_derived,
        wcet: task.wcet,
        bcet: task.bcet,
        outputs: task.output.iter().cloned().collect(),
        kind: match details.kind {
            Kind::Device { .. } => TaskKind::Device,
            Kind::Loop => TaskKind::Loop,
            _ => TaskKind::Callback,
        },
        join_topics: joined.iter().map(|&edge| topic_of(system, edge)).collect(),
        typical: details.typical,
        is_intermittent: details.is_intermittent,
        executor: robot.executors[details.executor].clone(),
        ..Task::timer(&task.name, Cadence::fixed(task.period, Span::ZERO, task.period))
    }
}

/// The same, with each task's releases and what its consumers should wait for.
pub fn gated(
    robot: &Robot,
    verified: &freshness_synth::Schedule,
    placement: &Placement,
) -> Schedule {
    let system = &robot.system;
    let mut schedule = ungated(robot);
    schedule.gating = true;
    schedule.needs_preemption = verified.needs_preemption();
    schedule.best_effort = !verified.is_guaranteed();

    let timings = &verified.analysis_as_run().timing.tasks;
    // For each task, from a release of its cadence to the last instant at which the job may finish.
    let mut responses = Vec::new();
    for (id, task) in schedule.tasks.iter_mut().enumerate() {
        let cores = system.cores_of(system.tasks[id].host) as u16;
        task.cpus = placement.cores[id].map(|core| CpuShare { part: core as u16, of: cores });
        task.levels = placement.levels[id].clone();
        task.gated = verified.keeps_slots(id);
        task.max_wait = verified.wait_limit(id).or(robot.details[id].max_wait);
        task.cadence = verified.timetable()[id].clone();
        let device = verified.device_of(robot, id);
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
    let usual = Usual::new(robot, verified);
    let mut inputs_done = vec![0; system.tasks.len()];
    for (id, edge) in system.edges.iter().enumerate() {
        let input = &mut schedule.tasks[edge.to].inputs[inputs_done[edge.to]];
        inputs_done[edge.to] += 1;
        let settle = match verified.wait_limit(edge.to) {
            Some(_) => usual.shortest_response(edge.from) + robot.usual_delivery(id),
            None => responses[edge.from] + system.delivery(edge),
        };
        let is_in_phase = match verified.device_of(robot, edge.to) {
            Some(device) => verified.device_of(robot, edge.from) == Some(device),
            None => verified.is_in_ros_time(edge.from),
        };
        input.awaited = is_in_phase && input.via != Via::Service && settle < Span::LIMIT;
        input.settle = settle.min(Span::LIMIT);
        input.worst_age = verified.worst_age(id);
    }
    schedule
}

/// A schedule that only moves each timer which `gated` moves, to a phase that `phase_within` draws from
/// its period. Tied tasks stay together, since a consumer may pair their samples by stamp.
pub fn scattered(
    robot: &Robot,
    gated: &Schedule,
    mut phase_within: impl FnMut(Span) -> Span,
) -> Schedule {
    let tasks = &robot.system.tasks;
    let phases: Vec<Span> = tasks.iter().map(|task| phase_within(task.period)).collect();
    let mut schedule = Schedule { gating: true, best_effort: true, ..ungated(robot) };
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
        let robot: Robot = system.parse().unwrap();
        let found = best_effort(&robot, Options::default(), &mut |_| {});
        let planned = gated(&robot, &found, &Placement::new(&robot.system, &found));
        let mut phases = (1..).map(Span::millis);
        let schedule = scattered(&robot, &planned, |_| phases.next().unwrap());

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
