//! What the monitor is told.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use freshness_gate::{Batch, Receipt, Schedule};
use freshness_synth::graph::Graph;
use freshness_time::{Span, Time};
use r2r::freshness_msgs::msg::Violation;

use crate::edge::{Ages, Edge, Recent};
use crate::history::{Past, RECORDS_LAPSE, TaskCounts, TaskHistory, TopicHistory};
use crate::nodes::NodeHistory;
use crate::publishers::Publishers;
use crate::{Method, Moment, Settings, Survey};

const TICKS_KEPT: usize = 50_000;

/// Every edge of a schedule, and all that has been heard of it.
#[derive(Default)]
pub struct Monitor {
    /// May be changed at any time.
    pub settings: Settings,
    pub(crate) schedule: Schedule,
    /// Producers before their consumers.
    pub(crate) order: Vec<usize>,
    pub(crate) tasks: Vec<TaskHistory>,
    pub(crate) edges: Vec<Edge>,
    /// Each task's edges in.
    pub(crate) inputs: Vec<Vec<usize>>,
    pub(crate) is_actuator: Vec<bool>,
    pub(crate) chains: BTreeMap<(usize, usize), Ages>,
    pub(crate) publishers: Publishers,
    pub(crate) nodes: BTreeMap<String, NodeHistory>,
    /// Each simulated time, after the system time of its announcement.
    pub(crate) ticks: VecDeque<(Time, Time)>,
    /// When simulated time last moved, on the steady clock.
    pub(crate) last_tick: Span,
    pub(crate) violations: Vec<Violation>,
    pub(crate) lost_records: u64,
    /// On the system clock: jobs that started before this are not counted.
    pub(crate) counted_from: Time,
    /// The last jump of ROS time, on the system clock. Samples from before it have no age.
    pub(crate) jumped_at: Time,
}

/// Where an edge's measurements can come from.
#[allow(missing_docs)]
pub struct Sources<'a> {
    pub topic: &'a str,
    pub consumer: &'a freshness_gate::Task,
    pub producer_has_records: bool,
    pub consumer_has_records: bool,
    pub has_had_sample: bool,
}

/// A task's name as one part of a topic's.
fn token(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let token: String = words.collect::<Vec<_>>().join("_").chars().take(80).collect();
    if token.starts_with(|c: char| c.is_ascii_alphabetic()) {
        token
    } else {
        format!("task{token}")
    }
}

impl Monitor {
    /// Starts afresh on a schedule that has been validated.
    pub fn watch(&mut self, schedule: Schedule, system_now: Time, now: Moment) {
        let positions: HashMap<&str, usize> =
            schedule.tasks.iter().map(|it| it.name.as_str()).zip(0..).collect();
        let (mut names, mut age_topics) = (HashSet::new(), HashSet::new());
        (self.edges, self.inputs) = (Vec::new(), vec![Vec::new(); schedule.tasks.len()]);
        for (consumer, task) in schedule.tasks.iter().enumerate() {
            for input in &task.inputs {
                let mut name = format!("{} -> {}", input.producer, task.name);
                if !names.insert(name.clone()) {
                    name += &format!(" ({})", input.topic);
                }
                let mut age_topic =
                    format!("/freshness/age/{}/{}", token(&input.producer), token(&task.name));
                if !age_topics.insert(age_topic.clone()) {
                    age_topic += &format!("/edge{}", self.edges.len());
                }
                self.inputs[consumer].push(self.edges.len());
                self.edges.push(Edge {
                    name,
                    age_topic,
                    producer: positions[input.producer.as_str()],
                    consumer,
                    topic: input.topic.as_str().into(),
                    input: input.clone(),
                    is_forward: false,
                    method: Method::default(),
                    ages: Ages::default(),
                    violations: 0,
                    unreported: Vec::new(),
                    sightings: TopicHistory::default(),
                    recent: Recent { since: now, ..Recent::default() },
                    survey: Survey::default(),
                });
            }
        }
        let ends: Vec<_> = self.edges.iter().map(|edge| (edge.producer, edge.consumer)).collect();
        let graph = Graph::from_edges(schedule.tasks.len(), &ends);
        graph.inputs.iter().flatten().for_each(|&edge| self.edges[edge].is_forward = true);
        self.is_actuator = vec![false; schedule.tasks.len()];
        graph.actuators().for_each(|task| self.is_actuator[task] = true);
        self.order = graph.order;

        let old_names = std::mem::take(&mut self.schedule.tasks).into_iter().map(|task| task.name);
        let mut kept: HashMap<String, TaskHistory> = old_names.zip(self.tasks.drain(..)).collect();
        self.tasks =
            schedule.tasks.iter().map(|task| kept.remove(&task.name).unwrap_or_default()).collect();
        self.tasks.iter_mut().flat_map(|task| &mut task.jobs).for_each(|past| past.origins.clear());
        self.nodes.values_mut().for_each(|node| node.bind(&schedule));
        self.schedule = schedule;
        self.reset_statistics(system_now);
    }

    /// The schedule that it watches.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// Counts only the jobs that start from now on.
    pub fn reset_statistics(&mut self, system_now: Time) {
        (self.counted_from, self.lost_records) = (system_now, 0);
        self.chains.clear();
        self.tasks.iter_mut().for_each(|task| task.counts = TaskCounts::default());
        for edge in &mut self.edges {
            (edge.ages, edge.violations) = (Ages::default(), 0);
            (edge.recent.violation, edge.recent.near_bound) = (None, None);
        }
    }

    /// ROS time has jumped, at this instant of the system clock.
    pub fn clock_jumped(&mut self, at: Time, now: Moment) {
        (self.jumped_at, self.counted_from) = (at, self.counted_from.min(at));
        let carry = |moment: &mut Option<Moment>| *moment = moment.map(|_| now);
        for task in &mut self.tasks {
            carry(&mut task.last_job);
            carry(&mut task.last_record);
            task.counts.last_trouble = None;
        }
        for Edge { recent, .. } in &mut self.edges {
            let (measured, sample) =
                (recent.measured.map(|_| now), recent.sample.map(|(at, _)| (at, now)));
            let unmeasured = recent.unmeasured.take().map(|(_, cause)| (now, cause));
            *recent = Recent { since: now, measured, sample, unmeasured, ..Recent::default() };
        }
    }

    /// A message on `/clock`, and the system time at which it was sent.
    pub fn hear_tick(&mut self, time: Time, sent: Time, steady: Span) {
        let last = self.ticks.back().map(|&(_, last)| last);
        if last.is_none_or(|last| time < last) {
            self.clock_jumped(sent, Moment { steady, simulated: Some(time) });
        }
        if last != Some(time) {
            self.ticks.drain(..self.ticks.len().saturating_sub(TICKS_KEPT));
            self.ticks.push_back((sent, time));
            self.last_tick = steady;
        }
    }

    /// What ROS time was at an instant of the system clock.
    pub(crate) fn ros_time_at(&self, system: Time, now: Moment) -> Option<Time> {
        if now.simulated.is_none() {
            return Some(system);
        }
        Some(self.ticks[self.ticks.partition_point(|tick| tick.0 <= system).checked_sub(1)?].1)
    }

    /// The least step that `/clock` has lately taken.
    pub(crate) fn tick_length(&self) -> Option<Span> {
        let latest = || self.ticks.iter().rev().take(10).map(|tick| tick.1);
        latest()
            .zip(latest().skip(1))
            .map(|(later, earlier)| later - earlier)
            .filter(|&it| it > Span::ZERO)
            .min()
    }

    /// Job records, and when they were sent and came.
    pub fn hear_jobs(&mut self, batch: Batch, receipt: Receipt, now: Moment) {
        let transit =
            (!receipt.received_is_upper_bound).then(|| receipt.received - receipt.published);
        if !self.nodes.contains_key(&batch.header.node) {
            self.nodes.retain(|_, node| now.steady - node.heard.steady < RECORDS_LAPSE);
        }
        let node = self.nodes.entry(batch.header.node.clone()).or_default();
        self.lost_records =
            self.lost_records.saturating_add(node.hear(&batch, transit, &self.schedule, now));
        for job in batch.jobs {
            let Some(&id) = node.tasks.get(&*job.task) else { continue };
            let task = &mut self.tasks[id];
            if job.system_start >= self.counted_from.max(self.jumped_at) {
                task.counts.add(&job, &self.schedule.tasks[id], now);
            }
            task.last_record = Some(now);
            self.lost_records +=
                task.push(Past { job, heard: now, is_recorded: true, origins: Vec::new() });
        }
    }

    /// For each edge, who sends records.
    pub fn sources(&self, now: Moment) -> impl Iterator<Item = Sources<'_>> {
        self.edges.iter().map(move |edge| Sources {
            topic: &edge.topic,
            consumer: &self.schedule.tasks[edge.consumer],
            producer_has_records: self.tasks[edge.producer].has_records(now),
            consumer_has_records: self.tasks[edge.consumer].has_records(now),
            has_had_sample: edge.recent.sample.is_some(),
        })
    }

    /// The nodes that are in the ROS graph.
    pub fn see_nodes(&mut self, running: &HashSet<String>, now: Moment) {
        self.publishers.see_nodes(&self.schedule.tasks, running, now);
    }

    /// The id and the node of each publisher that the ROS graph has for a topic.
    pub fn see_publishers(&mut self, topic: &str, publishers: Vec<(u64, String)>) {
        self.publishers.see_topic(topic, publishers);
    }

    /// What the ROS graph says of an edge, and the topic by which its consumer's finish is told.
    pub fn survey(&mut self, edge: usize, survey: Survey, output: Option<String>) {
        self.tasks[self.edges[edge].consumer].output = output;
        self.edges[edge].survey = survey;
    }

    /// Messages that were on their way during a jump seem to come from the future.
    pub(crate) fn has_just_jumped(&self, now: Moment, edge: usize) -> bool {
        self.jumped_at > Time::ZERO
            && now.steady - self.edges[edge].recent.since.steady < Span::millis(500)
    }
}
