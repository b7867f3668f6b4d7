//! A schedule as the nodes see it. The fields are those of `freshness_msgs/Schedule`.

use std::collections::HashSet;

use freshness_time::{Cadence, CadenceError, Span, Time};
use serde::{Deserialize, Serialize};

const MAX_TASKS: usize = 5_000;
const MAX_INPUTS: usize = 50_000;
const MAX_SLOTS: usize = 1_000_000;
const MAX_NAME_BYTES: usize = 256;

/// When every task is released.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Schedule {
    pub id: u64,
    pub effective: Time,
    pub gating: bool,
    pub needs_preemption: bool,
    pub clock_error: Span,
    pub tasks: Vec<Task>,
}

/// When one callback is released.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Task {
    pub name: String,
    pub node: String,
    pub host: String,
    /// Absent for a timer. Empty for a subscription whose topic is not known.
    pub trigger_topic: Option<String>,
    pub gated: bool,
    pub cadence: Cadence,
    pub period_is_derived: bool,
    pub wcet: Span,
    pub bcet: Span,
    pub levels: Vec<u8>,
    pub cpus: Option<CpuShare>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<String>,
}

/// One of so many equal parts of a host's CPUs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct CpuShare {
    pub part: u16,
    pub of: u16,
}

/// An edge, seen from its consumer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Input {
    pub producer: String,
    pub topic: String,
    pub awaited: bool,
    pub settle: Span,
    pub latency: Span,
    pub max_age: Span,
    pub worst_age: Span,
}

/// Why a schedule is ignored.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum ScheduleError {
    #[error("its version, {0}, is not known")]
    Version(u32),
    #[error("its id is 0")]
    NoId,
    #[error("it has {count} {what}, over the limit of {limit}")]
    TooLarge { what: &'static str, count: usize, limit: usize },
    #[error("task {0:?} is listed twice")]
    Repeated(String),
    #[error("task {0:?} has an unknown kind of trigger")]
    Trigger(String),
    #[error("task {0:?}: {1}")]
    Cadence(String, CadenceError),
    #[error("task {0:?} reads from {1:?}, which is not listed")]
    UnknownProducer(String, String),
    #[error("a duration is negative, or beyond a day")]
    Duration,
}

impl Task {
    /// A gated timer with no inputs, in a node of the same name.
    pub fn timer(name: &str, cadence: Cadence) -> Self {
        Self {
            name: name.to_owned(),
            node: format!("/{name}"),
            host: String::new(),
            trigger_topic: None,
            gated: true,
            cadence,
            period_is_derived: false,
            wcet: Span::ZERO,
            bcet: Span::ZERO,
            levels: Vec::new(),
            cpus: None,
            inputs: Vec::new(),
            outputs: Vec::new(),
        }
    }
}

impl Schedule {
    /// The task of this name.
    pub fn task(&self, name: &str) -> Option<&Task> {
        self.tasks.iter().find(|task| task.name == name)
    }

    /// Checks all that a gate or a monitor assumes. Anyone may have published it.
    pub fn validate(&self) -> Result<(), ScheduleError> {
        let inputs = || self.tasks.iter().flat_map(|task| &task.inputs);
        let listed =
            |task: &Task| task.cadence.slots.len() + task.levels.len() + task.outputs.len();
        let names = self.tasks.iter().flat_map(|task| {
            [&task.name, &task.node, &task.host]
                .into_iter()
                .chain(&task.trigger_topic)
                .chain(&task.outputs)
        });
        let names = names.chain(inputs().flat_map(|input| [&input.producer, &input.topic]));
        for (what, count, limit) in [
            ("tasks", self.tasks.len(), MAX_TASKS),
            ("edges", inputs().count(), MAX_INPUTS),
            ("slots", self.tasks.iter().map(listed).sum(), MAX_SLOTS),
            ("bytes in a name", names.map(String::len).max().unwrap_or(0), MAX_NAME_BYTES),
        ] {
            if count > limit {
                return Err(ScheduleError::TooLarge { what, count, limit });
            }
        }
        if self.id == 0 {
            return Err(ScheduleError::NoId);
        }
        let mut known = HashSet::new();
        for task in &self.tasks {
            if !known.insert(&task.name) {
                return Err(ScheduleError::Repeated(task.name.clone()));
            }
            task.cadence.validate().map_err(|it| ScheduleError::Cadence(task.name.clone(), it))?;
        }
        for task in &self.tasks {
            if let Some(input) = task.inputs.iter().find(|it| !known.contains(&it.producer)) {
                return Err(ScheduleError::UnknownProducer(
                    task.name.clone(),
                    input.producer.clone(),
                ));
            }
        }
        let spans = self.tasks.iter().flat_map(|task| [task.wcet, task.bcet]);
        let spans = spans.chain(inputs().flat_map(|it| [it.settle, it.latency, it.max_age]));
        let sane = Span::ZERO..=Span::LIMIT * 24;
        match spans.chain([self.clock_error]).all(|span| sane.contains(&span)) {
            true => Ok(()),
            false => Err(ScheduleError::Duration),
        }
    }
}
