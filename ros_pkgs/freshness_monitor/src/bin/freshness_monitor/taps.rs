//! Subscriptions to the users' own topics, only where job records leave no other way to measure.

use std::collections::{HashMap, HashSet};

use freshness_gate::{Task, is_plumbing};
use freshness_monitor::{Moment, Monitor, Sighting, Survey, stamp};
use freshness_ros::{Endpoint, MessageType, Node, RawSubscription, topics};
use freshness_time::Span;

const SURVEY_EVERY: Span = Span::millis(500);
/// A node that has just appeared has this long to send records, before its topic is subscribed to.
const RECORDS_GRACE: Span = Span::millis(1200);
const QUEUE: usize = 200;

struct Tap {
    subscription: RawSubscription,
    has_stamp: bool,
    /// The message type, and whether every publisher is reliable.
    offer: (String, bool),
}

#[derive(Default)]
pub struct Taps {
    taps: HashMap<String, Result<Tap, String>>,
    /// When each topic that is wanted was first seen to have a publisher.
    offered_since: HashMap<String, Span>,
    /// An output that was found in the graph is kept when its node dies.
    outputs: HashMap<String, String>,
    next_survey: Span,
}

/// Why no message on a topic can reach a node.
fn gap(graph: &Node, consumer: &str, topic: &str) -> Option<String> {
    if graph.subscribers(topic).iter().any(|it| it.node == consumer) {
        None
    } else if graph.nodes().iter().any(|it| it == consumer) {
        Some(format!("{consumer} does not subscribe to {topic}"))
    } else {
        Some(format!("there is no node {consumer}"))
    }
}

impl Taps {
    pub fn survey_soon(&mut self) {
        self.next_survey = Span::ZERO;
    }

    pub fn poll(&mut self, node: &Node, monitor: &mut Monitor, now: Moment) {
        if now.steady >= self.next_survey {
            self.next_survey = now.steady + SURVEY_EVERY;
            self.survey(node, monitor, now);
        }
        for (topic, tap) in &mut self.taps {
            let Ok(tap) = tap else { continue };
            for _ in 0..QUEUE {
                let Some((bytes, receipt)) = tap.subscription.take() else { break };
                let stamp = tap.has_stamp.then(|| stamp::read(bytes));
                monitor.hear_message(topic, Sighting { receipt, stamp }, now);
            }
        }
    }

    fn survey(&mut self, node: &Node, monitor: &mut Monitor, now: Moment) {
        let (mut wanted, mut findings) = (HashSet::new(), Vec::new());
        for edge in monitor.sources(now) {
            // Records that show a message passing leave nothing to ask.
            if edge.topic.is_empty() || (edge.consumer_has_records && edge.has_had_sample) {
                findings.push((Survey::default(), None));
                continue;
            }
            let gap = gap(node, &edge.consumer.node, edge.topic);
            if edge.consumer_has_records {
                findings.push((Survey { gap, obstacle: None }, None));
                continue;
            }
            let output = self.output_of(edge.consumer, node, monitor);
            // A consumer that is not running yet may well bring records of its own.
            let input =
                (gap.is_none() || !edge.producer_has_records).then(|| edge.topic.to_owned());
            let needed = || input.iter().chain(&output);
            let obstacle = needed().find_map(|topic| self.taps.get(topic)?.as_ref().err().cloned());
            wanted.extend(needed().cloned());
            findings.push((Survey { gap, obstacle }, output));
        }
        for (edge, (survey, output)) in findings.into_iter().enumerate() {
            monitor.survey(edge, survey, output);
        }
        let edges = monitor.sources(now).map(|edge| edge.topic.to_owned());
        let topics: HashSet<String> = edges.chain(wanted.iter().cloned()).collect();
        monitor.see_nodes(&node.nodes().into_iter().collect(), now);
        for topic in topics.iter().filter(|topic| !topic.is_empty()) {
            let publishers = node.publishers(topic).into_iter().map(|it| (it.id, it.node));
            monitor.see_publishers(topic, publishers.collect());
        }
        self.taps.retain(|topic, _| wanted.contains(topic));
        self.offered_since.retain(|topic, _| wanted.contains(topic));
        wanted.into_iter().for_each(|topic| self.subscribe(node, topic, now));
    }

    /// The topic that the system file names, or else the only one that its node publishes.
    fn output_of(&mut self, task: &Task, node: &Node, monitor: &Monitor) -> Option<String> {
        if let Some(named) = task.outputs.first() {
            return Some(named.clone());
        }
        let mut own = node.topics_of(&task.node);
        own.retain(|it| !is_plumbing(it) && it != topics::DIAGNOSTICS && it != topics::JOBS);
        let is_alone =
            monitor.schedule().tasks.iter().filter(|it| it.node == task.node).count() == 1;
        match own.pop() {
            Some(only) if is_alone && own.is_empty() => {
                drop(self.outputs.insert(task.name.clone(), only))
            }
            Some(_) => drop(self.outputs.remove(&task.name)),
            None => {}
        }
        self.outputs.get(&task.name).cloned()
    }

    /// A best-effort subscription matches every publisher, but may lose large messages.
    fn subscribe(&mut self, node: &Node, topic: String, now: Moment) {
        let publishers = node.publishers(&topic);
        let Some(Endpoint { message_type, .. }) = publishers.first() else { return };
        let offer = (message_type.clone(), publishers.iter().all(|it| it.is_reliable));
        let since = *self.offered_since.entry(topic.clone()).or_insert(now.steady);
        let is_current = |tap: &Result<Tap, _>| tap.as_ref().is_ok_and(|tap| tap.offer == offer);
        if now.steady - since < RECORDS_GRACE || self.taps.get(&topic).is_some_and(is_current) {
            return;
        }
        self.taps.remove(&topic);
        let qos = if offer.1 { topics::queued(QUEUE) } else { topics::queued(QUEUE).best_effort() };
        let tap = MessageType::load(&offer.0).and_then(|kind| {
            Ok(Tap {
                subscription: RawSubscription::new(node, &topic, kind, qos)?,
                has_stamp: kind.starts_with_stamp,
                offer,
            })
        });
        self.taps.insert(topic, tap.map_err(|error| error.to_string()));
    }
}
