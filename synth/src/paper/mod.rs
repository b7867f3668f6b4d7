//! The method of Hoffmann and Fröhlich, "Ensuring Data Freshness in Multi-Rate Task Chains
//! Scheduling", with the repairs that docs/method.md lists. Each part has its own module.

pub mod anchors;
pub mod chains;
pub mod consensus;
pub mod deadlines;
pub mod decomposition;
pub mod demand;
pub mod ordering;
pub mod periods;
pub mod phase_shift;
pub mod samples;

use crate::graph::Graph;
use crate::{Cadence, Slot, Span, System, TaskId, Timetable};

/// The paper's offsets and deadlines. They may well break a bound: the verifier decides.
pub fn propose(system: &System) -> Timetable {
    let graph = Graph::new(system);
    let order = (system.all_cores() == 1).then(|| ordering::by_freshness(system, &graph));
    let mut offsets = match &order {
        Some(order) => ordering::offsets(system, &graph, order),
        None => anchors::offsets(system, &graph),
    };

    let mut undecided = Vec::new();
    for &task in graph.order.iter().rev().filter(|&&task| graph.outputs[task].len() > 1) {
        if !phase_shift::place_shared(system, &graph, task, &mut offsets) {
            undecided.push(task);
        }
    }
    obey_the_user(system, &mut offsets);

    let deadlines = deadlines::effective(system, &graph, order.as_deref(), &offsets);
    let fixed = |(task, spec): (TaskId, &crate::Task)| {
        Cadence::fixed(spec.period, offsets[task], deadlines[task])
    };
    let mut timetable: Timetable = system.tasks.iter().enumerate().map(fixed).collect();
    for task in undecided.into_iter().filter(|&task| is_free(system, task)) {
        if let Some(slots) = decomposition::offsets(system, &graph, task, &offsets) {
            let slot = |offset| Slot { offset, deadline: offset + system.cost(task) };
            timetable[task].slots = slots.into_iter().map(slot).collect();
        }
    }
    for (task, cadence) in timetable.iter_mut().enumerate() {
        if cadence.slots.iter().any(|slot| slot.offset < Span::ZERO) && is_free(system, task) {
            cadence.normalise();
        }
    }
    timetable
}

fn is_free(system: &System, task: TaskId) -> bool {
    let spec = &system.tasks[task];
    let is_tied = spec.tied_to.is_some() || system.tasks.iter().any(|it| it.tied_to == Some(task));
    spec.pinned_offset.is_none() && !is_tied
}

/// The paper knows no pins or ties, so they simply overrule it.
fn obey_the_user(system: &System, offsets: &mut [Span]) {
    for (task, spec) in system.tasks.iter().enumerate() {
        if offsets[task] < Span::ZERO {
            offsets[task] = offsets[task].modulo(spec.period);
        }
        offsets[task] = spec.pinned_offset.unwrap_or(offsets[task]);
    }
    for task in 0..offsets.len() {
        offsets[task] = offsets[system.leader(task)];
    }
}
