//! The model of a system: tasks, and the edges along which they pass samples.
//!
//! A *task* is a callback, and a *job* is one run of it. A *gate* releases a task's jobs at its
//! *offset* into each period. The user may *pin* an offset to a value, or *tie* it to another task's.

use crate::{Cadence, Span};

/// A position in [`System::tasks`].
pub type TaskId = usize;
/// A position in [`System::edges`].
pub type EdgeId = usize;
/// 0 for the tasks that name no host, or else one more than a position in [`System::hosts`].
pub type HostId = usize;
/// A cadence for each task, in order. Only a proposal until it is verified.
pub type Timetable = Vec<Cadence>;

/// The tasks and edges of a system file. [`Robot`](crate::Robot) has the rest.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct System {
    /// Cores shared by the tasks that name no host: the paper's m.
    pub cores: usize,
    /// Further computers.
    pub hosts: Vec<Host>,
    /// How far the clocks of two hosts may differ.
    pub clock_error: Span,
    /// Wake-up delay allowed for in every job.
    pub margin: Span,
    /// In the order of the file, which breaks ties between deadlines.
    pub tasks: Vec<Task>,
    /// In the order of the file.
    pub edges: Vec<Edge>,
}

/// A computer with cores and a clock of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Host {
    pub name: String,
    pub cores: usize,
}

/// A callback that runs once per period.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Task {
    /// Unique in its system.
    pub name: String,
    /// The fully qualified ROS node that holds it.
    pub node: String,
    /// Where it runs.
    pub host: HostId,
    /// A topic that it publishes, by which its finish can be told from outside.
    pub output: Option<String>,
    /// The longest execution time: the paper's C.
    pub wcet: Span,
    /// The shortest execution time.
    pub bcet: Span,
    /// The paper's T.
    pub period: Span,
    /// The file gave no period, so it comes from the task's neighbours.
    pub period_is_derived: bool,
    /// What kind of callback it is.
    pub trigger: Trigger,
    /// What decides when its jobs start.
    pub release: Release,
    /// An offset that the user has fixed.
    pub pinned_offset: Option<Span>,
    /// A task, itself not tied, whose offset this one shares.
    pub tied_to: Option<TaskId>,
}

/// What kind of callback a task is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// A timer's.
    Timer,
    /// A subscription's.
    Data {
        /// The edge whose samples run it, unless they come from outside the system.
        edge: Option<EdgeId>,
        /// The subscription's topic, if known.
        topic: Option<String>,
    },
}

/// What decides when a task's jobs start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// A gate, at the schedule's offsets.
    Gated,
    /// A clock of its own, at a phase that nobody knows.
    Free,
    /// The arrival of a sample on this edge.
    OnArrival(EdgeId),
}

/// A producer's samples on their way to a consumer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The producer.
    pub from: TaskId,
    /// The consumer.
    pub to: TaskId,
    /// Fully qualified. Needed only at run time.
    pub topic: Option<String>,
    /// The longest delivery time: the paper's L.
    pub latency: Span,
    /// The bound on the consumer's finish minus the producer's: the paper's E.
    pub max_age: Span,
}

impl Task {
    /// A gated timer in a node of the same name.
    pub fn timer(name: &str, wcet: Span, bcet: Span, period: Span) -> Self {
        Self {
            name: name.to_owned(),
            node: format!("/{}", name.trim_start_matches('/')),
            host: 0,
            output: None,
            wcet,
            bcet,
            period,
            period_is_derived: false,
            trigger: Trigger::Timer,
            release: Release::Gated,
            pinned_offset: None,
            tied_to: None,
        }
    }

    /// Whether a schedule decides when it runs.
    pub fn is_gated(&self) -> bool {
        self.release == Release::Gated
    }

    /// The edge whose samples run it.
    pub fn trigger_edge(&self) -> Option<EdgeId> {
        match self.trigger {
            Trigger::Data { edge, .. } => edge,
            Trigger::Timer => None,
        }
    }
}

impl System {
    /// The longest that a job holds a core: its WCET and the margin.
    pub fn cost(&self, task: TaskId) -> Span {
        self.tasks[task].wcet + self.margin
    }

    /// Every host, whether or not it has tasks.
    pub fn host_ids(&self) -> std::ops::RangeInclusive<HostId> {
        0..=self.hosts.len()
    }

    /// A host that the file names.
    pub fn host(&self, host: HostId) -> Option<&Host> {
        self.hosts.get(host.checked_sub(1)?)
    }

    /// The cores of one host.
    pub fn cores_of(&self, host: HostId) -> usize {
        self.host(host).map_or(self.cores, |host| host.cores)
    }

    /// The cores of all hosts.
    pub fn all_cores(&self) -> usize {
        self.host_ids().map(|host| self.cores_of(host)).sum()
    }

    /// The tasks of one host.
    pub fn tasks_on(&self, host: HostId) -> impl Iterator<Item = TaskId> + '_ {
        (0..self.tasks.len()).filter(move |&task| self.tasks[task].host == host)
    }

    /// How far the clocks at the two ends of an edge may differ.
    pub fn skew(&self, edge: &Edge) -> Span {
        let crosses = self.tasks[edge.from].host != self.tasks[edge.to].host;
        if crosses { self.clock_error } else { Span::ZERO }
    }

    /// From a finish on the producer's clock to the latest arrival on the consumer's.
    pub fn delivery(&self, edge: &Edge) -> Span {
        edge.latency + self.skew(edge)
    }

    /// The share of one core that a task needs.
    pub fn load(&self, task: TaskId) -> f64 {
        self.cost(task).share_of(self.tasks[task].period)
    }

    /// How many cores' worth of work there is.
    pub fn utilisation(&self) -> f64 {
        (0..self.tasks.len()).map(|task| self.load(task)).sum()
    }

    /// How many cores' worth of work one host has.
    pub fn utilisation_of(&self, host: HostId) -> f64 {
        self.tasks_on(host).map(|task| self.load(task)).sum()
    }

    /// Whether these tasks have more work than so many cores can do.
    pub(crate) fn is_overload(&self, tasks: &[TaskId], cores: usize) -> bool {
        // Beyond any rounding error, so that a load of exactly 100% is not refused.
        tasks.iter().map(|&task| self.load(task)).sum::<f64>() > cores as f64 + 1e-9
    }

    /// `FROM -> TO`, with the topic where an earlier edge joins the same two tasks.
    pub fn edge_name(&self, id: EdgeId) -> String {
        let edge = &self.edges[id];
        let name = format!("{} -> {}", self.tasks[edge.from].name, self.tasks[edge.to].name);
        let repeats = self.edges[..id]
            .iter()
            .any(|earlier| (earlier.from, earlier.to) == (edge.from, edge.to));
        match &edge.topic {
            Some(topic) if repeats => format!("{name} ({topic})"),
            _ => name,
        }
    }

    /// The tasks that a path of edges visits.
    pub fn tasks_along<'a>(&'a self, path: &'a [EdgeId]) -> impl Iterator<Item = TaskId> + 'a {
        let first = path.first().map(|&id| self.edges[id].from);
        first.into_iter().chain(path.iter().map(|&id| self.edges[id].to))
    }

    /// The same system with its tasks listed in `order`, which names each once.
    pub fn reordered(&self, order: &[TaskId]) -> Self {
        let mut moved_to = vec![0; order.len()];
        for (position, &task) in order.iter().enumerate() {
            moved_to[task] = position;
        }
        let mut system = self.clone();
        for (task, &old) in system.tasks.iter_mut().zip(order) {
            let tied_to = self.tasks[old].tied_to.map(|leader| moved_to[leader]);
            *task = Task { tied_to, ..self.tasks[old].clone() };
        }
        for edge in &mut system.edges {
            (edge.from, edge.to) = (moved_to[edge.from], moved_to[edge.to]);
        }
        system
    }

    /// The task whose offset this one takes: itself, unless it is tied.
    pub fn leader(&self, task: TaskId) -> TaskId {
        self.tasks[task].tied_to.unwrap_or(task)
    }

    /// For each task, all its edges in.
    pub(crate) fn inputs(&self) -> Vec<Vec<EdgeId>> {
        let mut inputs = vec![Vec::new(); self.tasks.len()];
        for (id, edge) in self.edges.iter().enumerate() {
            inputs[edge.to].push(id);
        }
        inputs
    }

    /// The task whose samples run this one.
    pub(crate) fn trigger_of(&self, task: TaskId) -> Option<TaskId> {
        self.tasks[task].trigger_edge().map(|edge| self.edges[edge].from)
    }

    /// Whether the user has neither pinned this task's offset nor tied it to another's.
    pub(crate) fn is_offset_open(&self, id: TaskId) -> bool {
        let task = &self.tasks[id];
        let leads = || self.tasks.iter().any(|other| other.tied_to == Some(id));
        task.pinned_offset.is_none() && task.tied_to.is_none() && !leads()
    }
}
