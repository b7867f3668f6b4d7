//! A schedule as JSON, to store and to read back.

use freshness_document::{Document, Error, did_you_mean};
use serde::{Deserialize, Serialize};

use crate::{Cadence, Edge, Explanation, Schedule, Slot, Span, System, Timetable};

const VERSION: u32 = 1;

/// The format of `freshness synth --format json`. Keys that it does not know are ignored.
#[derive(Debug, Serialize, Deserialize)]
pub struct StoredSchedule {
    version: u32,
    #[serde(default = "yes")]
    feasible: bool,
    /// Left out where there is no schedule.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    needs_preemption: Option<bool>,
    #[serde(default)]
    tasks: Vec<StoredTask>,
    #[serde(default)]
    edges: Vec<StoredEdge>,
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    chains: Vec<StoredChain>,
    #[serde(skip_deserializing, flatten)]
    explanation: Option<Explanation>,
}

fn yes() -> bool {
    true
}

#[derive(Debug, Serialize, Deserialize)]
struct StoredTask {
    name: String,
    period_ns: Span,
    slots: Vec<Slot>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    on_arrival: bool,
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
}

#[derive(Debug, Serialize)]
struct StoredChain {
    tasks: Vec<String>,
    worst_age_ns: Span,
}

impl StoredSchedule {
    /// Records what synthesis found.
    pub fn new(system: &System, result: &Result<Schedule, Explanation>) -> Self {
        let mut stored = Self {
            version: VERSION,
            feasible: result.is_ok(),
            needs_preemption: result.as_ref().ok().map(Schedule::needs_preemption),
            tasks: Vec::new(),
            edges: Vec::new(),
            chains: Vec::new(),
            explanation: result.as_ref().err().cloned(),
        };
        let Ok(schedule) = result else { return stored };
        let name = |task: usize| system.tasks[task].name.clone();
        for (task, cadence) in schedule.timetable().iter().enumerate() {
            stored.tasks.push(StoredTask {
                name: name(task),
                period_ns: cadence.period,
                slots: cadence.slots.clone(),
                on_arrival: schedule.is_early(task),
                worst_response_ns: schedule.analysis().timing.tasks[task].response(),
            });
        }
        for (id, edge) in system.edges.iter().enumerate() {
            stored.edges.push(StoredEdge {
                from: name(edge.from),
                to: name(edge.to),
                topic: edge.topic.clone(),
                max_age_ns: Some(edge.max_age),
                worst_age_ns: Some(schedule.worst_age(id)),
            });
        }
        for chain in schedule.analysis_as_run().chains(system) {
            let tasks = system.tasks_along(&chain.edges).map(name).collect();
            stored.chains.push(StoredChain { tasks, worst_age_ns: chain.age });
        }
        stored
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

    /// Its cadences, and the system with its tasks in the same order. That order breaks ties
    /// between deadlines, so it is part of the schedule.
    pub fn timetable(&self, system: &System, file: &str) -> Result<(System, Timetable), Error> {
        let mut order = Vec::new();
        for StoredTask { name, .. } in &self.tasks {
            let Some(task) = system.tasks.iter().position(|task| task.name == *name) else {
                let hint = did_you_mean(name, system.tasks.iter().map(|task| task.name.as_str()));
                return Err(
                    Error::new(file, format!("task `{name}` is not in the system")).with_hint(hint)
                );
            };
            if order.contains(&task) {
                return Err(Error::new(file, format!("task `{name}` is listed twice")));
            }
            order.push(task);
        }
        if let Some(task) = (0..system.tasks.len()).find(|task| !order.contains(task)) {
            return Err(Error::new(
                file,
                format!("task `{}` has no slots", system.tasks[task].name),
            ));
        }
        let cadence =
            |task: &StoredTask| Cadence { period: task.period_ns, slots: task.slots.clone() };
        Ok((system.reordered(&order), self.tasks.iter().map(cadence).collect()))
    }

    /// Takes over its `on_arrival` marks, and gives each claim that the verifier does not share.
    pub fn false_claims(&self, system: &System, schedule: &mut Schedule) -> Vec<String> {
        let early: Vec<_> =
            (0..self.tasks.len()).filter(|&task| self.tasks[task].on_arrival).collect();
        if !early.is_empty() {
            let accepted = schedule.try_early(system, &early);
            if !accepted {
                let why =
                    "the bounds are not shown to hold with the `on_arrival` tasks released so";
                return vec![why.into()];
            }
        }
        self.edges.iter().filter_map(|edge| edge.false_claim(system, schedule)).collect()
    }
}

impl StoredEdge {
    /// Says so if it claims a lower age than the verifier has shown.
    fn false_claim(&self, system: &System, schedule: &Schedule) -> Option<String> {
        let is_meant = |edge: &Edge| {
            system.tasks[edge.from].name == self.from
                && system.tasks[edge.to].name == self.to
                && (self.topic.is_none() || self.topic == edge.topic)
        };
        let edge = system.edges.iter().position(is_meant)?;
        let (claimed, worst) = (self.worst_age_ns?, schedule.worst_age(edge));
        if claimed >= worst {
            return None;
        }
        let name = system.edge_name(edge);
        Some(format!("{name}: the file claims {claimed}, but the age may reach {worst}"))
    }
}
