//! From bounds on jobs to bounds on the age of what they read.

use super::bounds::{JobBounds, TaskTiming, Timing};
use crate::graph::Graph;
use crate::{EdgeId, Release, Span, System, Time};

/// Which sample a job reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// The newest that has arrived when it starts.
    Newest,
    /// Logical Execution Time: the newest whose period had ended at its release.
    AtPeriodBoundary,
}

/// A consumer's job, and the oldest sample that it may read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Read {
    pub consumer_job: i64,
    pub producer_job: i64,
    pub age: Span,
}

/// The bound on one edge.
#[derive(Clone, Debug, Default)]
pub struct EdgeAge {
    /// No job exceeds this.
    pub worst: Span,
    /// One for each of the consumer's jobs in a cycle; none if the two tasks' phase is unknown.
    pub reads: Vec<Read>,
}

/// The path along which the oldest sample reaches an actuator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// From the sensor to the actuator.
    pub edges: Vec<EdgeId>,
    /// The actuator's finish minus the sensor's.
    pub age: Span,
}

pub(crate) fn edge_age(system: &System, timing: &Timing, id: EdgeId, reading: Reading) -> EdgeAge {
    let edge = &system.edges[id];
    let (producer, consumer) = (&timing.tasks[edge.from], &timing.tasks[edge.to]);
    if system.tasks[edge.to].release == Release::OnArrival(id) {
        return EdgeAge { worst: edge.latency + consumer.response(), reads: Vec::new() };
    }
    let readable = |job: i64| {
        let arrival = producer.job(job).latest_finish + system.delivery(edge);
        match reading {
            Reading::Newest => arrival,
            Reading::AtPeriodBoundary => arrival.max(producer.job(job + 1).release),
        }
    };
    let reads_at = |job: &JobBounds| match reading {
        Reading::Newest => job.earliest_start,
        Reading::AtPeriodBoundary => job.release,
    };
    if producer.group != consumer.group {
        // At the worst phase, the consumer reads just before a sample becomes readable.
        let gaps = (0..producer.jobs.len() as i64)
            .map(|job| readable(job + 1) - producer.job(job).earliest_finish);
        let holds = consumer.most(|job| job.latest_finish - reads_at(job));
        let worst = gaps.max().unwrap_or_default() + producer.jitter + holds;
        return EdgeAge { worst, reads: Vec::new() };
    }
    let period = system.tasks[edge.from].period;
    let read = |(job, consumer_job): (&JobBounds, i64)| {
        let producer_job = newest(readable, period, reads_at(job));
        let age =
            job.latest_finish - producer.job(producer_job).earliest_finish + system.skew(edge);
        Read { consumer_job, producer_job, age }
    };
    let reads: Vec<Read> = consumer.jobs.iter().zip(0..).map(read).collect();
    EdgeAge { worst: reads.iter().map(|read| read.age).max().unwrap_or_default(), reads }
}

/// The last job that is readable at `time`.
fn newest(readable: impl Fn(i64) -> Time, period: Span, time: Time) -> i64 {
    let mut job = (time - readable(0)).div_floor(period);
    while readable(job) > time {
        job -= 1;
    }
    while readable(job + 1) <= time {
        job += 1;
    }
    job
}

/// A subscription runs only on a new sample. This is by how much one may come so early that
/// the job before takes it; where it is positive, a job may be lost.
pub(super) fn starvation(system: &System, timing: &Timing, id: EdgeId, age: &EdgeAge) -> Span {
    let edge = &system.edges[id];
    let (producer, consumer) = (&timing.tasks[edge.from], &timing.tasks[edge.to]);
    let task = &system.tasks[edge.to];
    if task.trigger_edge() != Some(id) || !task.is_gated() {
        return Span::ZERO;
    }
    let previous_start = |job: i64| consumer.job(job - 1).latest_finish - task.wcet;
    let overlap = if age.reads.is_empty() {
        let jobs = 0..consumer.jobs.len() as i64;
        jobs.map(|job| previous_start(job) - (consumer.job(job).latest_finish - age.worst)).max()
    } else {
        let overlap = |it: &Read| {
            previous_start(it.consumer_job) - producer.job(it.producer_job).earliest_finish
                + system.skew(edge)
        };
        age.reads.iter().map(overlap).max()
    };
    (overlap.unwrap_or_default() + Span::TICK).max(Span::ZERO)
}

/// For one job: how long before its latest finish a sensor's job may have finished, and by
/// way of which edge and which job of that edge's producer.
#[derive(Clone, Copy)]
struct Origin {
    age: Span,
    via: Option<(EdgeId, usize)>,
}

pub(super) fn chains(system: &System, timing: &Timing, ages: &[EdgeAge]) -> Vec<Chain> {
    let graph = Graph::new(system);
    let own = |task: &TaskTiming| {
        let origin =
            |job: &JobBounds| Origin { age: job.latest_finish - job.earliest_finish, via: None };
        task.jobs.iter().map(origin).collect()
    };
    let mut origins: Vec<Vec<Origin>> = timing.tasks.iter().map(own).collect();
    let oldest =
        |origins: &[Origin]| (0..origins.len()).max_by_key(|&job| origins[job].age).unwrap_or(0);
    for &task in &graph.order {
        for &id in &graph.inputs[task] {
            let from = system.edges[id].from;
            let (producer, any_phase) = (&timing.tasks[from], oldest(&origins[from]));
            for (index, job) in timing.tasks[task].jobs.iter().enumerate() {
                let (source, age) = match ages[id].reads.get(index) {
                    Some(read) => {
                        let source =
                            read.producer_job.rem_euclid(producer.jobs.len() as i64) as usize;
                        let hop = job.latest_finish - producer.job(read.producer_job).latest_finish;
                        (source, hop + system.skew(&system.edges[id]) + origins[from][source].age)
                    }
                    None if graph.inputs[from].is_empty() => (any_phase, ages[id].worst),
                    None => (any_phase, ages[id].worst + origins[from][any_phase].age),
                };
                let origin = &mut origins[task][index];
                if origin.via.is_none() || age > origin.age {
                    *origin = Origin { age, via: Some((id, source)) };
                }
            }
        }
    }
    let chain = |actuator: usize| {
        let end = origins[actuator][oldest(&origins[actuator])];
        let back = |&(edge, job): &(EdgeId, usize)| origins[system.edges[edge].from][job].via;
        let mut edges: Vec<EdgeId> =
            std::iter::successors(end.via, back).map(|(edge, _)| edge).collect();
        edges.reverse();
        Chain { edges, age: end.age }
    };
    graph.actuators().map(chain).collect()
}
