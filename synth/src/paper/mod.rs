//! The method of Hoffmann and Fröhlich, "Ensuring Data Freshness in Multi-Rate Task Chains
//! Scheduling", with the repairs that docs/method.md lists. Each part has its own module.
//! Its derivation of periods serves every method, and so is part of [`System::resolve`].

pub mod anchors;
pub mod chains;
pub mod consensus;
pub mod deadlines;
pub mod decomposition;
pub mod demand;
pub mod ordering;
pub mod phase_shift;
pub mod samples;

use crate::chains::Graph;
use crate::{Cadence, Slot, Span, System, TaskId, Timetable};

/// The paper's offsets and deadlines. They may well break a bound: the verifier decides.
pub fn propose(system: &System) -> Timetable {
    let graph = Graph::new(system);
    let order = (system.all_cores() == 1).then(|| ordering::by_freshness(system, &graph));
    let mut offsets = match &order {
        Some(order) => ordering::offsets(system, &graph, order),
        None => anchors::offsets(system, &graph),
    };

    let mut without_consensus = Vec::new();
    for &task in graph.order.iter().rev().filter(|&&task| graph.outputs[task].len() > 1) {
        let has_consensus = phase_shift::place_shared(system, &graph, task, &mut offsets);
        if !has_consensus {
            without_consensus.push(task);
        }
    }
    apply_pins_and_ties(system, &mut offsets);

    let deadlines = deadlines::effective(system, &graph, order.as_deref(), &offsets);
    let fixed =
        |task: TaskId| Cadence::fixed(system.tasks[task].period, offsets[task], deadlines[task]);
    let mut timetable: Timetable = (0..system.tasks.len()).map(fixed).collect();
    for task in without_consensus.into_iter().filter(|&task| system.is_offset_open(task)) {
        if let Some(slots) = decomposition::offsets(system, &graph, task, &offsets) {
            let slot = |offset| Slot { offset, deadline: offset + system.cost(task) };
            timetable[task].slots = slots.into_iter().map(slot).collect();
        }
    }
    for (task, cadence) in timetable.iter_mut().enumerate() {
        if cadence.slots.iter().any(|slot| slot.offset < Span::ZERO) && system.is_offset_open(task)
        {
            cadence.normalise();
        }
    }
    timetable
}

/// The paper knows no pins or ties, so they simply overrule it.
fn apply_pins_and_ties(system: &System, offsets: &mut [Span]) {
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
