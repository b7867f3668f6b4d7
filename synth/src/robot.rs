//! A whole system file: a [`System`], and what a real robot adds to it.
//!
//! The paper's robot is all timers with one execution time each. A real one has devices on clocks
//! of their own, sleeping loops, joins, shared threads, and jobs that are usually much shorter
//! than their worst case.

use std::collections::HashMap;

use crate::{EdgeId, Release, Span, System, TaskId, Trigger};

/// A position in [`Robot::executors`].
pub type ExecutorId = usize;
/// A position in [`Robot::chains`].
pub type ChainId = usize;

/// What a system file describes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Robot {
    /// Its tasks and edges. A device or a loop is a timer here, and a join is a subscription to
    /// its slowest trigger.
    pub system: System,
    /// One for each task.
    pub details: Vec<Details>,
    /// For each edge, the delivery time that nearly all its samples stay within.
    pub typical_latencies: Vec<Span>,
    /// For each edge, how its samples travel.
    pub vias: Vec<Via>,
    /// For each edge, the parent and the child of its transform, if the file names them.
    pub frames: Vec<Option<[String; 2]>>,
    /// For each edge, the transform for which its samples are held, as by a tf2 `MessageFilter`.
    /// Its `latency` includes the longest hold, and its typical latency an `ahead` above zero.
    pub tf_waits: Vec<Option<TfWait>>,
    /// The name of each executor. A node's own executor has the node's name.
    pub executors: Vec<String>,
    /// The chains that the user has named.
    pub chains: Vec<NamedChain>,
    /// The nodes, topics and namespaces that all robots of a fleet share.
    pub global_names: Vec<String>,
    /// Patterns for the topics and nodes that are housekeeping. `*` stands for any text.
    pub ignore: Vec<String>,
}

/// How the samples of an edge travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Via {
    /// As messages on the edge's topic.
    Topic,
    /// As data that two tasks share. The edge has no topic.
    Memory,
    /// As transforms, through a tf2 buffer.
    Tf,
    /// Through a service, whose name is the edge's topic.
    Service,
}

/// A wait for a transform that is new enough.
///
/// It begins when an edge's sample is published, or when a task's job starts. It is for the first
/// job of `source` that starts at least `ahead` after that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TfWait {
    /// The task that publishes the transform.
    pub source: TaskId,
    /// Negative if an older transform will do.
    pub ahead: Span,
    /// How often a sleeping job looks for the transform. Zero if it is woken, and for an edge.
    pub poll: Span,
}

impl TfWait {
    /// No wait is shorter than this, whatever the phases are.
    pub(crate) fn least(self) -> Span {
        self.ahead.max(Span::ZERO)
    }

    /// How long the wait lasts, if the transform comes `delay` after the wait begins.
    pub(crate) fn rounded(self, delay: Span) -> Span {
        let step = self.poll.max(Span::TICK);
        step * delay.max(Span::ZERO).div_ceil(step)
    }
}

/// What a [`Task`](crate::Task) does not say.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Details {
    /// What runs it.
    pub kind: Kind,
    /// The execution time that nearly all its jobs stay within.
    pub typical: Span,
    /// The longest that it may wait for a late input, if not half its period.
    pub max_wait: Option<Span>,
    /// The thread that it runs on.
    pub executor: ExecutorId,
    /// It exists only at times, such as for a goal. In between it is idle, and that is no fault.
    pub is_intermittent: bool,
    /// The transform for which each job sleeps, once it has read its inputs.
    pub tf_wait: Option<TfWait>,
    /// The part of the task's `wcet` that is this sleep. `typical` includes none of it.
    pub longest_sleep: Span,
}

/// What runs a task.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A timer or a subscription, as its [`Trigger`] says.
    Callback,
    /// A thread that works and then sleeps.
    Loop,
    /// Hardware with a clock of its own.
    Device {
        /// How far it strays from its mean phase, either way.
        jitter: Span,
    },
    /// The last to come of the samples on these edges.
    Join(Vec<EdgeId>),
}

/// A path of edges with a bound of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedChain {
    /// Unique in its robot.
    pub name: String,
    /// At least one.
    pub edges: Vec<EdgeId>,
    /// The bound on the last task's finish minus the first one's start.
    pub max_age: Span,
}

/// Each node is an executor, and each job usually takes its longest time.
impl From<System> for Robot {
    fn from(system: System) -> Self {
        let details = |task: &crate::Task| Details {
            kind: Kind::Callback,
            typical: task.wcet,
            max_wait: None,
            executor: 0,
            is_intermittent: false,
            tf_wait: None,
            longest_sleep: Span::ZERO,
        };
        let via = |edge: &crate::Edge| if edge.topic.is_some() { Via::Topic } else { Via::Memory };
        let nodes: Vec<String> = system.tasks.iter().map(|task| task.node.clone()).collect();
        let mut robot = Self {
            details: system.tasks.iter().map(details).collect(),
            typical_latencies: system.edges.iter().map(|edge| edge.latency).collect(),
            vias: system.edges.iter().map(via).collect(),
            frames: vec![None; system.edges.len()],
            tf_waits: vec![None; system.edges.len()],
            executors: Vec::new(),
            chains: Vec::new(),
            global_names: Vec::new(),
            ignore: Vec::new(),
            system,
        };
        robot.set_executors(nodes);
        robot
    }
}

impl Robot {
    /// Takes the name of each task's executor.
    pub(crate) fn set_executors(&mut self, names: Vec<String>) {
        let mut ids = HashMap::new();
        self.executors.clear();
        for (details, name) in self.details.iter_mut().zip(names) {
            details.executor = *ids.entry(name.clone()).or_insert(self.executors.len());
            if details.executor == self.executors.len() {
                self.executors.push(name);
            }
        }
    }

    /// The tasks of each executor.
    pub fn tasks_by_executor(&self) -> Vec<Vec<TaskId>> {
        let mut tasks = vec![Vec::new(); self.executors.len()];
        for (task, details) in self.details.iter().enumerate() {
            tasks[details.executor].push(task);
        }
        tasks
    }

    /// Whether a task publishes when its hardware does.
    pub fn is_device(&self, task: TaskId) -> bool {
        matches!(self.details[task].kind, Kind::Device { .. })
    }

    /// Whether a task runs when the last of several samples has come.
    pub fn is_join(&self, task: TaskId) -> bool {
        matches!(self.details[task].kind, Kind::Join(_))
    }

    /// Whether a task is a join, or is set off by one. No such task is ever held.
    pub(crate) fn is_join_or_after_one(&self, task: TaskId) -> bool {
        let mut triggers = std::iter::successors(Some(task), |&task| self.system.trigger_of(task));
        triggers.any(|task| self.is_join(task))
    }

    /// How far a device strays from its mean phase. Zero for any other task.
    pub fn jitter(&self, task: TaskId) -> Span {
        match self.details[task].kind {
            Kind::Device { jitter } => jitter,
            _ => Span::ZERO,
        }
    }

    /// The edges whose samples run a task.
    pub fn trigger_edges(&self, task: TaskId) -> &[EdgeId] {
        let spec = &self.system.tasks[task];
        match (&self.details[task].kind, &spec.release, &spec.trigger) {
            (Kind::Join(edges), ..) => edges,
            (_, Release::OnArrival(edge), _) => std::slice::from_ref(edge),
            (.., Trigger::Data { edge, .. }) => edge.as_slice(),
            (.., Trigger::Timer) => &[],
        }
    }

    /// The longest that the user lets a task wait for a late input.
    pub fn max_wait(&self, task: TaskId) -> Span {
        self.details[task].max_wait.unwrap_or(self.system.tasks[task].period / 2)
    }

    /// From a job's release to its finish, as it usually is with a core free.
    pub fn usual_cost(&self, task: TaskId) -> Span {
        self.details[task].typical + self.system.margin
    }

    /// From a finish on the producer's clock to the usual arrival on the consumer's.
    pub fn usual_delivery(&self, edge: EdgeId) -> Span {
        self.typical_latencies[edge] + self.system.skew(&self.system.edges[edge])
    }

    /// The edge that brings a task the transform that it sleeps for. One via tf is preferred.
    pub(crate) fn tf_edge(&self, task: TaskId) -> Option<EdgeId> {
        let (source, edges) = (self.details[task].tf_wait?.source, &self.system.edges);
        let from_source = |&id: &EdgeId| (edges[id].from, edges[id].to) == (source, task);
        (0..edges.len()).filter(from_source).min_by_key(|&id| self.vias[id] != Via::Tf)
    }

    /// The usual delivery on that edge, or zero if the task has none.
    pub(crate) fn tf_delivery(&self, task: TaskId) -> Span {
        self.tf_edge(task).map_or(Span::ZERO, |edge| self.usual_delivery(edge))
    }

    /// The waits for transforms, of tasks and of edges.
    pub(crate) fn all_tf_waits(&self) -> impl Iterator<Item = TfWait> {
        let of_tasks = self.details.iter().map(|details| details.tf_wait);
        of_tasks.chain(self.tf_waits.iter().copied()).flatten()
    }

    /// The longest hold of a sample assumes that each job of the transform's source finishes within
    /// this time of its earliest release.
    pub(crate) fn tf_allowance(&self, source: TaskId) -> Span {
        self.system.tasks[source].period + self.jitter(source) * 2
    }

    /// The longest that a task may sleep, apart from the time that its source's job takes. At worst,
    /// one job of the source starts just too soon, and the next one comes a period later.
    pub(crate) fn sleep_beside_source(&self, task: TaskId, wait: TfWait) -> Span {
        let latency = self.tf_edge(task).map(|edge| self.system.edges[edge].latency);
        wait.ahead + self.system.tasks[wait.source].period + latency.unwrap_or_default()
    }

    /// The longest that a job needs a core. It needs none while it sleeps for a transform.
    pub(crate) fn cost_on_core(&self, task: TaskId) -> Span {
        self.system.cost(task) - self.details[task].longest_sleep
    }

    /// For each edge, whether a named chain takes it.
    pub(crate) fn named_edges(&self) -> Vec<bool> {
        let mut is_named = vec![false; self.system.edges.len()];
        for &edge in self.chains.iter().flat_map(|chain| &chain.edges) {
            is_named[edge] = true;
        }
        is_named
    }

    /// Whether [`Self::system`] says all there is about when its jobs are released.
    pub(crate) fn has_only_callbacks(&self) -> bool {
        self.details.iter().all(|details| matches!(details.kind, Kind::Callback | Kind::Loop))
    }

    /// Whether some job or delivery is usually shorter than its worst case.
    pub(crate) fn has_typical_times(&self) -> bool {
        let mut tasks = self.system.tasks.iter().zip(&self.details);
        let mut edges = self.system.edges.iter().zip(&self.typical_latencies);
        tasks.any(|(task, details)| details.typical < task.wcet)
            || edges.any(|(edge, &typical)| typical < edge.latency)
    }

    /// The same robot for gates that can neither follow a device nor move a loop. Each of those
    /// is then at any phase, as with `gate: false`, and all that it sets off runs on arrival.
    pub fn without_following(&self) -> Self {
        let mut robot = self.clone();
        let tasks = &mut robot.system.tasks;
        for task in self.trigger_order() {
            let producer = self.system.trigger_of(task).filter(|&from| !tasks[from].is_gated());
            if let (Some(producer), Some(edge)) = (producer, tasks[task].trigger_edge()) {
                tasks[task].release = Release::OnArrival(edge);
                tasks[task].period = tasks[producer].period;
            } else if matches!(self.details[task].kind, Kind::Device { .. } | Kind::Loop) {
                tasks[task].release = Release::Free;
            }
        }
        for task in 0..tasks.len() {
            if !tasks[task].is_gated() || !tasks[self.system.leader(task)].is_gated() {
                (tasks[task].pinned_offset, tasks[task].tied_to) = (None, None);
            }
        }
        robot
    }

    /// Every task after those that trigger it, or else a task in a loop of triggers.
    pub(crate) fn triggers_first(&self) -> Result<Vec<TaskId>, TaskId> {
        let mut graph = petgraph::graph::DiGraph::<(), (), usize>::default();
        for _ in &self.details {
            graph.add_node(());
        }
        for task in 0..self.details.len() {
            for &edge in self.trigger_edges(task) {
                graph.add_edge(self.system.edges[edge].from.into(), task.into(), ());
            }
        }
        match petgraph::algo::toposort(&graph, None) {
            Ok(order) => Ok(order.into_iter().map(|task| task.index()).collect()),
            Err(cycle) => Err(cycle.node_id().index()),
        }
    }

    /// Every task after those that trigger it. A file with a loop of triggers is never read.
    pub(crate) fn trigger_order(&self) -> Vec<TaskId> {
        self.triggers_first().unwrap_or_else(|_| (0..self.details.len()).collect())
    }

    /// The same robot, with a thread for each task of these executors.
    pub(crate) fn with_threads(&self, executors: &[ExecutorId]) -> Self {
        let mut robot = self.clone();
        for details in robot.details.iter_mut().filter(|task| executors.contains(&task.executor)) {
            robot.executors.push(self.executors[details.executor].clone());
            details.executor = robot.executors.len() - 1;
        }
        robot
    }

    /// The same robot with its tasks listed in `order`, which names each once.
    pub fn reordered(&self, order: &[TaskId]) -> Self {
        let details = order.iter().map(|&task| self.details[task].clone()).collect();
        let mut robot = Self { system: self.system.reordered(order), details, ..self.clone() };
        let of_tasks = robot.details.iter_mut().map(|details| &mut details.tf_wait);
        for wait in of_tasks.chain(&mut robot.tf_waits).flatten() {
            wait.source = order.iter().position(|&task| task == wait.source).unwrap_or_default();
        }
        robot
    }
}
