//! The monitor's memory, and the ways in for all that it receives but messages.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use freshness_synth::chains::Graph;
use freshness_time::{Span, Time};
use freshness_wire::{Batch, Receipt, Schedule, Via};
use r2r::freshness_msgs::msg::Violation;

use crate::carry_over::Former;
use crate::edge::{Ages, Edge, Recent};
use crate::history::{PastJob, TaskCounts, TaskHistory, TopicHistory};
use crate::named_chain::{NamedChain, chains_of};
use crate::nodes::NodeHistory;
use crate::publishers::Publishers;
use crate::{GraphFindings, Moment, Settings};

const TICKS_KEPT: usize = 50_000;
/// For this long after a jump of the clock, a message may be from before it.
const AFTER_A_JUMP: Span = Span::millis(500);

/// A message on `/clock`.
#[derive(Clone, Copy)]
pub struct Tick {
    /// On the system clock.
    sent: Time,
    simulated: Time,
}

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
    /// By sensor and actuator.
    pub(crate) chains: BTreeMap<(usize, usize), Ages>,
    /// In the order of the schedule's.
    pub(crate) named_chains: Vec<NamedChain>,
    pub(crate) watching_since: Moment,
    pub(crate) publishers: Publishers,
    /// By name and instance, since several may have one name.
    pub(crate) nodes: BTreeMap<(String, u64), NodeHistory>,
    /// For each task, the key of its node.
    pub(crate) homes: Vec<Option<(String, u64)>>,
    /// The oldest first.
    pub(crate) ticks: VecDeque<Tick>,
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
    pub via: Via,
    pub consumer: &'a freshness_wire::Task,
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

/// Each task's inputs as edges, with names and topics that are unique.
fn edges_of(schedule: &Schedule, now: Moment) -> Vec<Edge> {
    let positions: HashMap<&str, usize> =
        schedule.tasks.iter().map(|task| task.name.as_str()).zip(0..).collect();
    let (mut names, mut age_topics) = (HashSet::new(), HashSet::new());
    let mut edges = Vec::new();
    for (consumer, task) in schedule.tasks.iter().enumerate() {
        for input in &task.inputs {
            let mut name = format!("{} -> {}", input.producer, task.name);
            let is_name_free = names.insert(name.clone());
            if !is_name_free {
                name += &format!(" ({})", input.topic);
            }
            let (from, to) = (token(&input.producer), token(&task.name));
            let mut age_topic = freshness_ros::topics::own(&format!("/freshness/age/{from}/{to}"));
            let is_topic_free = age_topics.insert(age_topic.clone());
            if !is_topic_free {
                age_topic += &format!("/edge{}", edges.len());
            }
            edges.push(Edge {
                name,
                age_topic,
                producer: positions[input.producer.as_str()],
                consumer,
                topic: input.topic.as_str().into(),
                input: input.clone(),
                is_forward: false,
                steps: Vec::new(),
                method: None,
                ages: Ages::default(),
                violations: 0,
                unreported: Vec::new(),
                messages: TopicHistory::default(),
                memory: Default::default(),
                recent: Recent { since: now, ..Recent::default() },
                graph: GraphFindings::default(),
            });
        }
    }
    edges
}

impl Monitor {
    /// Takes up a schedule that has been validated. What was measured of each edge, task and chain that it
    /// shares with the last one is kept, unless gating has been turned on or off.
    pub fn watch(&mut self, schedule: Schedule, system_now: Time, now: Moment) {
        let old = Former {
            edges: std::mem::replace(&mut self.edges, edges_of(&schedule, now)),
            named_chains: std::mem::take(&mut self.named_chains),
            schedule: std::mem::replace(&mut self.schedule, schedule),
        };
        self.named_chains = chains_of(&self.schedule, &mut self.edges);
        self.find_order(self.schedule.tasks.len());
        let is_fresh_start =
            old.schedule.gating != self.schedule.gating || old.schedule.tasks.is_empty();
        if is_fresh_start || old.schedule.tasks.len() != self.schedule.tasks.len() {
            self.watching_since = now;
        }
        self.carry_over(old, is_fresh_start);
        for node in self.nodes.values_mut() {
            node.bind(&self.schedule);
        }
        self.place_tasks();
        if is_fresh_start {
            self.reset_statistics(system_now);
        }
    }

    /// Finds which way data flows along the edges, and where it ends.
    fn find_order(&mut self, task_count: usize) {
        self.inputs = vec![Vec::new(); task_count];
        for (id, edge) in self.edges.iter().enumerate() {
            self.inputs[edge.consumer].push(id);
        }
        // The schedule says where each loop is cut. One that it leaves whole is cut where it is found.
        let uncut: Vec<usize> =
            (0..self.edges.len()).filter(|&id| !self.edges[id].input.is_feedback).collect();
        let ends_of = |&id: &usize| (self.edges[id].producer, self.edges[id].consumer);
        let graph = Graph::from_edges(task_count, &uncut.iter().map(ends_of).collect::<Vec<_>>());
        for &position in graph.inputs.iter().flatten() {
            self.edges[uncut[position]].is_forward = true;
        }
        self.is_actuator = vec![false; task_count];
        for task in graph.actuators() {
            self.is_actuator[task] = true;
        }
        self.order = graph.order;
    }

    /// The schedule that it watches.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// Counts only the jobs that start from now on.
    pub fn reset_statistics(&mut self, system_now: Time) {
        self.counted_from = system_now;
        self.lost_records = 0;
        self.chains.clear();
        for chain in &mut self.named_chains {
            *chain = NamedChain::new(std::mem::take(&mut chain.edges));
        }
        for task in &mut self.tasks {
            task.counts = TaskCounts::default();
        }
        for edge in &mut self.edges {
            edge.ages = Ages::default();
            edge.violations = 0;
            edge.recent.violation = None;
            edge.recent.near_bound = None;
        }
    }

    /// ROS time has jumped, at this instant of the system clock.
    pub fn clock_jumped(&mut self, at: Time, now: Moment) {
        self.jumped_at = at;
        self.counted_from = self.counted_from.min(at);
        for task in &mut self.tasks {
            task.last_job = task.last_job.map(|_| now);
            task.last_record = task.last_record.map(|_| now);
            task.counts.last_warning = None;
        }
        for edge in &mut self.edges {
            edge.recent = std::mem::take(&mut edge.recent).after_jump(now);
        }
        for chain in &mut self.named_chains {
            chain.after_jump(now);
        }
    }

    /// A message on `/clock`, and the system time at which it was sent.
    pub fn on_tick(&mut self, simulated: Time, sent: Time, steady: Span) {
        let last = self.ticks.back().map(|tick| tick.simulated);
        if last.is_none_or(|last| simulated < last) {
            self.clock_jumped(sent, Moment { steady, simulated: Some(simulated) });
        }
        if last != Some(simulated) {
            self.ticks.drain(..self.ticks.len().saturating_sub(TICKS_KEPT));
            self.ticks.push_back(Tick { sent, simulated });
            self.last_tick = steady;
        }
    }

    /// What ROS time was at an instant of the system clock.
    pub(crate) fn ros_time_at(&self, system: Time, now: Moment) -> Option<Time> {
        if now.simulated.is_none() {
            return Some(system);
        }
        let sent_by_then = self.ticks.partition_point(|tick| tick.sent <= system);
        Some(self.ticks[sent_by_then.checked_sub(1)?].simulated)
    }

    /// The least step that `/clock` has lately taken.
    pub(crate) fn tick_length(&self) -> Option<Span> {
        let latest = || self.ticks.iter().rev().take(10).map(|tick| tick.simulated);
        let steps = latest().zip(latest().skip(1)).map(|(later, earlier)| later - earlier);
        steps.filter(|&step| step > Span::ZERO).min()
    }

    /// Job records, and when they were sent and came.
    pub fn on_jobs(&mut self, batch: Batch, receipt: Receipt, now: Moment) {
        let transit =
            (!receipt.received_is_upper_bound).then(|| receipt.received - receipt.published);
        let node =
            self.nodes.entry((batch.header.node.clone(), batch.header.instance)).or_default();
        let has_changed = node.describe(batch.header, &self.schedule);
        let lost_before = node.on_batch(batch.first_sequence, batch.jobs.len(), transit, now);
        self.lost_records = self.lost_records.saturating_add(lost_before);
        for job in batch.jobs {
            let Some(&id) = node.tasks.get(&*job.task) else { continue };
            let (task, planned) = (&mut self.tasks[id], &self.schedule.tasks[id]);
            task.last_record = Some(now);
            let is_job = !planned.is_join()
                || !job.observation.has_finish()
                || task.join.is_job(&planned.join_topics, &job, node.is_seen_to_publish(id));
            if !is_job {
                continue;
            }
            task.thread.add(job.thread);
            if job.gated {
                task.last_gated = Some(now);
            }
            if job.system_start >= self.counted_from.max(self.jumped_at) {
                // With no file, nobody has said how long a job may take. But it must keep up.
                let is_automatic = self.schedule.is_automatic;
                let wcet = if is_automatic {
                    planned.wcet.max(planned.cadence.period)
                } else {
                    planned.wcet
                };
                task.counts.add(&job, planned, wcet, now);
                if let Some(last) =
                    task.jobs.back().filter(|_| self.is_actuator[id] && !task.is_idle)
                {
                    task.counts
                        .gap_errors
                        .add((job.finish - last.job.finish - planned.cadence.period).abs());
                }
            }
            let dropped = task.push(PastJob::new(job, now, true));
            self.lost_records += dropped;
        }
        if has_changed {
            self.place_tasks();
        }
    }

    /// For each edge, who sends records.
    pub fn sources(&self, now: Moment) -> impl Iterator<Item = Sources<'_>> {
        self.edges.iter().map(move |edge| Sources {
            topic: &edge.topic,
            via: edge.input.via,
            consumer: &self.schedule.tasks[edge.consumer],
            producer_has_records: self.tasks[edge.producer].has_records(now),
            consumer_has_records: self.tasks[edge.consumer].has_records(now),
            has_had_sample: edge.recent.sample.is_some(),
        })
    }

    /// The nodes that are in the ROS graph.
    pub fn see_nodes(&mut self, running: &HashSet<String>, now: Moment) {
        let running = running.iter().map(|node| self.as_written(node)).collect();
        self.publishers.see_nodes(&self.schedule.tasks, &running, now);
        self.forget_old_nodes(now);
    }

    /// The id and the node of each publisher that the ROS graph has for a topic.
    pub fn see_publishers(&mut self, topic: &str, publishers: Vec<(u64, String)>) {
        let publishers =
            publishers.into_iter().map(|(id, node)| (id, self.as_written(&node))).collect();
        self.publishers.see_topic(topic, publishers);
    }

    /// What the ROS graph says of an edge, and the topic by which its consumer's finish is told.
    pub fn see_edge(&mut self, edge: usize, findings: GraphFindings, output: Option<String>) {
        self.tasks[self.edges[edge].consumer].output = output;
        self.edges[edge].graph = findings;
    }

    /// Messages that were on their way during a jump seem to come from the future.
    pub(crate) fn has_just_jumped(&self, now: Moment, edge: usize) -> bool {
        self.jumped_at > Time::ZERO
            && now.steady - self.edges[edge].recent.since.steady < AFTER_A_JUMP
    }
}
