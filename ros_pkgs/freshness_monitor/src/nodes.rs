//! What is known of each node that sends records.

use std::collections::{HashMap, VecDeque};

use freshness_time::Span;
use freshness_wire::binding::bind;
use freshness_wire::{Batch, Header, Schedule, Task};

use crate::Moment;

/// The least delay of so many batches is taken for the difference between two clocks.
const TRANSITS: usize = 20;

#[derive(Default)]
pub struct NodeHistory {
    pub header: Header,
    pub heard: Moment,
    /// From a callback's name to a position in the schedule's tasks.
    pub tasks: HashMap<String, usize>,
    next_sequence: Option<u64>,
    transits: VecDeque<Span>,
}

impl NodeHistory {
    /// Takes note of a batch, and gives the number of records that were lost before it.
    pub fn on_batch(
        &mut self,
        batch: &Batch,
        transit: Option<Span>,
        schedule: &Schedule,
        now: Moment,
    ) -> u64 {
        if self.header.instance != batch.header.instance {
            self.next_sequence = None;
        }
        if self.header != batch.header {
            self.header = batch.header.clone();
            self.bind(schedule);
        }
        self.heard = now;
        if let Some(transit) = transit {
            self.transits.truncate(TRANSITS - 1);
            self.transits.push_front(transit);
        }
        if batch.jobs.is_empty() {
            return 0;
        }
        let expected = self.next_sequence;
        self.next_sequence = Some(batch.first_sequence.saturating_add(batch.jobs.len() as u64));
        expected.map_or(0, |expected| batch.first_sequence.saturating_sub(expected))
    }

    /// A node that has no schedule does not know its tasks' names, so they are found here too.
    pub fn bind(&mut self, schedule: &Schedule) {
        let own =
            schedule.tasks.iter().enumerate().filter(|(_, task)| task.node == self.header.node);
        let (positions, tasks): (Vec<usize>, Vec<&Task>) = own.unzip();
        let callbacks: Vec<_> = self.header.callbacks.iter().collect();
        let bound = callbacks.iter().zip(bind(&tasks, &callbacks));
        self.tasks = bound
            .filter_map(|(callback, task)| Some((callback.name.clone(), positions[task?])))
            .collect();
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
