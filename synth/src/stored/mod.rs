//! A schedule as JSON, to store and to read back.

mod check;

use std::collections::HashMap;

use freshness_document::{Document, Error};
use serde::{Deserialize, Serialize};

use crate::explain::{self, Suggestion};
use crate::usual::{Latency, Usual};
use crate::verify::Scheduler;
use crate::{Allow, Bound, Explanation, Release, Schedule, Span, System, TaskId};

pub use check::Checked;

const VERSION: u32 = 1;

/// The format of `freshness synth --format json`. Keys that it does not know are ignored.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct StoredSchedule {
    version: u32,
    #[serde(default = "yes")]
    feasible: bool,
    #[serde(default = "yes", skip_serializing_if = "is_yes")]
    guaranteed: bool,
    /// What is unproven about jobs, rather than about a bound.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    late_jobs: Vec<String>,
    /// Left out where there is no schedule.
    #[serde(default, deserialize_with = "or_default", skip_serializing_if = "Option::is_none")]
    needs_preemption: Option<bool>,
    #[serde(skip_deserializing, skip_serializing_if = "std::ops::Not::not")]
    needs_fair_sharing: bool,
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
    /// What would turn a best effort into a guarantee.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    suggestions: Vec<Suggestion>,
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
    #[serde(flatten)]
    release: Release,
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

/// Why each bound that is not guaranteed is not.
type Reasons = HashMap<Bound, String>;

/// What a schedule has decided for each task, as it is stored.
pub fn releases(system: &System, schedule: &Schedule) -> Vec<Release> {
    let (name, may_wait) =
        (|task: TaskId| system.tasks[task].name.clone(), is_waiting_assumed(system));
    let release = |task: TaskId| Release {
        name: name(task),
        period_ns: schedule.timetable()[task].period,
        slots: schedule.timetable()[task].slots.clone(),
        on_arrival: schedule.runs_on_arrival(task)
            || system.trigger_chain(task).any(|task| system.tasks[task].is_join()),
        follows: schedule.follows(task).map(name),
        max_wait_ns: schedule
            .wait_limit(task)
            .or((may_wait && schedule.keeps_slots(task)).then_some(Span::ZERO)),
    };
    (0..system.tasks.len()).map(release).collect()
}

/// Whether a task for which a file gives no `max_wait_ns` is taken to wait as long as it may.
/// Without usual times or devices, every sample that is usually there is sure to be.
fn is_waiting_assumed(system: &System) -> bool {
    system.has_typical_times() || system.has_devices_or_joins()
}

impl StoredSchedule {
    /// Records that synthesis found no schedule.
    pub fn none(explanation: Explanation) -> Self {
        Self {
            version: VERSION,
            guaranteed: true,
            explanation: Some(explanation),
            ..Self::default()
        }
    }

    /// Records a schedule, and the `cure` of a [best effort](crate::BestEffort).
    pub fn new(system: &System, schedule: &Schedule, cure: Option<Allow>) -> Self {
        let mut holds: HashMap<TaskId, String> =
            explain::holds(system, schedule).into_iter().collect();
        let task = |(task, release)| StoredTask {
            release,
            held_because: holds.remove(&task),
            worst_response_ns: schedule.analysis().timing.tasks[task].response(),
        };
        let threads = schedule.needs_threads().iter();
        let mut stored = Self {
            version: VERSION,
            feasible: true,
            guaranteed: schedule.is_guaranteed(),
            late_jobs: explain::late_jobs(system, schedule),
            needs_preemption: Some(schedule.needs_preemption()),
            needs_fair_sharing: schedule.scheduler() == Scheduler::Fair,
            needs_threads: threads
                .map(|overlap| system.executors[overlap.executor].clone())
                .collect(),
            tasks: releases(system, schedule).into_iter().enumerate().map(task).collect(),
            suggestions: Vec::from_iter(cure.map(|allow| Suggestion::Allow(allow.words()))),
            ..Self::default()
        };
        let reasons: Reasons = explain::not_guaranteed(system, schedule).into_iter().collect();
        stored.add_edges(system, schedule, &reasons);
        stored.add_chains(system, schedule, &reasons);
        stored
    }

    /// What it has decided for each task.
    pub fn releases(&self) -> Vec<Release> {
        self.tasks.iter().map(|task| task.release.clone()).collect()
    }

    fn add_edges(&mut self, system: &System, schedule: &Schedule, reasons: &Reasons) {
        for (id, edge) in system.edges.iter().enumerate() {
            let reason = reasons.get(&Bound::Edge(id)).cloned();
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

    fn add_chains(&mut self, system: &System, schedule: &Schedule, reasons: &Reasons) {
        let usual = Usual::new(system, schedule);
        for (id, chain) in system.chains.iter().enumerate() {
            let (latency, reason) =
                (usual.latency(&chain.edges), reasons.get(&Bound::Chain(id)).cloned());
            self.chains.push(StoredChain {
                name: Some(chain.name.clone()),
                max_age_ns: Some(chain.max_age),
                worst_age_ns: Some(latency.worst),
                guaranteed: reason.is_none(),
                reason,
                ..StoredChain::new(system, &latency)
            });
        }
        for chain in schedule.oldest_chains(system) {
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
