//! An edge's ages from job records: from its producer's finish to its consumer's.

use std::collections::BTreeMap;

use freshness_schedule_builder::ungated;
use freshness_synth::{EdgeId, Robot, System};
use freshness_time::{Span, Time};
use freshness_wire::binding::bind;
use freshness_wire::{Callback, Job, Sample, Schedule, Task};

use super::{Measured, has_other_publisher, unobserved};
use crate::audit::findings::Edge;
use crate::learn::{Observations, Observed};
use crate::reaction::Link;

pub struct ByRecords {
    system: System,
    schedule: Schedule,
    edges: Vec<Recorded>,
}

#[derive(Default)]
struct Recorded {
    measured: Measured,
    /// How many ages start at the producer's finish. The others start as it published.
    exact: u64,
    /// Why some of the consumer's jobs have no age.
    cause: Option<&'static str>,
}

impl Recorded {
    /// The `job` has read the `sample`, which the producer's job has `made`, if there is a record of that.
    fn add(&mut self, job: &Job, sample: &Sample, made: Option<&Job>, bound: Span) {
        if let Some(cause) = job.observation.cause() {
            self.cause = Some(cause);
            return;
        }
        let age = match made {
            Some(made) => job.finish - made.finish,
            None => job.system_finish - sample.published,
        };
        self.exact += u64::from(made.is_some());
        self.measured.skew = self.measured.skew.max(sample.published - sample.received);
        self.measured.add(age, bound, job.system_finish);
    }
}

impl ByRecords {
    pub fn new(robot: &Robot) -> Self {
        let edges = robot.system.edges.iter().map(|_| Recorded::default()).collect();
        Self { system: robot.system.clone(), schedule: ungated(robot), edges }
    }

    pub fn measure(&mut self, observations: &Observations) {
        let tasks = self.jobs_by_task(observations);
        for (edge, recorded) in self.system.edges.iter().zip(&mut self.edges) {
            let (Some(topic), Some(consumer)) = (&edge.topic, tasks.get(&edge.to)) else {
                continue;
            };
            let link = tasks.get(&edge.from).map(|producer| Link::new(producer, topic, consumer));
            let is_only_publisher = !has_other_publisher(&self.system, topic, edge.from);
            let sample_of = |job| {
                let of_the_producer = link.as_ref().and_then(|link| link.sample(job));
                of_the_producer.or_else(|| only_sample(job, topic).filter(|_| is_only_publisher))
            };
            let counts = |run: &&Job| consumer.is_job(run) && consumer.is_new(run);
            for job in consumer.jobs.iter().filter(counts) {
                let Some(sample) = sample_of(job) else {
                    recorded.measured.add_without_sample(job.system_finish);
                    continue;
                };
                let made = link.as_ref().and_then(|link| link.job_around(sample));
                // A source timestamp says nothing of simulated time.
                if made.is_some() || !observations.is_simulated {
                    recorded.add(job, sample, made, edge.max_age);
                }
            }
        }
    }

    /// A job whose record was lost may have been stale.
    pub fn see_losses(&mut self, has_lost_records: impl Fn(&str) -> bool) {
        for (edge, recorded) in self.system.edges.iter().zip(&mut self.edges) {
            if has_lost_records(&self.system.tasks[edge.to].node) {
                recorded.cause.get_or_insert("is in a node some of whose job records were lost");
            }
        }
    }

    /// Callbacks are matched with tasks as the gates do it, so the robot need not have had a schedule.
    fn jobs_by_task(&self, observations: &Observations) -> BTreeMap<usize, Observed> {
        let mut by_node: BTreeMap<&str, Vec<&Observed>> = BTreeMap::new();
        for seen in observations.callbacks.values() {
            by_node.entry(&seen.node).or_default().push(seen);
        }
        let mut by_task: BTreeMap<usize, Observed> = BTreeMap::new();
        for (node, seen) in by_node {
            let of_node =
                self.schedule.tasks.iter().enumerate().filter(|(_, task)| task.node == node);
            let (ids, tasks): (Vec<usize>, Vec<&Task>) = of_node.unzip();
            let callbacks: Vec<Callback> = seen.iter().map(|seen| as_callback(seen)).collect();
            let bound = bind(&tasks, &callbacks.iter().collect::<Vec<_>>());
            for (seen, position) in seen.into_iter().zip(bound) {
                if let Some(position) = position {
                    by_task
                        .entry(ids[position])
                        .and_modify(|task| task.merge(seen))
                        .or_insert_with(|| seen.clone());
                }
            }
        }
        by_task
    }

    /// Nothing if the records say nothing of the edge. `end` is when they end.
    pub fn finding(&self, id: EdgeId, end: Time) -> Option<Edge> {
        let Recorded { measured, exact, cause } = &self.edges[id];
        // The jobs that were not measured may have been stale.
        if let Some(cause) = cause.filter(|_| measured.violations == 0) {
            let consumer = &self.system.tasks[self.system.edges[id].to].name;
            return Some(unobserved(&self.system, id, format!("{consumer} {cause}")));
        }
        let start = if exact * 2 > measured.ages.count {
            "the producer's finish"
        } else {
            "the instant of publishing"
        };
        let method = format!("from {start} to the consumer's finish, by job records");
        (measured.ages.count > 0).then(|| measured.finding(&self.system, id, method, end))
    }
}

/// The sample that a job read on a topic, if its node has heard just one publisher there.
fn only_sample<'a>(job: &'a Job, topic: &str) -> Option<&'a Sample> {
    let mut samples = job.inputs.iter().filter(|sample| *sample.topic == *topic);
    samples.next().filter(|_| samples.next().is_none())
}

fn as_callback(seen: &Observed) -> Callback {
    Callback {
        name: seen.name.clone(),
        topic: seen.topics.first().cloned().unwrap_or_default(),
        period: seen.period,
        outputs: seen.outputs.clone(),
        kind: seen.kind,
    }
}
