//! Builds the schedule that gates and the monitor follow, from a system file and its offsets.
//!
//! Synthesis knows nothing of nodes at run time, and a gate knows nothing of synthesis. This crate
//! joins the two, for the coordinator and the monitor. It is internal: it may change in any release.

use std::hash::{DefaultHasher, Hash, Hasher};

use freshness_gate::{CpuShare, Input, Schedule, Task};
use freshness_synth::placement::Placement;
use freshness_synth::verify::TaskTiming;
use freshness_synth::{Cadence, Span, System, Time, Trigger};

/// The tasks and edges of a system, with nothing gated. That is enough to measure it.
pub fn ungated(system: &System) -> Schedule {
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
            topic: edge.topic.clone().unwrap_or_default(),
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
pub fn gated(
    system: &System,
    verified: &freshness_synth::Schedule,
    placement: &Placement,
) -> Schedule {
    let mut schedule = ungated(system);
    schedule.gating = true;
    schedule.needs_preemption = verified.needs_preemption();

    let timings = &verified.analysis_as_run().timing.tasks;
    // For each task, from a release of its cadence to the last instant at which the job may finish.
    let mut responses = Vec::new();
    for (id, task) in schedule.tasks.iter_mut().enumerate() {
        let cores = system.cores_of(system.tasks[id].host) as u16;
        task.cpus = placement.cores[id].map(|core| CpuShare { part: core as u16, of: cores });
        task.levels = placement.levels[id].clone();
        if verified.is_early(id) {
            let job = timings[id].job(0);
            task.cadence = earliest_starts(&timings[id], task.cadence.period);
            responses.push(job.latest_finish - job.earliest_start);
        } else {
            task.gated = system.tasks[id].is_gated();
            task.cadence = verified.timetable()[id].clone();
            responses.push(timings[id].response());
        }
    }

    // A task's inputs are in the order of the system's edges.
    let mut inputs_done = vec![0; system.tasks.len()];
    for (id, edge) in system.edges.iter().enumerate() {
        let input = &mut schedule.tasks[edge.to].inputs[inputs_done[edge.to]];
        inputs_done[edge.to] += 1;
        input.awaited = system.tasks[edge.from].is_gated();
        input.settle = responses[edge.from] + system.delivery(edge);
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
