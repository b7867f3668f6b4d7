//! From a system file and its verified schedule to what the nodes are told.

use std::hash::{DefaultHasher, Hash, Hasher};

use freshness_gate::{CpuShare, Input, Schedule, Task};
use freshness_synth::placement::Placement;
use freshness_synth::{Cadence, Span, System, Time, Trigger};

/// The tasks and edges of a system, with nothing gated. That is enough to measure it.
pub fn ungated(system: &System) -> Schedule {
    let task = |spec: &freshness_synth::Task| Task {
        node: spec.node.clone(),
        host: system.host(spec.host).map(|host| host.name.clone()).unwrap_or_default(),
        trigger_topic: match &spec.trigger {
            Trigger::Timer => None,
            Trigger::Data { topic, .. } => Some(topic.clone().unwrap_or_default()),
        },
        gated: false,
        period_is_derived: spec.period_is_derived,
        wcet: spec.wcet,
        bcet: spec.bcet,
        outputs: spec.output.iter().cloned().collect(),
        ..Task::timer(&spec.name, Cadence::fixed(spec.period, Span::ZERO, spec.period))
    };
    let mut tasks: Vec<Task> = system.tasks.iter().map(task).collect();
    for edge in &system.edges {
        if let Some(topic) =
            edge.topic.as_ref().filter(|&it| !tasks[edge.from].outputs.contains(it))
        {
            tasks[edge.from].outputs.push(topic.clone());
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

/// The same, with each task's releases and what its consumers should wait for.
pub fn gated(
    system: &System,
    verified: &freshness_synth::Schedule,
    placement: &Placement,
) -> Schedule {
    let mut schedule =
        Schedule { gating: true, needs_preemption: verified.needs_preemption(), ..ungated(system) };
    let timings = &verified.analysis_as_run().timing.tasks;
    // From the first instant at which a task may start, to the last at which it may finish.
    let mut reaches = Vec::new();
    for (id, task) in schedule.tasks.iter_mut().enumerate() {
        task.gated = system.tasks[id].is_gated() && !verified.is_early(id);
        task.cadence = verified.timetable()[id].clone();
        task.levels = placement.levels[id].clone();
        let of = system.cores_of(system.tasks[id].host) as u16;
        task.cpus = placement.cores[id].map(|core| CpuShare { part: core as u16, of });
        reaches.push(if verified.is_early(id) {
            let (job, period) = (timings[id].job(0), task.cadence.period);
            let opens = (job.earliest_start - Time::ZERO).modulo(period);
            task.cadence = Cadence::fixed(period, opens, opens + period);
            job.latest_finish - job.earliest_start
        } else {
            timings[id].response()
        });
    }
    let mut seen = vec![0; system.tasks.len()];
    for (id, edge) in system.edges.iter().enumerate() {
        let input = &mut schedule.tasks[edge.to].inputs[seen[edge.to]];
        seen[edge.to] += 1;
        input.awaited = system.tasks[edge.from].is_gated();
        input.settle = reaches[edge.from] + system.delivery(edge);
        input.worst_age = verified.worst_age(id);
    }
    schedule
}

/// Gives a schedule the id of its content, and the instant at which it takes over.
pub fn sealed(schedule: Schedule, effective: Time) -> Schedule {
    let content = Schedule { id: 0, effective: Time::ZERO, ..schedule };
    let mut hasher = DefaultHasher::new();
    content.hash(&mut hasher);
    Schedule { id: hasher.finish().max(1), effective, ..content }
}
