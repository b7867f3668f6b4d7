//! Hyperperiod decomposition: an offset for each job of a shared producer.

use super::anchors::just_in_time;
use super::samples;
use crate::chains::Graph;
use crate::{Cadence, MAX_JOBS_PER_HYPERPERIOD, Span, System, TaskId};

/// One offset for each job in the consumers' hyperperiod. Each job is released just in time for
/// the first consumer job that it serves; one that serves none keeps the static offset.
pub fn offsets(
    system: &System,
    graph: &Graph,
    shared: TaskId,
    offsets: &[Span],
) -> Option<Vec<Span>> {
    let period = system.tasks[shared].period;
    let edges = || graph.outputs[shared].iter().map(|&id| &system.edges[id]);
    let hyperperiod =
        edges().try_fold(period, |lcm, edge| lcm.lcm(system.tasks[edge.to].period))?;
    let count = hyperperiod.div_floor(period);
    if !(2..=Cadence::MAX_SLOTS as i64).contains(&count) {
        return None;
    }
    let mut slots: Vec<Option<Span>> = vec![None; count as usize];
    for edge in edges() {
        let consumer_period = system.tasks[edge.to].period;
        let jobs = hyperperiod.div_floor(consumer_period);
        if jobs > MAX_JOBS_PER_HYPERPERIOD {
            return None;
        }
        for job in 0..jobs {
            let served_by = samples::consumed(system, edge, offsets, job);
            let latest =
                just_in_time(system, edge, offsets) + consumer_period * job - period * served_by;
            let slot = &mut slots[served_by.rem_euclid(count) as usize];
            *slot = Some(slot.map_or(latest, |other| other.min(latest)));
        }
    }
    let mut slots: Vec<Span> =
        slots.into_iter().map(|slot| slot.unwrap_or(offsets[shared])).collect();
    // A job that moved late must still end before the next one's release. Twice, to wrap around.
    for job in (0..slots.len()).rev().cycle().take(2 * slots.len()) {
        slots[job] = slots[job].min(slots[(job + 1) % slots.len()] + period - system.cost(shared));
    }
    Some(slots)
}
