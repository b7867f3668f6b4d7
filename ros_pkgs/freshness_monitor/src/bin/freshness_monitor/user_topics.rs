//! Subscriptions to the users' own topics, only where job records leave no other way to measure.

use std::collections::{HashMap, HashSet};

use freshness_monitor::{GraphFindings, Moment, Monitor, SeenMessage, Sources};
use freshness_ros::{Error, MessageType, Node, RawSubscription, topics};
use freshness_time::Span;
use freshness_wire::names::{is_anonymous, is_node};
use freshness_wire::stamp;
use freshness_wire::{Task, Via, is_ros_internal};

const READ_GRAPH_EVERY: Span = Span::millis(500);
/// A node that has just appeared has this long to send records, before its topic is subscribed to.
const RECORDS_GRACE: Span = Span::millis(1200);
const QUEUE: usize = 200;

/// What a topic's publishers offer.
#[derive(PartialEq)]
struct Offer {
    message_type: String,
    /// Every one of them is.
    is_reliable: bool,
}

struct UserTopic {
    subscription: RawSubscription,
    has_stamp: bool,
    offer: Offer,
}

#[derive(Default)]
pub struct UserTopics {
    /// Each with its subscription, or why there can be none.
    topics: HashMap<String, Result<UserTopic, String>>,
    /// When each topic that is wanted was first seen to have a publisher.
    offered_since: HashMap<String, Span>,
    /// By task. An output that was found in the graph is kept when its node dies.
    outputs: HashMap<String, String>,
    next_graph_read: Span,
}

/// What the graph says of one edge, and the topics that measuring it needs.
#[derive(Default)]
struct Needs {
    findings: GraphFindings,
    input: Option<String>,
    output: Option<String>,
}

/// Why no message on a topic can reach a node.
fn why_not_connected(graph: &Node, consumer: &str, topic: &str) -> Option<String> {
    // A helper node may subscribe for it.
    let may_be_its = |node: &str| is_node(consumer, node) || is_anonymous(node);
    if graph.subscribers(topic).iter().any(|subscriber| may_be_its(&subscriber.node)) {
        None
    } else if graph.nodes().iter().any(|node| is_node(consumer, node)) {
        Some(format!("{consumer} does not subscribe to {topic}"))
    } else {
        Some(format!("there is no node {consumer}"))
    }
}

impl UserTopics {
    pub fn read_graph_soon(&mut self) {
        self.next_graph_read = Span::ZERO;
    }

    pub fn poll(&mut self, node: &Node, monitor: &mut Monitor, now: Moment) {
        if now.steady >= self.next_graph_read {
            self.next_graph_read = now.steady + READ_GRAPH_EVERY;
            self.read_graph(node, monitor, now);
        }
        for (name, topic) in &mut self.topics {
            let Ok(topic) = topic else { continue };
            for _ in 0..QUEUE {
                let Some((bytes, receipt)) = topic.subscription.take() else { break };
                let stamp = topic.has_stamp.then(|| stamp::read(bytes));
                monitor.on_message(name, SeenMessage { receipt, stamp }, now);
            }
        }
    }

    fn read_graph(&mut self, node: &Node, monitor: &mut Monitor, now: Moment) {
        let mut all_needs = Vec::new();
        for edge in monitor.sources(now) {
            all_needs.push(self.needs_of(&edge, node, monitor));
        }
        let mut wanted = HashSet::new();
        for (edge, Needs { findings, input, output }) in all_needs.into_iter().enumerate() {
            wanted.extend(input.into_iter().chain(output.clone()));
            monitor.see_edge(edge, findings, output);
        }
        see_publishers(node, monitor, &wanted, now);

        self.topics.retain(|topic, _| wanted.contains(topic));
        self.offered_since.retain(|topic, _| wanted.contains(topic));
        for topic in wanted {
            self.subscribe(node, topic, now);
        }
    }

    fn needs_of(&mut self, edge: &Sources, node: &Node, monitor: &Monitor) -> Needs {
        let mut needs = Needs::default();
        // Records that show a message passing leave nothing to ask, and only they show any other way.
        if edge.via != Via::Topic || (edge.consumer_has_records && edge.has_had_sample) {
            return needs;
        }
        needs.findings.why_not_connected = why_not_connected(node, &edge.consumer.node, edge.topic);
        if edge.consumer_has_records {
            return needs;
        }
        needs.output = self.output_of(edge.consumer, node, monitor);
        // A consumer that is not running yet may well bring records of its own.
        if needs.findings.why_not_connected.is_none() || !edge.producer_has_records {
            needs.input = Some(edge.topic.to_owned());
        }
        let failure = |topic| self.topics.get(topic)?.as_ref().err().cloned();
        needs.findings.why_not_subscribed =
            needs.input.iter().chain(&needs.output).find_map(failure);
        needs
    }

    /// The topic that the system file names, or else the only one that its node publishes.
    fn output_of(&mut self, task: &Task, node: &Node, monitor: &Monitor) -> Option<String> {
        if let Some(named) = task.outputs.first() {
            return Some(named.clone());
        }
        let mut published = node.topics_of(&task.node);
        let ours = [
            topics::DIAGNOSTICS.to_owned(),
            topics::own(topics::JOBS),
            topics::own(topics::PHASES),
        ];
        published.retain(|topic| !is_ros_internal(topic) && !ours.contains(topic));
        let tasks = &monitor.schedule().tasks;
        let is_only_task = tasks.iter().filter(|other| other.node == task.node).count() == 1;
        match published.as_slice() {
            [] => {}
            [only] if is_only_task => {
                self.outputs.insert(task.name.clone(), only.clone());
            }
            _ => {
                self.outputs.remove(&task.name);
            }
        }
        self.outputs.get(&task.name).cloned()
    }

    /// Subscribes, or does so afresh if the publishers' offer has changed.
    fn subscribe(&mut self, node: &Node, name: String, now: Moment) {
        let publishers = node.publishers(&name);
        let Some(first) = publishers.first() else { return };
        let offer = Offer {
            message_type: first.message_type.clone(),
            is_reliable: publishers.iter().all(|publisher| publisher.is_reliable),
        };
        let since = *self.offered_since.entry(name.clone()).or_insert(now.steady);
        let is_current = matches!(self.topics.get(&name), Some(Ok(topic)) if topic.offer == offer);
        if now.steady - since < RECORDS_GRACE || is_current {
            return;
        }
        self.topics.remove(&name);
        let topic = UserTopic::new(node, &name, offer).map_err(|error| error.to_string());
        self.topics.insert(name, topic);
    }
}

impl UserTopic {
    fn new(node: &Node, name: &str, offer: Offer) -> Result<Self, Error> {
        // A best-effort subscription matches every publisher, but may lose large messages.
        let reliable = topics::queued(QUEUE);
        let qos = if offer.is_reliable { reliable } else { reliable.best_effort() };
        let kind = MessageType::load(&offer.message_type)?;
        let subscription = RawSubscription::new(node, name, kind, qos)?;
        Ok(Self { subscription, has_stamp: kind.starts_with_stamp, offer })
    }
}

/// Tells the monitor which nodes run, and who publishes each edge's topic and each `wanted` one.
fn see_publishers(node: &Node, monitor: &mut Monitor, wanted: &HashSet<String>, now: Moment) {
    monitor.see_nodes(&node.nodes().into_iter().collect(), now);
    let mut topics = wanted.clone();
    topics.extend(monitor.sources(now).map(|edge| edge.topic.to_owned()));
    for topic in topics.iter().filter(|topic| !topic.is_empty()) {
        let publishers = node.publishers(topic).into_iter();
        monitor.see_publishers(topic, publishers.map(|found| (found.id, found.node)).collect());
    }
}
