//! The robot's own callbacks, with its housekeeping set aside.
//!
//! Heartbeats and diagnostics tie every node to every other, and a display may come and go with the
//! tool that shows it. Neither must make an edge, or a task's name.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use freshness_schedule_builder::knowledge::Knowledge;
use freshness_synth::chains::routes::Use;
use freshness_synth::{Span, Time};
use freshness_trace::{Observations, Observed};
use freshness_wire::{CallbackKind, EndpointKind, Header, Source};

use crate::settings::Settings;
use crate::threads::Threads;

/// A watchdog's period is at least this long, and its jobs are shorter than that.
const SLOW: Span = Span::secs(1);
const BRIEF: Span = Span::micros(100);

pub struct Scene<'a> {
    pub observations: &'a Observations,
    /// With only the topics and the samples that are part of the robot.
    pub callbacks: Vec<Observed>,
    pub threads: Threads,
    knowledge: Knowledge,
    uses: RefCell<HashMap<String, Use>>,
}

impl<'a> Scene<'a> {
    pub fn of(observations: &'a Observations, settings: &Settings) -> Self {
        let mut scene = Self {
            observations,
            callbacks: Vec::new(),
            threads: Threads::of(observations),
            knowledge: settings.all_knowledge(),
            uses: RefCell::default(),
        };
        let own = observations.callbacks.values().filter(|seen| scene.is_part_of_robot(seen));
        scene.callbacks = own.map(|seen| scene.without_housekeeping(seen)).collect();
        // Instances are random, so nodes that share a name are put in the order of their topics.
        let mut topics: HashMap<(String, u64), Vec<String>> = HashMap::new();
        for seen in &scene.callbacks {
            let of_node = topics.entry((seen.node.clone(), seen.instance)).or_default();
            of_node.extend(seen.outputs.iter().chain(&seen.topics).cloned());
        }
        let key =
            |seen: &Observed| (seen.node.clone(), &topics[&(seen.node.clone(), seen.instance)]);
        scene.callbacks.sort_by_key(key);
        scene
    }

    pub fn use_of(&self, topic: &str) -> Use {
        if let Some(&known) = self.uses.borrow().get(topic) {
            return known;
        }
        let found = self.knowledge.use_of(topic, self.observations.message_type(topic));
        self.uses.borrow_mut().insert(topic.to_owned(), found);
        found
    }

    /// The nodes that are part of the robot.
    pub fn nodes(&self) -> impl Iterator<Item = &Header> {
        self.observations.nodes.values().filter(|node| !self.knowledge.ignores_node(&node.node))
    }

    /// The topics that a node could publish, and that some node of the robot would read.
    pub fn awaited_topics<'b>(&'b self, node: &'b Header) -> impl Iterator<Item = &'b String> {
        let publishers = node.endpoints.iter().filter(|end| end.kind == EndpointKind::Publisher);
        publishers.map(|publisher| &publisher.name).filter(|topic| {
            self.use_of(topic).is_part_of_robot()
                && self.nodes().any(|other| other.has(EndpointKind::Subscription, topic))
        })
    }

    /// Whether a callback's node serves goals.
    pub fn serves_goals(&self, seen: &Observed) -> bool {
        let mut endpoints =
            self.observations.node_of(seen).into_iter().flat_map(|node| &node.endpoints);
        endpoints.any(|endpoint| {
            endpoint.kind == EndpointKind::Service
                && self.knowledge.is(Use::Goal, &endpoint.name, "")
        })
    }

    /// All of a callback's node, with their housekeeping.
    pub fn siblings<'b>(&'b self, seen: &'b Observed) -> impl Iterator<Item = &'b Observed> {
        self.observations.callbacks.values().filter(|other| other.shares_node(seen))
    }

    fn is_part_of_robot(&self, seen: &Observed) -> bool {
        let is_own = |topic: &String| self.use_of(topic).is_part_of_robot();
        if self.knowledge.ignores_node(&seen.node) {
            false
        } else if seen.is_subscription() {
            seen.topics.iter().any(is_own)
        } else if matches!(seen.kind, CallbackKind::Publisher | CallbackKind::Worker) {
            // A loop's first cycles are seen only as they publish.
            let is_its_loop = |other: &Observed| {
                other.is_loop() && seen.outputs.iter().all(|topic| other.outputs.contains(topic))
            };
            seen.outputs.iter().any(is_own) && !self.siblings(seen).any(is_its_loop)
        } else {
            !(self.only_keeps_house(seen) || self.is_watchdog(seen))
                || self.may_apply_commands(seen)
        }
    }

    fn only_keeps_house(&self, seen: &Observed) -> bool {
        seen.publishes() && seen.outputs.iter().all(|topic| self.use_of(topic) == Use::Housekeeping)
    }

    /// A heartbeat comes with slow timers that only look whether the other side is still there.
    fn is_watchdog(&self, seen: &Observed) -> bool {
        seen.kind == CallbackKind::Callback
            && !seen.publishes()
            && seen.period >= SLOW
            && seen.executions().median() < BRIEF
            && self.siblings(seen).any(|other| self.only_keeps_house(other))
    }

    /// A base may publish nothing but diagnostics. It is then the one node that reads its commands, and
    /// its timer keeps up with them.
    fn may_apply_commands(&self, seen: &Observed) -> bool {
        let all = || self.observations.callbacks.values();
        let has_result = |other: &Observed| {
            other.outputs.iter().any(|topic| self.use_of(topic).is_part_of_robot())
        };
        let is_only_for_it = |topic: &String| {
            let reads =
                |other: &&Observed| other.topics.contains(topic) || other.reads().contains(topic);
            let keeps_up = |producer: &Observed| {
                producer.outputs.contains(topic)
                    && seen.period * 9 <= producer.gaps(|job| job.start).median() * 10
            };
            self.use_of(topic) == Use::Command
                && all().any(keeps_up)
                && all().filter(reads).all(|reader| reader.shares_node(seen))
        };
        !self.siblings(seen).any(has_result) && seen.reads().iter().any(is_only_for_it)
    }

    fn without_housekeeping(&self, seen: &Observed) -> Observed {
        let mut seen = seen.clone();
        seen.outputs.retain(|topic| self.use_of(topic).is_part_of_robot());
        // Its outputs are all that it has ever published, and it may have been idle since.
        if !seen.is_subscription() && seen.jobs.iter().all(|job| job.published_nothing) {
            seen.outputs.clear();
        }
        let asked_once = services_asked_once(&seen);
        for job in &mut seen.jobs {
            job.inputs.retain(|sample| {
                self.use_of(&sample.topic).is_part_of_robot() && !asked_once.contains(&sample.topic)
            });
        }
        seen
    }
}

/// Those whose reply is the same for every job. It sets the node up, and is no stream of data.
fn services_asked_once(seen: &Observed) -> Vec<Arc<str>> {
    let inputs = seen.jobs.iter().flat_map(|job| &job.inputs);
    let mut first: HashMap<&Arc<str>, Option<Time>> = HashMap::new();
    for reply in inputs.filter(|sample| sample.source == Source::Service) {
        let only = first.entry(&reply.topic).or_insert(Some(reply.received));
        only.take_if(|received| *received != reply.received);
    }
    first.into_iter().filter_map(|(service, only)| only.map(|_| service.clone())).collect()
}
