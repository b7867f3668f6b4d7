//! Sends job records to the monitor, what they give notice of to the log, and phases to all nodes.

use std::collections::HashMap;

use freshness_wire::{Batch, Endpoint, EndpointKind};
use r2r::freshness_msgs::msg::{DevicePhase, JobRecords};

use crate::{Error, Node, Publisher, convert, topics};

/// The types of so many topics are remembered.
const MAX_TYPES: usize = 10_000;

/// Publishes batches for one process, or for all of a host.
pub struct Reporter {
    node: Node,
    publisher: Publisher<JobRecords>,
    phases: Publisher<DevicePhase>,
    /// Each node's latest notices, by its instance.
    notices: HashMap<u64, Vec<String>>,
    /// Each topic's message type, once the ROS graph has shown it.
    types: HashMap<String, String>,
}

impl Reporter {
    /// Advertises the topics.
    pub fn new(node: &Node) -> Result<Self, Error> {
        Ok(Self {
            node: node.clone(),
            publisher: Publisher::new(node, &topics::own(topics::JOBS), topics::queued(500))?,
            phases: Publisher::new(node, &topics::own(topics::PHASES), topics::queued(100))?,
            notices: HashMap::new(),
            types: HashMap::new(),
        })
    }

    /// Publishes a batch. Each notice is logged once.
    pub fn report(&mut self, mut batch: Batch) {
        for phase in &batch.phases {
            self.phases.publish(&convert::phase_message(phase));
        }
        for endpoint in &mut batch.header.endpoints {
            if endpoint.message_type.is_empty() {
                endpoint.message_type = self.type_of(endpoint).unwrap_or_default();
            }
        }
        let header = &batch.header;
        let before =
            self.notices.insert(header.instance, header.notices.clone()).unwrap_or_default();
        for notice in header.notices.iter().filter(|notice| !before.contains(notice)) {
            tracing::warn!("{}: {notice}", header.node);
        }
        self.publisher.publish(&convert::batch_message(batch));
    }

    /// Gives nothing for a service, and for a topic that discovery has yet to find.
    fn type_of(&mut self, endpoint: &Endpoint) -> Option<String> {
        let find = match endpoint.kind {
            EndpointKind::Publisher => Node::publishers,
            EndpointKind::Subscription => Node::subscribers,
            EndpointKind::Service => return None,
        };
        if let Some(known) = self.types.get(&endpoint.name) {
            return Some(known.clone());
        }
        let found = find(&self.node, &endpoint.name).pop()?.message_type;
        if self.types.len() >= MAX_TYPES {
            self.types.clear();
        }
        self.types.insert(endpoint.name.clone(), found.clone());
        Some(found)
    }
}
