//! The samples that a node has had: of each topic, the newest from each publisher.
//!
//! An edge that passes through memory or through a tf2 buffer has an input too. That holds no samples,
//! and only says when data last came, so that a job can wait for it.

use std::sync::Arc;

use freshness_time::{Span, Time};
use freshness_wire::{Input, Receipt, Sample, Source, Via};

const MAX_PUBLISHERS: usize = 32;
/// A publisher that has been silent for this long makes room when a new one appears.
const FORGOTTEN_AFTER: Span = Span::secs(60);

/// A topic that one node reads, or another way in which data reaches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InputId(pub(super) usize);

struct Channel {
    via: Via,
    /// A topic or a service. In memory it is the producer, and for tf2 the child frame, or empty for any.
    name: Arc<str>,
    /// In the order in which they were stored.
    samples: Vec<Sample>,
    /// The arrival that counts if the newest is withdrawn.
    earlier_arrival: Option<Time>,
}

#[derive(Default)]
pub struct Inputs {
    channels: Vec<Channel>,
    /// For each input, the ROS time of its newest sample.
    pub arrivals: Vec<Option<Time>>,
}

impl Inputs {
    pub fn find(&self, via: Via, name: &str) -> Option<InputId> {
        let is_it = |known: &Channel| known.via == via && *known.name == *name;
        self.channels.iter().position(is_it).map(InputId)
    }

    pub fn id(&mut self, via: Via, name: &str) -> InputId {
        if let Some(known) = self.find(via, name) {
            return known;
        }
        let name = name.into();
        self.channels.push(Channel { via, name, samples: Vec::new(), earlier_arrival: None });
        self.arrivals.push(None);
        InputId(self.channels.len() - 1)
    }

    /// The input on which an edge's data comes.
    pub fn of_edge(&mut self, edge: &Input) -> InputId {
        let name = match edge.via {
            Via::Topic | Via::Service => &edge.topic,
            Via::Memory => &edge.producer,
            Via::Tf => edge.frames.as_ref().map_or("", |[_, child]| child),
        };
        self.id(edge.via, name)
    }

    pub fn ids(&self) -> impl Iterator<Item = InputId> {
        (0..self.channels.len()).map(InputId)
    }

    pub fn name(&self, input: InputId) -> &Arc<str> {
        &self.channels[input.0].name
    }

    pub fn sample(&self, input: InputId, receipt: Receipt) -> Sample {
        let Channel { via, name, .. } = &self.channels[input.0];
        let source = if *via == Via::Service { Source::Service } else { Source::Stored };
        Sample { source, ..Sample::new(name.clone(), receipt) }
    }

    /// Keeps a sample in place of its publisher's last.
    pub fn store(&mut self, input: InputId, receipt: Receipt) {
        let sample = self.sample(input, receipt);
        let samples = &mut self.channels[input.0].samples;
        if let Some(position) = samples.iter().position(|old| old.publisher == receipt.publisher) {
            samples.remove(position);
        } else {
            samples.retain(|old| receipt.received - old.received < FORGOTTEN_AFTER);
            samples.drain(..samples.len().saturating_sub(MAX_PUBLISHERS - 1));
        }
        samples.push(sample);
    }

    /// The newest is last.
    pub fn samples(&self, input: InputId) -> &[Sample] {
        &self.channels[input.0].samples
    }

    pub fn set_arrival(&mut self, input: InputId, sent: Time) {
        self.channels[input.0].earlier_arrival = self.arrivals[input.0].replace(sent);
    }

    pub fn withdraw_arrival(&mut self, input: InputId) {
        self.arrivals[input.0] = self.channels[input.0].earlier_arrival;
    }

    pub fn forget(&mut self, input: InputId) {
        self.channels[input.0].samples.clear();
        self.channels[input.0].earlier_arrival = None;
        self.arrivals[input.0] = None;
    }

    pub fn forget_all(&mut self) {
        for position in 0..self.channels.len() {
            self.forget(InputId(position));
        }
    }
}
