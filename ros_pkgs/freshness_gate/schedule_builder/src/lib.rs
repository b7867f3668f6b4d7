//! Builds the schedule that gates and the monitor follow, from a system file and its offsets.
//!
//! Synthesis knows nothing of nodes at run time, and a gate knows nothing of synthesis. This crate
//! joins the two, for the coordinator and the monitor. It is internal: it may change in any release.

use std::hash::{DefaultHasher, Hash, Hasher};

use freshness_gate::{CpuShare, Input, Schedule, Task};
use freshness_synth::placement::Placement;
use freshness_synth::usual::Usual;
use freshness_synth::verify::TaskTiming;
use freshness_synth::{Cadence, Robot, Span, System, Time, Trigger};

/// The tasks and edges of a robot, with nothing gated. That is enough to measure it.
///
/// A join's work is in whichever of its callbacks comes last, and a gate knows just one of them.
/// Its inputs would read too young, so they get no topic, and are not measured.
pub fn ungated(robot: &Robot) -> Schedule {
    let system = &robot.system;
    let mut tasks: Vec<Task> = system.tasks.iter().map(|task| ungated_task(system, task)).collect();
    for edge in &system.edges {
        let outputs = &mut tasks[edge.from].outputs;
        if let Some(topic) = &edge.topic
            && !outputs.contains(topic)
        {
            outputs.push(topic.clone());
        }
        tasks[edge.to].inputs.push(Input {
            producer: system.tasks[edge.from].name.clone(),
            topic: edge.topic.clone().filter(|_| !robot.is_join(edge.to)).unwrap_or_default(),
            latency: edge.latency,
            max_age: edge.max_age,
            ..Input::default()
        });
    }
    Schedule { clock_error: system.clock_error, tasks, ..Schedule::default() }
}

fn ungated_task(system: &System, task: &freshness_synth::Task) -> Task {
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
        ..Task::timer(&task.name, Cadence::fixed(task.period, Span::ZERO, task.period))
    }
}

/// The same, with each task's releases and what its consumers should wait for.
///
/// Gates follow no device, so `robot` must come from [`Robot::without_following`].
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
        if !task.gated && verified.is_in_ros_time(id) {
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
        input.awaited = verified.is_in_ros_time(edge.from) && settle < Span::LIMIT;
        input.settle = settle.min(Span::LIMIT);
        input.worst_age = verified.worst_age(id);
    }
    schedule
}

/// A subscription that runs on arrival has no releases. Its consumers count from these instead.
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
