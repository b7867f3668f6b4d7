//! The samples that a node has had: of each topic, the newest from each publisher.

use std::sync::Arc;

use freshness_time::{Span, Time};
use freshness_wire::{Receipt, Sample};

const MAX_PUBLISHERS: usize = 32;
/// A publisher that has been silent for this long makes room when a new one appears.
const FORGOTTEN_AFTER: Span = Span::secs(60);

/// A topic that one node reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InputId(pub(super) usize);

struct Topic {
    name: Arc<str>,
    /// In the order in which they came.
    samples: Vec<Sample>,
    /// The sample whose place the newest has taken.
    replaced: Option<Sample>,
    /// The newest is still in its callback, so other threads may not have it yet.
    is_being_stored: bool,
}

#[derive(Default)]
pub struct Inputs {
    topics: Vec<Topic>,
    /// For each topic, the ROS time of its newest sample.
    pub arrivals: Vec<Option<Time>>,
}

impl Inputs {
    pub fn id(&mut self, topic: &str) -> InputId {
        if let Some(position) = self.topics.iter().position(|known| *known.name == *topic) {
            return InputId(position);
        }
        self.topics.push(Topic {
            name: topic.into(),
            samples: Vec::new(),
            replaced: None,
            is_being_stored: false,
        });
        self.arrivals.push(None);
        InputId(self.topics.len() - 1)
    }

    pub fn ids(&self) -> impl Iterator<Item = InputId> {
        (0..self.topics.len()).map(InputId)
    }

    /// Keeps a sample in place of its publisher's last.
    pub fn store(&mut self, input: InputId, receipt: Receipt) -> &Sample {
        let Topic { name, samples, replaced, .. } = &mut self.topics[input.0];
        if let Some(position) = samples.iter().position(|old| old.publisher == receipt.publisher) {
            *replaced = Some(samples.remove(position));
        } else {
            *replaced = None;
            samples.retain(|old| receipt.received - old.received < FORGOTTEN_AFTER);
            samples.drain(..samples.len().saturating_sub(MAX_PUBLISHERS - 1));
        }
        samples.push(Sample::new(name.clone(), receipt));
        &samples[samples.len() - 1]
    }

    /// The newest is last.
    pub fn samples(&self, input: InputId) -> &[Sample] {
        &self.topics[input.0].samples
    }

    /// The same, as far as the node's callbacks are sure to have stored them.
    pub fn stored(&self, input: InputId) -> impl Iterator<Item = &Sample> {
        let topic = &self.topics[input.0];
        match (topic.samples.as_slice(), topic.is_being_stored) {
            ([older @ .., _], true) => older.iter().chain(&topic.replaced),
            (all, _) => all.iter().chain(&None),
        }
    }

    pub fn set_being_stored(&mut self, input: InputId, is_so: bool) {
        self.topics[input.0].is_being_stored = is_so;
    }

    pub fn forget(&mut self, input: InputId) {
        self.topics[input.0].samples.clear();
        self.topics[input.0].is_being_stored = false;
        self.arrivals[input.0] = None;
    }

    pub fn forget_all(&mut self) {
        for position in 0..self.topics.len() {
            self.forget(InputId(position));
        }
    }
}
