//! What the `freshness` command and its listener say to each other, as lines of JSON.
//!
//! The fields of a comparison are those of `freshness_msgs/srv/Compare`, where each is described.

use freshness_time::Span;
use serde::{Deserialize, Serialize};

use crate::{Batch, Chain};

/// From the listener.
#[derive(Serialize, Deserialize)]
pub enum Notification {
    /// Job records.
    Batch(Batch),
    /// The nodes that are in the ROS graph.
    Nodes(Vec<String>),
    /// The coordinator's answer to a [`Request`], or why it refuses.
    Answer(Result<Turn, String>),
}

/// From `freshness compare`, to be passed on to the coordinator.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Request {
    pub id: u64,
    pub mode: Mode,
}

/// What a comparison has the robot do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Mode {
    #[default]
    AsFound,
    Gated,
    Scattered,
    Off,
}

/// What is in force during one mode of a comparison.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Turn {
    pub mode: Mode,
    pub schedule_id: u64,
    pub longest_period: Span,
    pub chains: Vec<Chain>,
}
