//! Sends job records to the monitor, what they give notice of to the log, and phases to all nodes.

use std::collections::HashMap;

use freshness_wire::Batch;
use r2r::freshness_msgs::msg::{DevicePhase, JobRecords};

use crate::{Error, Node, Publisher, convert, topics};

/// Publishes batches for one process, or for all of a host.
pub struct Reporter {
    publisher: Publisher<JobRecords>,
    phases: Publisher<DevicePhase>,
    /// Each node's latest notices.
    notices: HashMap<String, Vec<String>>,
}

impl Reporter {
    /// Advertises the topics.
    pub fn new(node: &Node) -> Result<Self, Error> {
        Ok(Self {
            publisher: Publisher::new(node, &topics::own(topics::JOBS), topics::queued(500))?,
            phases: Publisher::new(node, &topics::own(topics::PHASES), topics::queued(100))?,
            notices: HashMap::new(),
        })
    }

    /// Publishes a batch. Each notice is logged once.
    pub fn report(&mut self, batch: Batch) {
        for phase in &batch.phases {
            self.phases.publish(&convert::phase_message(phase));
        }
        let header = &batch.header;
        let before =
            self.notices.insert(header.node.clone(), header.notices.clone()).unwrap_or_default();
        for notice in header.notices.iter().filter(|notice| !before.contains(notice)) {
            tracing::warn!("{}: {notice}", header.node);
        }
        self.publisher.publish(&convert::batch_message(batch));
    }
}
