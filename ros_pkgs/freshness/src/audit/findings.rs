//! What an audit finds. `docs/reference/audit.md` describes each field of its JSON.

use freshness_estimate::Evidence;
use freshness_os::Namespace;
use freshness_synth::{EdgeId, System};
use freshness_time::{Span, Summary, Time};
use freshness_trace::{Parts, Rate, Spread};
pub use freshness_wire::State;
use serde::Serialize;

#[derive(Default, Serialize)]
pub struct Audit {
    /// Absent for a running robot.
    pub recording: Option<String>,
    /// The first and the last instant that was seen, on the system clock.
    pub from_ns: Time,
    pub to_ns: Time,
    pub has_job_records: bool,
    /// Some job was released by a schedule.
    pub gated: bool,
    /// The robot has topics for commands, and published none.
    pub is_idle: bool,
    /// The one that matters most is first.
    pub chains: Vec<Chain>,
    pub sensors: Vec<Sensor>,
    pub missed_rates: Vec<MissedRate>,
    pub unseen: Vec<String>,
    pub topics: Vec<Topic>,
    /// Those of a system file.
    pub edges: Vec<Edge>,
    pub warnings: Vec<String>,
    /// For the commands that are suggested.
    #[serde(skip)]
    pub namespace: Namespace,
    /// For the page: the tasks and edges, and the edges of the first chain.
    #[serde(skip)]
    pub graph: Option<(System, Vec<EdgeId>)>,
}

#[derive(Serialize)]
pub struct Chain {
    pub name: String,
    pub tasks: Vec<String>,
    /// What its first task reads from publishers that are not seen. The chain truly begins before it.
    pub unseen_inputs: Vec<String>,
    /// Why the robot may have a longer chain than this one, which is not seen.
    pub missing_links: Vec<String>,
    pub reaction_ns: Span,
    #[serde(flatten)]
    pub parts: Parts,
    pub spread: Spread,
    /// With the file that `freshness learn` would write. Absent if that would not name the chain, or if the
    /// robot is gated already.
    pub forecast_ns: Option<Span>,
    /// One for each task.
    pub hops: Vec<Hop>,
}

#[derive(Serialize)]
pub struct Hop {
    pub task: String,
    /// Absent for the sensor, and where the data passes in memory.
    pub topic: Option<String>,
    #[serde(flatten)]
    pub parts: Parts,
    pub waits_for: Option<WaitsFor>,
    /// Absent for the sensor.
    pub evidence: Option<Evidence>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum WaitsFor {
    Period,
    Thread,
    AnotherInput,
    Transform,
    TransformAndPeriod,
}

#[derive(Serialize)]
pub struct Sensor {
    /// A task, or a topic whose publisher is not seen.
    pub name: String,
    #[serde(flatten)]
    pub rate: Rate,
}

#[derive(Serialize)]
pub struct MissedRate {
    pub task: String,
    /// Absent for a loop that never gets to sleep, and so does not show its period.
    pub period_ns: Option<Span>,
    pub mean_interval_ns: Span,
    pub longest_interval_ns: Span,
    pub mean_job_ns: Span,
}

#[derive(Clone, Copy, Serialize)]
pub struct Ages {
    pub count: u64,
    pub median_ns: Span,
    pub p99_ns: Span,
    pub maximum_ns: Span,
}

impl Ages {
    /// Nothing if there are none.
    pub fn of(ages: &Summary) -> Option<Self> {
        let [median_ns, p99_ns] = [0.5, 0.99].map(|share| ages.quantile(share));
        (ages.count > 0).then_some(Self {
            count: ages.count,
            median_ns,
            p99_ns,
            maximum_ns: ages.maximum,
        })
    }
}

/// Which instant of a message a recording has.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Instant {
    Published,
    Recorded,
}

#[derive(Serialize)]
pub struct Topic {
    pub name: String,
    #[serde(rename = "type")]
    pub message_type: String,
    pub instant: Instant,
    #[serde(flatten)]
    pub rate: Rate,
    /// From the header stamp to that instant.
    pub stamp_age: Option<Ages>,
    /// Those that gave no age, and why the last of them did not.
    pub bad_stamps: u64,
    pub stamp_fault: Option<&'static str>,
}

#[derive(Serialize)]
pub struct Edge {
    pub name: String,
    pub state: State,
    pub max_age_ns: Span,
    pub ages: Option<Ages>,
    pub violations: u64,
    /// Between which instants the ages run.
    pub method: Option<String>,
    /// Why it has its state, if the ages do not say.
    pub detail: Option<String>,
}

impl Audit {
    pub fn are_all_edges_fresh(&self) -> bool {
        self.edges.iter().all(|edge| edge.state == State::Fresh)
    }
}
