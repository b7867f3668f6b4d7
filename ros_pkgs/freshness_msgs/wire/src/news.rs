//! What an agent passes on to the preloaded nodes of its host.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Phase, Schedule};

/// One line on the agent's socket. The first two are spelt as a `Result` is.
#[derive(Debug, Serialize, Deserialize)]
pub enum News {
    /// A schedule that has been validated.
    #[serde(rename = "Ok")]
    Schedule(Arc<Schedule>),
    /// Why one was not.
    #[serde(rename = "Err")]
    Refusal(String),
    /// A device's phase.
    Phase(Phase),
}
