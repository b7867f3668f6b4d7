//! Sends job records to the monitor, and what they give notice of to the log.

use std::collections::HashMap;

use freshness_gate::Batch;
use r2r::freshness_msgs::msg::JobRecords;

use crate::{Error, Node, Publisher, convert, topics};

/// Publishes batches for one process, or for all of a host.
pub struct Reporter {
    publisher: Publisher<JobRecords>,
    /// Each node's latest notices.
    notices: HashMap<String, Vec<String>>,
}

impl Reporter {
    /// Advertises the topic.
    pub fn new(node: &Node) -> Result<Self, Error> {
        Ok(Self {
            publisher: Publisher::new(node, topics::JOBS, topics::queued(500))?,
            notices: HashMap::new(),
        })
    }

    /// Publishes a batch. Each notice is logged once.
    pub fn report(&mut self, batch: Batch) {
        let header = &batch.header;
        let before =
            self.notices.insert(header.node.clone(), header.notices.clone()).unwrap_or_default();
        for notice in header.notices.iter().filter(|notice| !before.contains(notice)) {
            tracing::warn!("{}: {notice}", header.node);
        }
        self.publisher.publish(&convert::batch_message(batch));
    }
}
