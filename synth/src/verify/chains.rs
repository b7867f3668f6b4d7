//! Sensor-to-actuator ages: how old a sensor's sample can be when an actuator has acted on it.
//!
//! Fresh edges can still carry an old sample, since an edge's age starts anew at each task. So
//! each job is traced back to its oldest sensor sample, producers first. Feedback is left out.

use super::ages::EdgeAge;
use super::bounds::UNBOUNDED;
use super::bounds::{JobBounds, TaskTiming, Timing};
use crate::chains::Graph;
use crate::{EdgeId, Span, System};

/// The path along which the oldest sample reaches an actuator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// From the sensor to the actuator.
    pub edges: Vec<EdgeId>,
    /// The actuator's finish minus the sensor's.
    pub age: Span,
}

/// Where the oldest data that one job works on has come from.
#[derive(Clone, Copy)]
struct Origin {
    /// How long before the job's latest finish a sensor's job may have finished.
    age: Span,
    /// The edge that brought it, and the job of that edge's producer. A sensor has none.
    via: Option<(EdgeId, usize)>,
}

/// The worst chain into each actuator.
pub(super) fn chains(
    system: &System,
    graph: &Graph,
    timing: &Timing,
    ages: &[EdgeAge],
) -> Vec<Chain> {
    let origins = origins(system, graph, timing, ages);
    let chain = |actuator: usize| {
        let end = origins[actuator][oldest(&origins[actuator])];
        let back = |&(edge, job): &(EdgeId, usize)| origins[system.edges[edge].from][job].via;
        let mut edges: Vec<EdgeId> =
            std::iter::successors(end.via, back).map(|(edge, _)| edge).collect();
        edges.reverse();
        Chain { edges, age: end.age.min(UNBOUNDED) }
    };
    graph.actuators().map(chain).collect()
}

/// For each task, the origin of each of its jobs.
fn origins(system: &System, graph: &Graph, timing: &Timing, ages: &[EdgeAge]) -> Vec<Vec<Origin>> {
    let mut origins: Vec<Vec<Origin>> = timing.tasks.iter().map(as_sensor).collect();
    for &task in &graph.order {
        for &id in &graph.inputs[task] {
            let edge = &system.edges[id];
            let producer = &timing.tasks[edge.from];
            let is_from_sensor = graph.inputs[edge.from].is_empty();
            let worst_source = oldest(&origins[edge.from]);
            for (index, job) in timing.tasks[task].jobs.iter().enumerate() {
                let sources = &origins[edge.from];
                let (source, age) = match ages[id].reads.get(index) {
                    Some(read) => {
                        let source = read.producer_job.rem_euclid(sources.len() as i64) as usize;
                        let hop = job.latest_finish - producer.job(read.producer_job).latest_finish;
                        (source, hop + system.skew(edge) + sources[source].age)
                    }
                    // The phase is unknown, so any job of the producer may be the one that is read.
                    None if is_from_sensor => (worst_source, ages[id].worst),
                    None => (worst_source, ages[id].worst + sources[worst_source].age),
                };
                let origin = &mut origins[task][index];
                if origin.via.is_none() || age > origin.age {
                    *origin = Origin { age, via: Some((id, source)) };
                }
            }
        }
    }
    origins
}

/// The origins of a task's jobs if it reads nothing.
fn as_sensor(task: &TaskTiming) -> Vec<Origin> {
    let own = |job: &JobBounds| Origin { age: job.latest_finish - job.earliest_finish, via: None };
    task.jobs.iter().map(own).collect()
}

/// The job whose origin is oldest.
fn oldest(origins: &[Origin]) -> usize {
    (0..origins.len()).max_by_key(|&job| origins[job].age).unwrap_or(0)
}
