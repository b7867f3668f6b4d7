//! A schedule as the nodes see it.
//!
//! The fields are those of `freshness_msgs/Schedule`, where each is described.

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
    pub best_effort: bool,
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
    pub max_wait: Option<Span>,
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
            max_wait: None,
        }
    }

    /// Whether a timer runs it.
    pub fn is_timer(&self) -> bool {
        self.trigger_topic.is_none()
    }

    /// Whether each of its jobs runs on one message of this topic.
    pub fn is_triggered_by(&self, topic: &str) -> bool {
        self.trigger_topic.as_deref() == Some(topic)
    }

    /// An edge that the system file gives no topic can be neither awaited nor measured.
    pub(crate) fn inputs_with_topic(&self) -> impl Iterator<Item = &Input> {
        self.inputs.iter().filter(|input| !input.topic.is_empty())
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        let own = [&self.name, &self.node, &self.host].into_iter();
        let of_inputs = self.inputs.iter().flat_map(|input| [&input.producer, &input.topic]);
        own.chain(&self.trigger_topic).chain(&self.outputs).chain(of_inputs)
    }

    fn durations(&self) -> impl Iterator<Item = Span> {
        let of_inputs =
            self.inputs.iter().flat_map(|input| [input.settle, input.latency, input.max_age]);
        of_inputs.chain([self.wcet, self.bcet]).chain(self.max_wait)
    }
}

impl Schedule {
    /// The task of this name.
    pub fn task(&self, name: &str) -> Option<&Task> {
        self.tasks.iter().find(|task| task.name == name)
    }

    /// Checks all that a gate or a monitor assumes. Anyone may have published it.
    pub fn validate(&self) -> Result<(), ScheduleError> {
        self.check_size()?;
        if self.id == 0 {
            return Err(ScheduleError::NoId);
        }
        self.check_tasks()?;
        self.check_durations()
    }

    fn check_size(&self) -> Result<(), ScheduleError> {
        let tasks = || self.tasks.iter();
        let slots = |task: &Task| task.cadence.slots.len() + task.levels.len() + task.outputs.len();
        let longest_name = tasks().flat_map(Task::names).map(String::len).max().unwrap_or(0);
        for (what, count, limit) in [
            ("tasks", self.tasks.len(), MAX_TASKS),
            ("edges", tasks().map(|task| task.inputs.len()).sum(), MAX_INPUTS),
            ("slots", tasks().map(slots).sum(), MAX_SLOTS),
            ("bytes in a name", longest_name, MAX_NAME_BYTES),
        ] {
            if count > limit {
                return Err(ScheduleError::TooLarge { what, count, limit });
            }
        }
        Ok(())
    }

    fn check_tasks(&self) -> Result<(), ScheduleError> {
        let mut names = HashSet::new();
        for Task { name, cadence, .. } in &self.tasks {
            let is_new = names.insert(name);
            if !is_new {
                return Err(ScheduleError::Repeated(name.clone()));
            }
            cadence.validate().map_err(|cause| ScheduleError::Cadence(name.clone(), cause))?;
        }
        for Task { name, inputs, .. } in &self.tasks {
            if let Some(input) = inputs.iter().find(|input| !names.contains(&input.producer)) {
                return Err(ScheduleError::UnknownProducer(name.clone(), input.producer.clone()));
            }
        }
        Ok(())
    }

    fn check_durations(&self) -> Result<(), ScheduleError> {
        let up_to_a_day = Span::ZERO..=Span::LIMIT * 24;
        let mut durations = self.tasks.iter().flat_map(Task::durations).chain([self.clock_error]);
        if durations.all(|duration| up_to_a_day.contains(&duration)) {
            Ok(())
        } else {
            Err(ScheduleError::Duration)
        }
    }
}
