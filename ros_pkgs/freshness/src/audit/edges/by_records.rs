//! An edge's ages from job records: from its producer's finish to its consumer's.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use freshness_schedule_builder::ungated;
use freshness_synth::{EdgeId, System};
use freshness_time::{Span, Time};
use freshness_trace::origin::{Reading, is_one_cycle};
use freshness_trace::{Link, Observations, Observed};
use freshness_wire::binding::bind_node;
use freshness_wire::{CallbackKind, Header, Job, Sample, Schedule};

use super::{Measured, has_other_publisher, unobserved};
use crate::audit::findings::Edge;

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
    pub fn new(system: &System) -> Self {
        let edges = system.edges.iter().map(|_| Recorded::default()).collect();
        Self { system: system.clone(), schedule: ungated(system), edges }
    }

    pub fn measure(&mut self, observations: &Observations) {
        let tasks = self.jobs_by_task(observations);
        for (edge, recorded) in self.system.edges.iter().zip(&mut self.edges) {
            let (producer, Some(consumer)) = (tasks.get(&edge.from), tasks.get(&edge.to)) else {
                continue;
            };
            let topic = edge.topic.as_deref().unwrap_or_default();
            if topic.is_empty()
                && !producer.is_some_and(|producer| producer.shares_process(consumer))
            {
                continue;
            }
            recorded.measured.note_idle(idle_times(&self.schedule, &tasks, edge.to));
            let mut link = producer.map(|producer| Link::new(producer, topic, consumer));
            let is_only_publisher = !has_other_publisher(&self.system, topic, edge.from);
            let period = self.system.tasks[edge.from].period;
            for job in consumer.whole_jobs().filter(|job| consumer.is_new(job)) {
                let of_anyone = || {
                    let sample = only_sample(job, topic).filter(|_| is_only_publisher)?;
                    Some(Reading { sample: sample.clone(), job: None })
                };
                let Some(reading) =
                    link.as_mut().and_then(|link| link.read(job)).or_else(of_anyone)
                else {
                    recorded.measured.add_without_sample(job.system_finish);
                    continue;
                };
                let made = producer.zip(reading.job).and_then(|(producer, position)| {
                    let is_callback = producer.kind == CallbackKind::Callback;
                    Some(&producer.jobs[position])
                        .filter(|made| is_one_cycle(made, is_callback, period))
                });
                let (sent, read) = (reading.sample.published, job.system_start);
                let is_of_idle_time =
                    recorded.measured.idle.iter().any(|idle| sent < idle.end && read > idle.start);
                // A source timestamp says nothing of simulated time.
                if !is_of_idle_time && (made.is_some() || !observations.is_simulated) {
                    recorded.add(job, &reading.sample, made, edge.max_age);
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
        let mut by_task: BTreeMap<usize, Observed> = BTreeMap::new();
        for ((name, instance), node) in &observations.nodes {
            let is_its = |seen: &&Observed| (&seen.node, seen.instance) == (name, *instance);
            let seen: Vec<&Observed> = observations.callbacks.values().filter(is_its).collect();
            let callbacks = seen.iter().map(|seen| seen.as_callback()).collect();
            let bound = bind_node(&Header { callbacks, ..node.clone() }, &self.schedule);
            for (seen, id) in seen.into_iter().zip(bound).filter_map(|(seen, id)| Some((seen, id?)))
            {
                by_task
                    .entry(id)
                    .and_modify(|task| task.merge(seen))
                    .or_insert_with(|| seen.clone());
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

/// When an intermittent task did not exist, which is this one or comes before it.
fn idle_times(
    schedule: &Schedule,
    tasks: &BTreeMap<usize, Observed>,
    last: usize,
) -> Vec<Range<Time>> {
    let (mut before, mut open) = (BTreeSet::new(), vec![last]);
    while let Some(task) = open.pop() {
        if before.insert(task) {
            let inputs = schedule.tasks[task].inputs.iter().filter(|input| !input.is_feedback);
            let position =
                |name: &String| schedule.tasks.iter().position(|task| task.name == *name);
            open.extend(inputs.filter_map(|input| position(&input.producer)));
        }
    }
    before.retain(|&task| schedule.tasks[task].is_intermittent);
    before.iter().filter_map(|task| tasks.get(task)).flat_map(Observed::idle_times).collect()
}

/// The sample that a job read on a topic, if its node has heard just one publisher there.
fn only_sample<'a>(job: &'a Job, topic: &str) -> Option<&'a Sample> {
    let mut samples = job.inputs.iter().filter(|sample| *sample.topic == *topic);
    samples.next().filter(|_| samples.next().is_none())
}
