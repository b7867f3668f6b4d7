//! The monitor's status: the message on `/freshness/status`, and the output of `--format json`.
//!
//! Scripts read that output, so the names and the order of the fields must stay.

use freshness_time::{Span, Summary};
pub use freshness_wire::State;
use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Deserialize, Serialize)]
pub struct Edge {
    pub name: String,
    topic: String,
    #[serde(deserialize_with = "state_from_number")]
    pub state: State,
    pub detail: String,
    method: String,
    pub max_age_ns: Span,
    pub jobs: u64,
    pub violations: u64,
    pub latest_ns: Span,
    #[serde(flatten)]
    pub figures: Figures,
    /// The ages measured since the status before this one.
    #[serde(default, skip_serializing)]
    pub new_ages_ns: Vec<Span>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Figures {
    pub median_ns: Span,
    pub p99_ns: Span,
    pub maximum_ns: Span,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Chain {
    pub sensor: String,
    pub actuator: String,
    #[serde(flatten)]
    pub figures: Figures,
    #[serde(default, skip_serializing)]
    pub new_ages_ns: Vec<Span>,
    /// The actuator's.
    pub jitter_ns: Span,
    #[serde(default, skip_serializing)]
    pub new_gap_errors_ns: Vec<Span>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Device {
    pub name: String,
    pub followed: bool,
    pub detail: String,
    nominal_period_ns: Span,
    pub period_ns: Span,
    pub drift_ppm: f64,
    pub jitter_ns: Span,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Status {
    pub edges: Vec<Edge>,
    pub chains: Vec<Chain>,
    /// Only passed on, so their fields are not spelt out here.
    pub tasks: Vec<serde_json::Value>,
    pub lost_records: u64,
    pub warning: String,
    #[serde(skip_serializing)]
    pub monitor_id: u64,
    /// Each has a bound and a state, as an edge has.
    pub named_chains: Vec<Edge>,
    pub devices: Vec<Device>,
}

impl Figures {
    pub fn of(ages: &Summary) -> Self {
        Self {
            median_ns: ages.quantile(0.5),
            p99_ns: ages.quantile(0.99),
            maximum_ns: ages.maximum,
        }
    }
}

fn state_from_number<'de, D: Deserializer<'de>>(from: D) -> Result<State, D::Error> {
    usize::deserialize(from).map(State::from_number)
}
