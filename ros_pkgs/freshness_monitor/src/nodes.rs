//! What is known of each node that sends records.

use std::collections::{HashMap, HashSet, VecDeque};

use freshness_time::Span;
use freshness_wire::binding::{bind_node, tasks_of};
use freshness_wire::names::lasting;
use freshness_wire::{Header, Schedule};

use crate::history::RECORDS_LAPSE;
use crate::{Moment, Monitor};

/// The least delay of so many batches is taken for the difference between two clocks.
const TRANSITS: usize = 20;
/// A node sends a batch about once a second, even if it runs no job.
const ALIVE_FOR: Span = Span::secs(3);

#[derive(Default)]
pub struct NodeHistory {
    pub header: Header,
    pub heard: Moment,
    /// From a callback's name to a position in the schedule's tasks.
    pub tasks: HashMap<String, usize>,
    /// The tasks that it should have, whether it has shown them or not.
    expected: Vec<usize>,
    next_sequence: Option<u64>,
    transits: VecDeque<Span>,
}

impl NodeHistory {
    /// Takes what it says of itself. True if that has changed.
    pub fn describe(&mut self, mut header: Header, schedule: &Schedule) -> bool {
        if header.endpoints.is_empty() {
            header.endpoints.clone_from(&self.header.endpoints);
        }
        let has_changed = self.header != header;
        if has_changed {
            self.header = header;
            self.bind(schedule);
        }
        has_changed
    }

    /// Takes note of a batch of so many jobs, and gives the number of records that were lost before it.
    pub fn on_batch(
        &mut self,
        first_sequence: u64,
        jobs: usize,
        transit: Option<Span>,
        now: Moment,
    ) -> u64 {
        self.heard = now;
        if let Some(transit) = transit {
            self.transits.truncate(TRANSITS - 1);
            self.transits.push_front(transit);
        }
        if jobs == 0 {
            return 0;
        }
        let expected = self.next_sequence;
        self.next_sequence = Some(first_sequence.saturating_add(jobs as u64));
        expected.map_or(0, |expected| first_sequence.saturating_sub(expected))
    }

    /// A node that has no schedule does not know its tasks' names, so they are found here too.
    pub fn bind(&mut self, schedule: &Schedule) {
        self.expected = tasks_of(&self.header, schedule);
        let bound = self.header.callbacks.iter().zip(bind_node(&self.header, schedule));
        self.tasks =
            bound.filter_map(|(callback, task)| Some((callback.name.clone(), task?))).collect();
    }

    pub fn is_alive(&self, now: Moment) -> bool {
        now.steady - self.heard.steady < ALIVE_FOR
    }

    pub fn has_callback_for(&self, task: usize) -> bool {
        self.tasks.values().any(|&own| own == task)
    }

    /// Whether any callback of a task has been seen to publish.
    pub fn is_seen_to_publish(&self, task: usize) -> bool {
        let mut publishing = self.header.callbacks.iter().filter(|own| !own.outputs.is_empty());
        publishing.any(|callback| self.tasks.get(&callback.name) == Some(&task))
    }

    /// How far the node's clock is behind the monitor's, plus the network's least delay.
    pub fn lag(&self) -> Option<Span> {
        self.transits.iter().copied().min().filter(|_| self.transits.len() == TRANSITS)
    }
}

impl Monitor {
    /// Finds each task's node. Of several with its name, that is the one which was last heard to have it.
    pub(crate) fn place_tasks(&mut self) {
        let mut nodes: Vec<_> = self.nodes.iter().collect();
        nodes.sort_by_key(|(_, node)| node.heard.steady);
        self.homes = vec![None; self.schedule.tasks.len()];
        let expected =
            nodes.iter().flat_map(|&(key, node)| node.expected.iter().map(move |task| (key, task)));
        let shown =
            nodes.iter().flat_map(|&(key, node)| node.tasks.values().map(move |task| (key, task)));
        let latest = nodes.last().map(|(_, node)| node.heard).unwrap_or_default();
        for (key, &task) in
            expected.chain(shown.filter(|(key, _)| self.nodes[*key].is_alive(latest)))
        {
            self.homes[task] = Some(key.clone());
        }
    }

    pub(crate) fn node_of(&self, task: usize) -> Option<&NodeHistory> {
        self.nodes.get(self.homes[task].as_ref()?)
    }

    /// Forgets the nodes that have long been silent, and those that have been started again.
    pub(crate) fn forget_old_nodes(&mut self, now: Moment) {
        let alive = self.nodes.values().filter(|node| node.is_alive(now));
        let alive: HashSet<String> =
            alive.map(|node| lasting(&node.header.node).to_owned()).collect();
        self.nodes.retain(|(name, _), node| {
            let is_replaced = !node.is_alive(now) && alive.contains(lasting(name));
            now.steady - node.heard.steady < RECORDS_LAPSE && !is_replaced
        });
        self.place_tasks();
    }

    pub(crate) fn are_in_one_process(&self, a: usize, b: usize) -> bool {
        let process =
            |task| self.node_of(task).map(|node| node.header.process).filter(|&id| id != 0);
        self.schedule.tasks[a].node == self.schedule.tasks[b].node
            || (process(a).is_some() && process(a) == process(b))
    }

    /// A running node's name, as the system file has it.
    pub(crate) fn as_written(&self, node: &str) -> String {
        let is_written = self.schedule.tasks.iter().any(|task| task.node == node);
        if is_written { node } else { lasting(node) }.to_owned()
    }
}
