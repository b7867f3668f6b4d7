//! Which sample a job consumes, and how old it is, when nothing disturbs either task.

use crate::{Edge, Span, System};

/// The paper's n(k), with jobs counted from 0: the producer's job that consumer job `job` reads.
pub fn consumed(system: &System, edge: &Edge, offsets: &[Span], job: i64) -> i64 {
    let start = system.tasks[edge.to].period * job + offsets[edge.to];
    let first_arrival = offsets[edge.from] + system.cost(edge.from) + system.delivery(edge);
    (start - first_arrival).div_floor(system.tasks[edge.from].period)
}

/// That job's finish minus the earliest finish of the job that it reads.
pub fn age(system: &System, edge: &Edge, offsets: &[Span], job: i64) -> Span {
    let (producer, consumer) = (&system.tasks[edge.from], &system.tasks[edge.to]);
    let produced =
        producer.period * consumed(system, edge, offsets, job) + offsets[edge.from] + producer.bcet;
    consumer.period * job + offsets[edge.to] + system.cost(edge.to) - produced
}
