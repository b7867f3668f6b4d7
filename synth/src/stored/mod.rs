//! A schedule as JSON, to store and to read back.

mod check;

use std::collections::HashMap;

use freshness_document::{Document, Error};
use serde::{Deserialize, Serialize};

use crate::explain::{self, Bounded};
use crate::usual::{Latency, Usual};
use crate::{Explanation, Robot, Schedule, Slot, Span, System, TaskId};
pub use check::Checked;

const VERSION: u32 = 1;

/// The format of `freshness synth --format json`. Keys that it does not know are ignored.
#[derive(Debug, Serialize, Deserialize)]
pub struct StoredSchedule {
    version: u32,
    #[serde(default = "yes")]
    feasible: bool,
    #[serde(default = "yes", skip_serializing_if = "is_yes")]
    guaranteed: bool,
    /// What is in doubt about jobs, rather than about a bound.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    late_jobs: Vec<String>,
    /// Left out where there is no schedule.
    #[serde(default, deserialize_with = "or_default", skip_serializing_if = "Option::is_none")]
    needs_preemption: Option<bool>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    needs_threads: Vec<String>,
    #[serde(default)]
    tasks: Vec<StoredTask>,
    #[serde(default)]
    edges: Vec<StoredEdge>,
    /// The named chains, and then for each actuator the one that brings the oldest data.
    #[serde(default, deserialize_with = "named_chains", skip_serializing_if = "Vec::is_empty")]
    chains: Vec<StoredChain>,
    /// The paths from each sensor to each actuator.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    paths: Vec<StoredChain>,
    #[serde(skip_deserializing, flatten)]
    explanation: Option<Explanation>,
}

fn yes() -> bool {
    true
}

fn is_yes(flag: &bool) -> bool {
    *flag
}

/// The first release ignored these keys, so a file may hold anything under them.
fn or_default<'a, T, D>(input: D) -> Result<T, D::Error>
where
    T: serde::de::DeserializeOwned + Default,
    D: serde::Deserializer<'a>,
{
    Ok(serde_json::from_value(serde_json::Value::deserialize(input)?).unwrap_or_default())
}

/// Only a chain with a name makes a claim, and that one must be well formed.
fn named_chains<'a, D: serde::Deserializer<'a>>(input: D) -> Result<Vec<StoredChain>, D::Error> {
    let entries: Vec<serde_json::Value> = or_default(input)?;
    let named = entries.into_iter().filter(|entry| entry["name"].is_string());
    named.map(|entry| serde_json::from_value(entry).map_err(serde::de::Error::custom)).collect()
}

#[derive(Debug, Serialize, Deserialize)]
struct StoredTask {
    name: String,
    period_ns: Span,
    slots: Vec<Slot>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    on_arrival: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    follows: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    max_wait_ns: Option<Span>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    held_because: Option<String>,
    #[serde(skip_deserializing)]
    worst_response_ns: Span,
}

#[derive(Debug, Serialize, Deserialize)]
struct StoredEdge {
    from: String,
    to: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    topic: Option<String>,
    max_age_ns: Option<Span>,
    worst_age_ns: Option<Span>,
    #[serde(default = "yes", skip_serializing_if = "is_yes")]
    guaranteed: bool,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
struct StoredChain {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_deserializing)]
    tasks: Vec<String>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    max_age_ns: Option<Span>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    worst_age_ns: Option<Span>,
    #[serde(skip_deserializing)]
    usual_latency_ns: Span,
    worst_latency_ns: Option<Span>,
    #[serde(default = "yes", skip_serializing_if = "is_yes")]
    guaranteed: bool,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

impl StoredChain {
    fn new(system: &System, latency: &Latency) -> Self {
        Self {
            name: None,
            tasks: system
                .tasks_along(&latency.edges)
                .map(|task| system.tasks[task].name.clone())
                .collect(),
            max_age_ns: None,
            worst_age_ns: None,
            usual_latency_ns: latency.usual,
            worst_latency_ns: Some(latency.worst),
            guaranteed: true,
            reason: None,
        }
    }
}

/// Why each bound that is in doubt is so.
type Reasons = HashMap<Bounded, String>;

impl StoredSchedule {
    /// Records what synthesis found.
    pub fn new(system: &System, result: &Result<Schedule, Explanation>) -> Self {
        Self::of(&Robot::from(system.clone()), result)
    }

    /// The same, for all that a system file can say.
    pub fn of(robot: &Robot, result: &Result<Schedule, Explanation>) -> Self {
        let mut stored = Self {
            version: VERSION,
            feasible: result.is_ok(),
            guaranteed: true,
            late_jobs: Vec::new(),
            needs_preemption: None,
            needs_threads: Vec::new(),
            tasks: Vec::new(),
            edges: Vec::new(),
            chains: Vec::new(),
            paths: Vec::new(),
            explanation: result.as_ref().err().cloned(),
        };
        let Ok(schedule) = result else { return stored };
        stored.guaranteed = schedule.is_guaranteed();
        stored.late_jobs = explain::late_jobs(robot, schedule);
        stored.needs_preemption = Some(schedule.needs_preemption());
        for overlap in schedule.needs_threads() {
            stored.needs_threads.push(robot.executors[overlap.executor].clone());
        }
        let doubted = explain::not_guaranteed(robot, schedule).into_iter();
        let reasons: Reasons = doubted.map(|doubted| (doubted.bounded, doubted.reason)).collect();
        stored.add_tasks(robot, schedule);
        stored.add_edges(&robot.system, schedule, &reasons);
        stored.add_chains(robot, schedule, &reasons);
        stored
    }

    fn add_tasks(&mut self, robot: &Robot, schedule: &Schedule) {
        let name = |task: TaskId| robot.system.tasks[task].name.clone();
        let mut holds: HashMap<TaskId, String> =
            explain::holds(robot, schedule).into_iter().collect();
        let is_waiting_assumed = check::is_waiting_assumed(robot);
        for (task, cadence) in schedule.timetable().iter().enumerate() {
            let no_wait = (is_waiting_assumed && schedule.keeps_slots(task)).then_some(Span::ZERO);
            self.tasks.push(StoredTask {
                name: name(task),
                period_ns: cadence.period,
                slots: cadence.slots.clone(),
                on_arrival: schedule.is_early(task) || robot.is_join_or_after_one(task),
                follows: schedule.follows(task).map(name),
                max_wait_ns: schedule.wait_limit(task).or(no_wait),
                held_because: holds.remove(&task),
                worst_response_ns: schedule.analysis().timing.tasks[task].response(),
            });
        }
    }

    fn add_edges(&mut self, system: &System, schedule: &Schedule, reasons: &Reasons) {
        for (id, edge) in system.edges.iter().enumerate() {
            let reason = reasons.get(&Bounded::Edge(id)).cloned();
            self.edges.push(StoredEdge {
                from: system.tasks[edge.from].name.clone(),
                to: system.tasks[edge.to].name.clone(),
                topic: edge.topic.clone(),
                max_age_ns: Some(edge.max_age),
                worst_age_ns: Some(schedule.worst_age(id)),
                guaranteed: reason.is_none(),
                reason,
            });
        }
    }

    fn add_chains(&mut self, robot: &Robot, schedule: &Schedule, reasons: &Reasons) {
        let (system, usual) = (&robot.system, Usual::new(robot, schedule));
        for (id, chain) in robot.chains.iter().enumerate() {
            let (latency, reason) =
                (usual.latency(&chain.edges), reasons.get(&Bounded::Chain(id)).cloned());
            self.chains.push(StoredChain {
                name: Some(chain.name.clone()),
                max_age_ns: Some(chain.max_age),
                worst_age_ns: Some(latency.worst),
                guaranteed: reason.is_none(),
                reason,
                ..StoredChain::new(system, &latency)
            });
        }
        for chain in schedule.oldest_chains(robot) {
            let stored = StoredChain::new(system, &usual.latency(&chain.edges));
            self.chains.push(StoredChain { worst_age_ns: Some(chain.age), ..stored });
        }
        self.paths =
            usual.sensor_to_actuator().iter().map(|path| StoredChain::new(system, path)).collect();
    }

    /// Reads a stored or hand-written schedule.
    pub fn parse(document: &Document) -> Result<Self, Error> {
        let stored: Self = serde_json::from_str(document.text())
            .map_err(|cause| document.error_at(cause.line(), format!("not a schedule: {cause}")))?;
        if stored.version != VERSION {
            let error =
                Error::new(document.name(), format!("version {} is not known", stored.version));
            return Err(error.with_hint("this release reads version 1"));
        }
        if !stored.feasible {
            return Err(Error::new(document.name(), "holds no schedule: `feasible` is false"));
        }
        Ok(stored)
    }
}
