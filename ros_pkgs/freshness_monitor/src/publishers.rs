//! Whose message a sample is, on a topic that several nodes may publish.
//!
//! Fast DDS gives a message the gid that the graph has for its publisher. Cyclone DDS does not, so
//! there a sample has a known publisher only while one node alone publishes its topic.

use std::collections::{HashMap, HashSet, VecDeque};

use freshness_wire::Task;

use crate::Moment;

/// A consumer may go on reading the last sample of a publisher that has gone.
const GONE_KEPT: usize = 64;

/// Who has sent a sample, as seen from one task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    ItsNode,
    Another,
    /// A publisher that the graph has yet to show.
    NotYetKnown,
    /// One of several, and the middleware does not say which.
    Unknown,
}

/// What the ROS graph has shown of a producer's node.
#[derive(Clone, Copy)]
pub enum ProducerNode<'a> {
    Seen,
    NeverSeen,
    /// It has never been seen, and this node's messages are taken for its own.
    StandIn(&'a str),
}

#[derive(Default)]
struct Topic {
    /// Each publisher's id and node.
    present: Vec<(u64, String)>,
    gone: VecDeque<(u64, String)>,
}

/// What the ROS graph has shown of the tasks' nodes, and of the publishers of their topics.
#[derive(Default)]
pub struct Publishers {
    topics: HashMap<String, Topic>,
    /// Each node that has a task, and since when it has been in the graph.
    task_nodes: HashMap<String, Option<Moment>>,
    have_run: HashSet<String>,
    /// A sample's id has been found in the graph.
    do_ids_match: std::cell::Cell<bool>,
}

impl Topic {
    fn node_of(&self, id: u64) -> Option<&str> {
        let mut known = self.present.iter().chain(&self.gone);
        known.find(|(known, _)| *known == id).map(|(_, node)| node.as_str())
    }

    fn is_only_from(&self, node: &str) -> bool {
        self.present.iter().all(|(_, other)| other == node)
    }
}

impl Publishers {
    pub fn see_nodes(&mut self, tasks: &[Task], running: &HashSet<String>, now: Moment) {
        let before = std::mem::take(&mut self.task_nodes);
        for Task { node, .. } in tasks {
            let since = before.get(node).copied().flatten().unwrap_or(now);
            self.task_nodes.insert(node.clone(), running.contains(node).then_some(since));
            self.have_run.extend(running.get(node).cloned());
        }
    }

    pub fn see_topic(&mut self, topic: &str, present: Vec<(u64, String)>) {
        let topic = self.topics.entry(topic.to_owned()).or_default();
        let before = std::mem::replace(&mut topic.present, present);
        for (id, node) in before {
            if topic.present.iter().all(|&(present, _)| present != id) {
                topic.gone.truncate(GONE_KEPT - 1);
                topic.gone.push_front((id, node));
            }
        }
    }

    /// Whose messages on a topic are taken for a task's.
    pub fn producer_node(&self, topic: &str, task: &Task) -> ProducerNode<'_> {
        match self.stand_in(topic, task) {
            Some(node) => ProducerNode::StandIn(node),
            None if self.have_run.contains(&task.node) => ProducerNode::Seen,
            None => ProducerNode::NeverSeen,
        }
    }

    pub fn running_since(&self, node: &str) -> Option<Moment> {
        *self.task_nodes.get(node)?
    }

    /// A system file that is only for measuring often leaves a producer's `node` out. If that node
    /// has never run, the topic's only publisher is taken for it, unless it has a task of its own.
    fn stand_in(&self, topic: &str, task: &Task) -> Option<&str> {
        let topic = self.topics.get(topic).filter(|_| !self.have_run.contains(&task.node))?;
        let (_, node) = topic.present.first().or(topic.gone.front())?;
        (topic.is_only_from(node) && !self.task_nodes.contains_key(node)).then_some(node)
    }

    pub fn sender(&self, topic: &str, id: u64, task: &Task) -> Sender {
        let Some(known) = self.topics.get(topic) else { return Sender::ItsNode };
        let node = match (known.node_of(id), known.present.first()) {
            (Some(node), _) => {
                self.do_ids_match.set(true);
                node
            }
            (None, None) => return Sender::ItsNode,
            (None, Some(_)) if self.do_ids_match.get() && id != 0 => return Sender::NotYetKnown,
            (None, Some((_, node))) if known.is_only_from(node) => node,
            (None, Some(_)) => return Sender::Unknown,
        };
        let is_its_node = node == task.node || self.stand_in(topic, task) == Some(node);
        if is_its_node { Sender::ItsNode } else { Sender::Another }
    }
}

#[cfg(test)]
mod tests {
    use freshness_time::{Cadence, Span};

    use super::*;

    fn localiser() -> Task {
        Task::timer("localiser", Cadence::fixed(Span::secs(1), Span::ZERO, Span::ZERO))
    }

    fn see(publishers: &mut Publishers, present: &[(u64, &str)]) {
        let running = present.iter().map(|(_, node)| node.to_string()).collect();
        publishers.see_nodes(&[localiser()], &running, Moment::default());
        publishers.see_topic("/tf", present.iter().map(|&(id, node)| (id, node.into())).collect());
    }

    #[test]
    fn another_publisher_never_stands_in_for_a_node_that_has_died() {
        let mut publishers = Publishers::default();
        see(&mut publishers, &[(1, "/localiser"), (2, "/odometry")]);
        see(&mut publishers, &[(2, "/odometry")]);
        let senders = [1, 2, 3].map(|id| publishers.sender("/tf", id, &localiser()));
        assert_eq!(senders, [Sender::ItsNode, Sender::Another, Sender::NotYetKnown]);
    }

    #[test]
    fn only_a_lone_publisher_stands_in_for_a_node_that_has_never_run() {
        let mut publishers = Publishers::default();
        see(&mut publishers, &[(2, "/amcl")]);
        assert_eq!(publishers.sender("/tf", 2, &localiser()), Sender::ItsNode);
        see(&mut publishers, &[(2, "/amcl"), (3, "/odometry")]);
        assert_eq!(publishers.sender("/tf", 2, &localiser()), Sender::Another);
    }

    #[test]
    fn where_a_samples_id_is_not_the_graphs_only_a_lone_publisher_is_known() {
        let mut publishers = Publishers::default();
        see(&mut publishers, &[(1, "/localiser")]);
        assert_eq!(publishers.sender("/tf", 77, &localiser()), Sender::ItsNode);
        see(&mut publishers, &[(1, "/localiser"), (2, "/odometry")]);
        assert_eq!(publishers.sender("/tf", 77, &localiser()), Sender::Unknown);
        see(&mut publishers, &[(2, "/odometry")]);
        assert_eq!(publishers.sender("/tf", 77, &localiser()), Sender::Another);
    }
}
