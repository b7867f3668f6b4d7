//! A schedule as the nodes see it.
//!
//! The fields are those of `freshness_msgs/Schedule`, where each is described.

use std::collections::{HashMap, HashSet};

use freshness_time::{Cadence, CadenceError, Span, Time};
use serde::{Deserialize, Serialize};

const MAX_TASKS: usize = 5_000;
const MAX_INPUTS: usize = 50_000;
const MAX_SLOTS: usize = 1_000_000;
const MAX_CHAIN_STEPS: usize = 256_000;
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
    pub chains: Vec<Chain>,
    pub is_automatic: bool,
}

/// A path of edges with a bound of its own.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Chain {
    pub name: String,
    pub tasks: Vec<String>,
    pub topics: Vec<String>,
    pub max_age: Span,
}

/// What runs a task.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TaskKind {
    /// An executor, as a timer's or a subscription's callback.
    Callback,
    /// A thread that works and then sleeps.
    Loop,
    /// Hardware with a clock of its own.
    Device,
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
    pub kind: TaskKind,
    pub join_topics: Vec<String>,
    pub follows: Option<String>,
    pub typical: Span,
    pub executor: String,
    pub is_intermittent: bool,
    pub slack: Option<Span>,
    pub keeps_rate: bool,
}

/// How much CPU time the jobs of a task may use at a real-time priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Budget {
    /// A hash of the task's name, so that all the callbacks of a join share one budget.
    pub task: u64,
    pub wcet: Span,
    pub period: Span,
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
    pub is_feedback: bool,
    pub via: Via,
    pub frames: Option<[String; 2]>,
}

/// How an edge's data reaches its consumer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Via {
    /// As a message.
    #[default]
    Topic,
    /// Inside a process. The edge has no topic.
    Memory,
    /// Through a tf2 buffer, whichever node of the process listens.
    Tf,
    /// In the reply of a service, whose name is the edge's topic.
    Service,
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
    #[error("task {0:?} follows {1:?}, which is not listed as a device")]
    UnknownDevice(String, String),
    #[error("chain {0:?} is no path of the edges that are listed")]
    Chain(String),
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
            kind: TaskKind::Callback,
            join_topics: Vec::new(),
            follows: None,
            typical: Span::ZERO,
            executor: String::new(),
            is_intermittent: false,
            slack: None,
            keeps_rate: false,
        }
    }

    /// Whether it runs by the clock, as a timer, a loop and a device do.
    pub fn is_timer(&self) -> bool {
        self.trigger_topic.is_none()
    }

    /// Whether each of its jobs runs on one message of this topic.
    pub fn is_triggered_by(&self, topic: &str) -> bool {
        self.trigger_topic.as_deref() == Some(topic) && !self.is_join()
    }

    /// Whether the messages of this topic run it, alone or in a join.
    pub fn is_run_by(&self, topic: &str) -> bool {
        self.trigger_topic.iter().chain(&self.join_topics).any(|own| own == topic)
    }

    /// Whether it runs when the last of several topics has come.
    pub fn is_join(&self) -> bool {
        !self.join_topics.is_empty()
    }

    /// The position among its inputs of the edge from a producer on a topic.
    pub fn input_from(&self, producer: &str, topic: &str) -> Option<usize> {
        self.inputs.iter().position(|input| input.producer == producer && input.topic == topic)
    }

    /// All but those that pass in memory.
    pub fn inputs_with_topic(&self) -> impl Iterator<Item = &Input> {
        self.inputs.iter().filter(|input| !input.topic.is_empty())
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        let own = [&self.name, &self.node, &self.host, &self.executor].into_iter();
        let topics = self.trigger_topic.iter().chain(&self.join_topics).chain(&self.outputs);
        let of_inputs = self.inputs.iter().flat_map(|input| [&input.producer, &input.topic]);
        own.chain(topics).chain(of_inputs)
    }

    fn durations(&self) -> impl Iterator<Item = Span> {
        let of_inputs =
            self.inputs.iter().flat_map(|input| [input.settle, input.latency, input.max_age]);
        of_inputs.chain([self.wcet, self.bcet, self.typical]).chain(self.max_wait).chain(self.slack)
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
        self.check_references()?;
        self.check_durations()
    }

    fn check_size(&self) -> Result<(), ScheduleError> {
        let tasks = || self.tasks.iter();
        let topics = |task: &Task| task.outputs.len() + task.join_topics.len();
        let slots = |task: &Task| task.cadence.slots.len() + task.levels.len() + topics(task);
        let names =
            tasks().flat_map(Task::names).chain(self.chains.iter().map(|chain| &chain.name));
        let longest_name = names.map(String::len).max().unwrap_or(0);
        let chain_steps = self.chains.iter().map(|chain| chain.tasks.len()).sum();
        for (what, count, limit) in [
            ("tasks", self.tasks.len(), MAX_TASKS),
            ("edges", tasks().map(|task| task.inputs.len()).sum(), MAX_INPUTS),
            ("slots", tasks().map(slots).sum(), MAX_SLOTS),
            ("steps of chains", chain_steps, MAX_CHAIN_STEPS),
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
        Ok(())
    }

    /// Each name that stands for a task, a device or an edge must be one.
    fn check_references(&self) -> Result<(), ScheduleError> {
        let tasks: HashMap<&String, &Task> =
            self.tasks.iter().map(|task| (&task.name, task)).collect();
        let is_device = |name| tasks.get(name).is_some_and(|task| task.kind == TaskKind::Device);
        for Task { name, inputs, follows, .. } in &self.tasks {
            if let Some(input) = inputs.iter().find(|input| !tasks.contains_key(&input.producer)) {
                return Err(ScheduleError::UnknownProducer(name.clone(), input.producer.clone()));
            }
            if let Some(device) = follows.as_ref().filter(|&device| !is_device(device)) {
                let device = device.chars().take(64).collect();
                return Err(ScheduleError::UnknownDevice(name.clone(), device));
            }
        }
        let is_edge = |(ends, topic): (&[String], &String)| {
            tasks.get(&ends[1]).is_some_and(|task| task.input_from(&ends[0], topic).is_some())
        };
        for Chain { name, tasks, topics, .. } in &self.chains {
            let has_each_topic = !topics.is_empty() && topics.len() + 1 == tasks.len();
            if !has_each_topic || !tasks.windows(2).zip(topics).all(is_edge) {
                return Err(ScheduleError::Chain(name.clone()));
            }
        }
        Ok(())
    }

    fn check_durations(&self) -> Result<(), ScheduleError> {
        let up_to_a_day = Span::ZERO..=Span::LIMIT * 24;
        let own = self.chains.iter().map(|chain| chain.max_age).chain([self.clock_error]);
        let mut durations = self.tasks.iter().flat_map(Task::durations).chain(own);
        if durations.all(|duration| up_to_a_day.contains(&duration)) {
            Ok(())
        } else {
            Err(ScheduleError::Duration)
        }
    }
}
