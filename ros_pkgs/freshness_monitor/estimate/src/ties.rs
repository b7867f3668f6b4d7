//! Keeps sensors together that a consumer may pair by their stamps.
//!
//! Offsets would otherwise stagger them, and `message_filters` would find no pair. We cannot see a
//! node pair two messages. So we tie the sensors of a join, and any that already run together.

use freshness_synth::{Span, TaskId, Time};
use freshness_trace::spans::{Spans, TYPICAL};

use crate::model::{Model, Task};
use crate::pace::Pace;

/// Two sensors run together if they are nearly always within one part in this of a period.
const TOGETHER: i64 = 40;

pub fn tie_paired_sensors(model: &mut Model) {
    let off_chains = model.tasks_off_chains();
    let is_sensor =
        |id: &TaskId| !off_chains.contains(id) && model.edges.iter().all(|edge| edge.to != *id);
    let sensors: Vec<TaskId> = (0..model.tasks.len()).filter(is_sensor).collect();
    let fed: Vec<Vec<bool>> = sensors.iter().map(|&id| model.reached_from(id, |_| true)).collect();
    let set_off: Vec<Vec<bool>> =
        sensors.iter().map(|&id| model.reached_from(id, |edge| edge.is_trigger)).collect();

    for (second, &id) in sensors.iter().enumerate() {
        let is_paired = |&first: &usize| {
            let (a, b) = (&model.tasks[sensors[first]], &model.tasks[id]);
            let meet = |tasks: &[Vec<bool>]| {
                tasks[first].iter().zip(&tasks[second]).any(|(a, b)| *a && *b)
            };
            let are_followed =
                [a, b].iter().all(|task| matches!(task.pace, Pace::Device { jitter: Some(_) }));
            let are_movable = a.pace.is_movable() && b.pace.is_movable();
            let are_together = || (are_followed || are_movable) && meet(&fed) && run_together(a, b);
            a.period == b.period && ((are_movable && meet(&set_off)) || are_together())
        };
        let leader = (0..second).find(is_paired).map(|first| sensors[first]);
        model.tasks[id].tied_to = leader;
    }
}

fn run_together(a: &Task, b: &Task) -> bool {
    // On a shared thread, one of two timers that are due together starts after the other.
    let instants = |task: &Task| -> Vec<Time> {
        let jobs = task.seen.jobs.iter();
        jobs.map(|job| if task.pace.is_device() { job.finish } else { job.release }).collect()
    };
    let (ours, theirs) = (instants(a), instants(b));
    let distance = |&instant: &Time| {
        let later = theirs.partition_point(|&other| other < instant);
        let around = &theirs[later.checked_sub(1)?..theirs.len().min(later + 1)];
        (around.len() == 2).then(|| (instant - around[0]).min(around[1] - instant))
    };
    let distances: Spans = ours.iter().filter_map(distance).collect();
    let jitter = |task: &Task| match task.pace {
        Pace::Device { jitter } => jitter.unwrap_or_default(),
        _ => Span::ZERO,
    };
    let allowed = (a.period / TOGETHER).max(jitter(a) + jitter(b));
    !distances.is_empty() && distances.percentile(TYPICAL) <= allowed
}
