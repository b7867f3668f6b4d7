//! What an audit cannot see, or must assume. A figure that rests on a guess says so.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use freshness_estimate::Model;
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_time::Span;
use freshness_wire::names::is_node;
use freshness_wire::{Batch, CallbackKind};

use super::findings::Chain;

/// Two readings of one clock, on two CPUs, differ by less.
const ONE_CLOCK: Span = Span::millis(1);

const BEYOND_THE_ENDS: &str =
    "The time before a sensor's job and after an actuator's, as in their hardware";
const SIMULATED: &str =
    "Transport, since time is simulated. All time between two jobs counts as waiting";
const NO_ARRIVALS: &str = "When a message arrives, since the middleware does not say. \
                           Transport includes any wait for the executor";
const MIXED: &str =
    "One state of the robot: the schedule changed, and the figures mix before and after";

#[derive(Default)]
pub struct BlindSpots {
    /// All that have been in the ROS graph, if that can be seen.
    in_graph: BTreeSet<String>,
    /// By name, the nodes that send records.
    nodes: BTreeMap<String, Node>,
    is_simulated: bool,
    lacks_arrivals: bool,
    has_changed_schedule: bool,
    /// Topics whose messages seem to arrive before they are sent.
    from_the_future: BTreeSet<String>,
    others: Vec<String>,
}

#[derive(Default)]
struct Node {
    /// For each instance, the schedule of its latest batch, and the sequence number that should come next.
    latest: HashMap<u64, (u64, u64)>,
    lost_records: u64,
}

impl BlindSpots {
    pub fn add(&mut self, sentence: String) {
        self.others.push(sentence);
    }

    pub fn see_nodes(&mut self, nodes: Vec<String>) {
        self.in_graph.extend(nodes);
    }

    pub fn see_batch(&mut self, Batch { header, first_sequence, jobs, .. }: &Batch) {
        self.is_simulated |= header.use_sim_time;
        for sample in jobs.iter().flat_map(|job| &job.inputs) {
            self.lacks_arrivals |= sample.received_is_upper_bound;
            if sample.published - sample.received > ONE_CLOCK
                && !self.from_the_future.contains(&*sample.topic)
            {
                self.from_the_future.insert(sample.topic.to_string());
            }
        }
        let node = self.nodes.entry(header.node.clone()).or_default();
        if jobs.is_empty() {
            return;
        }
        let next = first_sequence.saturating_add(jobs.len() as u64);
        if let Some((schedule, expected)) =
            node.latest.insert(header.instance, (header.schedule_id, next))
        {
            node.lost_records =
                node.lost_records.saturating_add(first_sequence.saturating_sub(expected));
            self.has_changed_schedule |= schedule != header.schedule_id;
        }
    }

    pub fn has_lost_records(&self, node: &str) -> bool {
        self.nodes.iter().any(|(name, own)| is_node(node, name) && own.lost_records > 0)
    }

    /// What is particular to this robot comes first.
    pub fn sentences(self, model: &Model, chains: &[Chain], knowledge: &Knowledge) -> Vec<String> {
        let mut sentences = self.on_nodes(knowledge);
        sentences.extend(self.others);
        sentences.extend(model.notes.iter().cloned());
        for topic in &self.from_the_future {
            sentences.push(format!("The true time across {topic}: its messages arrive before they are sent, so two clocks differ"));
        }
        let sensors: BTreeSet<&String> = chains.iter().map(|chain| &chain.tasks[0]).collect();
        for task in sensors.iter().filter_map(|name| model.task_named(name)) {
            if task.seen.kind == CallbackKind::Publisher {
                sentences.push(format!(
                    "What {} does before it publishes, since that is all that is seen of it",
                    task.name
                ));
            }
        }
        let general = [
            (self.has_changed_schedule, MIXED),
            (self.is_simulated, SIMULATED),
            (self.lacks_arrivals && !self.is_simulated, NO_ARRIVALS),
            (!chains.is_empty(), BEYOND_THE_ENDS),
        ];
        sentences.extend(
            general.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned()),
        );
        sentences
            .into_iter()
            .map(|sentence| format!("{}.", sentence.trim_end_matches('.')))
            .collect()
    }

    fn on_nodes(&self, knowledge: &Knowledge) -> Vec<String> {
        let is_unheard =
            |node: &&String| !self.nodes.contains_key(*node) && !knowledge.ignores_node(node);
        let unheard: Vec<&str> =
            self.in_graph.iter().filter(is_unheard).map(String::as_str).collect();
        let mut sentences = Vec::new();
        if !unheard.is_empty() {
            sentences.push(format!(
                "Nodes that were not started through Freshness: {}",
                unheard.join(", ")
            ));
        }
        for (name, node) in self.nodes.iter().filter(|(_, node)| node.lost_records > 0) {
            sentences.push(format!(
                "{} jobs of {name}, whose records were lost. Its rates read too low",
                node.lost_records
            ));
        }
        sentences
    }
}
