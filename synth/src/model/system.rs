//! All that a system file says, and the figures that follow from it directly.

use std::collections::HashMap;

use freshness_time::Span;
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use super::edge::{Bound, Edge, NamedChain, Via};
use super::task::{EdgeId, HostId, Task, TaskId, TfWait, Trigger};

/// A robot, as a system file describes it.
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
    /// What the search may use beyond even offsets.
    pub allow: Allow,
    /// In the order of the file, which breaks ties between deadlines.
    pub tasks: Vec<Task>,
    /// In the order of the file.
    pub edges: Vec<Edge>,
    /// The chains that the user has named.
    pub chains: Vec<NamedChain>,
    /// The name of each executor. A node's own executor has the node's name.
    pub executors: Vec<String>,
    /// The nodes, topics and namespaces that all robots of a fleet share.
    pub global_names: Vec<String>,
    /// Patterns for the topics and nodes that are housekeeping. `*` stands for any text.
    pub ignore: Vec<String>,
}

/// A computer with cores and a clock of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Host {
    pub name: String,
    pub cores: usize,
}

/// The two means that can harm a robot, and so need the user's consent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Allow {
    /// Real-time priorities, which hold up every thread outside the schedule.
    pub priorities: bool,
    /// An offset for each job, so that a timer's jobs are no longer evenly spaced.
    pub uneven_periods: bool,
}

impl Allow {
    /// The words for its two fields in a system file.
    pub const WORDS: [&str; 2] = ["priorities", "uneven_periods"];

    /// The words for what it allows.
    pub fn words(self) -> Vec<&'static str> {
        let words = Self::WORDS.into_iter().zip([self.priorities, self.uneven_periods]);
        words.filter_map(|(word, is_allowed)| is_allowed.then_some(word)).collect()
    }

    /// All that either allows.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            priorities: self.priorities || other.priorities,
            uneven_periods: self.uneven_periods || other.uneven_periods,
        }
    }
}

/// Hosts and executors.
impl System {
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

    /// Takes the name of each task's executor. A task with none is on its node's.
    pub fn set_executors<'a>(&mut self, names: impl Fn(TaskId) -> Option<&'a str>) {
        let mut ids = HashMap::new();
        self.executors.clear();
        for (id, task) in self.tasks.iter_mut().enumerate() {
            let name = names(id).unwrap_or(&task.node).to_owned();
            task.executor = *ids.entry(name.clone()).or_insert(self.executors.len());
            if task.executor == self.executors.len() {
                self.executors.push(name);
            }
        }
    }

    /// The tasks of each executor.
    pub fn tasks_by_executor(&self) -> Vec<Vec<TaskId>> {
        let mut tasks = vec![Vec::new(); self.executors.len()];
        for (id, task) in self.tasks.iter().enumerate() {
            tasks[task.executor].push(id);
        }
        tasks
    }
}

/// Times.
impl System {
    /// From a job's release to its finish at worst, with a core free: its WCET and the margin.
    pub fn cost(&self, task: TaskId) -> Span {
        self.tasks[task].wcet + self.margin
    }

    /// The longest that a job needs a core. It needs none while it sleeps for a transform.
    pub(crate) fn cost_on_core(&self, task: TaskId) -> Span {
        self.cost(task) - self.tasks[task].longest_sleep
    }

    /// From a job's release to its finish, as it usually is with a core free.
    pub fn usual_cost(&self, task: TaskId) -> Span {
        self.tasks[task].typical + self.margin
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

    /// The same until the usual arrival, with the part of a hold that no offset can change.
    pub fn usual_delivery(&self, id: EdgeId) -> Span {
        let edge = &self.edges[id];
        edge.typical_latency + edge.tf_wait.map_or(Span::ZERO, TfWait::least) + self.skew(edge)
    }

    /// Whether one of its tasks triggers another.
    pub(crate) fn has_subscriptions(&self) -> bool {
        self.tasks.iter().any(|task| !task.trigger_edges().is_empty())
    }

    /// Whether some job or delivery is usually shorter than its worst case.
    pub(crate) fn has_typical_times(&self) -> bool {
        self.tasks.iter().any(|task| task.typical < task.wcet)
            || self.edges.iter().any(|edge| edge.typical_latency < edge.latency)
    }

    /// The share of one core that a task needs at worst.
    pub fn load(&self, task: TaskId) -> f64 {
        self.cost(task).share_of(self.tasks[task].period)
    }

    /// How many cores' worth of work there is.
    pub fn utilisation(&self) -> f64 {
        (0..self.tasks.len()).map(|task| self.load(task)).sum()
    }

    /// Whether these tasks have more work than so many cores can do.
    pub(crate) fn is_overload(&self, tasks: &[TaskId], cores: usize) -> bool {
        // Beyond any rounding error, so that a load of exactly 100% is not refused.
        tasks.iter().map(|&task| self.load(task)).sum::<f64>() > cores as f64 + 1e-9
    }

    /// Whether a task or an edge waits for a transform.
    pub(crate) fn has_tf_waits(&self) -> bool {
        self.tasks.iter().any(|task| task.tf_wait.is_some())
            || self.edges.iter().any(|edge| edge.tf_wait.is_some())
    }

    /// The edge that brings a task the transform that it sleeps for. One via tf is preferred.
    pub(crate) fn tf_edge(&self, task: TaskId) -> Option<EdgeId> {
        let (source, edges) = (self.tasks[task].tf_wait?.source, &self.edges);
        let from_source = |&id: &EdgeId| (edges[id].from, edges[id].to) == (source, task);
        (0..edges.len()).filter(from_source).min_by_key(|&id| edges[id].via != Via::Tf)
    }

    /// The usual delivery on that edge, or zero if the task has none.
    pub(crate) fn tf_delivery(&self, task: TaskId) -> Span {
        self.tf_edge(task).map_or(Span::ZERO, |edge| self.usual_delivery(edge))
    }

    /// The longest hold of a sample assumes that each job of the transform's source finishes within
    /// this time of its earliest release.
    pub(crate) fn tf_allowance(&self, source: TaskId) -> Span {
        self.tasks[source].period + self.tasks[source].jitter() * 2
    }

    /// The longest that a task may sleep, apart from the time that its source's job takes. At worst,
    /// one job of the source starts just too soon, and the next one comes a period later.
    pub(crate) fn sleep_beside_source(&self, task: TaskId, wait: TfWait) -> Span {
        let latency = self.tf_edge(task).map(|edge| self.edges[edge].latency);
        wait.ahead + self.tasks[wait.source].period + latency.unwrap_or_default()
    }
}

/// Bounds.
impl System {
    /// That of every edge, and then that of every named chain.
    pub fn bounds(&self) -> impl Iterator<Item = Bound> + use<> {
        (0..self.edges.len()).map(Bound::Edge).chain((0..self.chains.len()).map(Bound::Chain))
    }

    /// Its value.
    pub fn max_age(&self, bound: Bound) -> Span {
        match bound {
            Bound::Edge(edge) => self.edges[edge].max_age,
            Bound::Chain(chain) => self.chains[chain].max_age,
        }
    }

    /// Changes its value.
    pub fn set_max_age(&mut self, bound: Bound, max_age: Span) {
        match bound {
            Bound::Edge(edge) => self.edges[edge].max_age = max_age,
            Bound::Chain(chain) => self.chains[chain].max_age = max_age,
        }
    }

    /// Whether it is one that `learn` has suggested, and not the user's own.
    pub fn is_suggested(&self, bound: Bound) -> bool {
        match bound {
            Bound::Edge(edge) => self.edges[edge].is_suggested,
            Bound::Chain(chain) => self.chains[chain].is_suggested,
        }
    }

    /// Whether it has such bounds. Its worst cases are then only the longest times that were seen.
    pub fn is_learnt(&self) -> bool {
        self.bounds().any(|bound| self.is_suggested(bound))
    }

    /// Whether a deadline need not be proven: the worst cases are learnt, and the usual work fits.
    pub fn excuses_deadlines(&self) -> bool {
        let load = |task: TaskId| self.tasks[task].typical.share_of(self.tasks[task].period);
        let fits = |host| self.tasks_on(host).map(load).sum::<f64>() <= self.cores_of(host) as f64;
        self.is_learnt()
            && (0..self.tasks.len()).all(|task| load(task) <= 1.0)
            && self.host_ids().all(fits)
    }

    /// The edges that it is on.
    pub fn edges_of<'a>(&'a self, bound: &'a Bound) -> &'a [EdgeId] {
        match bound {
            Bound::Edge(edge) => std::slice::from_ref(edge),
            Bound::Chain(chain) => &self.chains[*chain].edges,
        }
    }

    /// `FROM -> TO`, or `chain NAME`.
    pub fn bound_name(&self, bound: Bound) -> String {
        match bound {
            Bound::Edge(edge) => self.edge_name(edge),
            Bound::Chain(chain) => format!("chain {}", self.chains[chain].name),
        }
    }

    /// `FROM -> TO`, with the topic where an earlier edge joins the same two tasks.
    pub fn edge_name(&self, id: EdgeId) -> String {
        let edge = &self.edges[id];
        let name = format!("{} -> {}", self.tasks[edge.from].name, self.tasks[edge.to].name);
        let repeats = |earlier: &Edge| (earlier.from, earlier.to) == (edge.from, edge.to);
        match &edge.topic {
            Some(topic) if self.edges[..id].iter().any(repeats) => format!("{name} ({topic})"),
            _ => name,
        }
    }
}

/// How tasks are connected.
impl System {
    /// The tasks that a path of edges visits.
    pub fn tasks_along<'a>(&'a self, path: &'a [EdgeId]) -> impl Iterator<Item = TaskId> + 'a {
        let first = path.first().map(|&id| self.edges[id].from);
        first.into_iter().chain(path.iter().map(|&id| self.edges[id].to))
    }

    /// For each task, all its edges in.
    pub(crate) fn inputs(&self) -> Vec<Vec<EdgeId>> {
        let mut inputs = vec![Vec::new(); self.tasks.len()];
        for (id, edge) in self.edges.iter().enumerate() {
            inputs[edge.to].push(id);
        }
        inputs
    }

    /// The edge that a named chain takes from one task to the next. Of several, it takes the one that
    /// triggers, or else the first.
    pub fn hops(&self) -> HashMap<(TaskId, TaskId), EdgeId> {
        let edges = self.edges.iter().enumerate().map(|(id, edge)| ((edge.from, edge.to), id));
        let triggers = edges.clone().filter(|&((_, to), id)| self.trigger_edge(to) == Some(id));
        edges.rev().chain(triggers).collect()
    }

    /// For each edge, whether a named chain takes it.
    pub(crate) fn named_edges(&self) -> Vec<bool> {
        let mut is_named = vec![false; self.edges.len()];
        for &edge in self.chains.iter().flat_map(|chain| &chain.edges) {
            is_named[edge] = true;
        }
        is_named
    }

    /// The edge whose samples set a subscription's pace. A join's is that of its slowest trigger.
    pub fn trigger_edge(&self, task: TaskId) -> Option<EdgeId> {
        let edges = self.tasks[task].trigger_edges().iter().copied();
        edges.rev().max_by_key(|&edge| self.tasks[self.edges[edge].from].period)
    }

    /// The same, for a subscription that no gate can hold.
    pub(crate) fn arrival_edge(&self, task: TaskId) -> Option<EdgeId> {
        self.trigger_edge(task).filter(|_| !self.tasks[task].is_gated)
    }

    /// The task whose samples set a subscription's pace.
    pub(crate) fn trigger_of(&self, task: TaskId) -> Option<TaskId> {
        self.trigger_edge(task).map(|edge| self.edges[edge].from)
    }

    /// A task, the task that triggers it, and so on up to one that has releases of its own.
    pub(crate) fn trigger_chain(&self, task: TaskId) -> impl Iterator<Item = TaskId> + '_ {
        std::iter::successors(Some(task), |&task| self.trigger_of(task))
    }

    /// The last of those: the task whose releases set this one's pace.
    pub fn source_of(&self, task: TaskId) -> TaskId {
        self.trigger_chain(task).last().unwrap_or(task)
    }

    /// Whether an edge's samples run its consumer. If not, they are stored until it runs.
    pub fn is_trigger(&self, edge: EdgeId) -> bool {
        self.tasks[self.edges[edge].to].trigger_edges().contains(&edge)
    }

    /// Every task after those that trigger it, or else a task in a loop of triggers.
    pub(super) fn triggers_first(&self) -> Result<Vec<TaskId>, TaskId> {
        let mut graph = DiGraph::<(), (), usize>::default();
        for _ in &self.tasks {
            graph.add_node(());
        }
        for (id, task) in self.tasks.iter().enumerate() {
            for &edge in task.trigger_edges() {
                graph.add_edge(self.edges[edge].from.into(), id.into(), ());
            }
        }
        let order = toposort(&graph, None).map_err(|cycle| cycle.node_id().index())?;
        Ok(order.into_iter().map(|task| task.index()).collect())
    }

    /// Every task after those that trigger it.
    pub(crate) fn trigger_order(&self) -> Vec<TaskId> {
        self.triggers_first().expect("a resolved system has no loop of triggers")
    }

    /// Whether it has a device or a join. Their jobs start at times that no simulation can know.
    pub(crate) fn has_devices_or_joins(&self) -> bool {
        self.tasks.iter().any(|task| task.is_device() || task.is_join())
    }

    /// The task whose offset this one takes: itself, unless it is tied.
    pub fn leader(&self, task: TaskId) -> TaskId {
        self.tasks[task].tied_to.unwrap_or(task)
    }

    /// Whether the user has neither pinned this task's offset nor tied it to another's.
    pub fn is_offset_open(&self, id: TaskId) -> bool {
        let task = &self.tasks[id];
        let leads = || self.tasks.iter().any(|other| other.tied_to == Some(id));
        task.pinned_offset.is_none() && task.tied_to.is_none() && !leads()
    }

    /// The same system for gates that can neither follow a device nor move a loop.
    pub fn without_following(&self) -> Self {
        self.without_gates(|task| matches!(task.trigger, Trigger::Device { .. } | Trigger::Loop))
    }

    /// The same system with `gate: false` on some tasks. Each of those is then at any phase, and all
    /// that it triggers runs on arrival.
    pub fn without_gates(&self, is_let_go: impl Fn(&Task) -> bool) -> Self {
        let mut tasks = self.tasks.clone();
        for task in self.trigger_order() {
            if let Some(producer) = self.trigger_of(task).filter(|&from| !tasks[from].is_gated) {
                (tasks[task].is_gated, tasks[task].period) = (false, tasks[producer].period);
            } else if is_let_go(&tasks[task]) {
                tasks[task].is_gated = false;
            }
        }
        for task in 0..tasks.len() {
            if !tasks[task].is_gated || !tasks[self.leader(task)].is_gated {
                (tasks[task].pinned_offset, tasks[task].tied_to) = (None, None);
            }
        }
        Self { tasks, ..self.clone() }
    }

    /// The same system with its tasks listed in `order`, which names each once.
    pub(crate) fn reordered(&self, order: &[TaskId]) -> Self {
        let mut moved_to = vec![0; order.len()];
        for (position, &task) in order.iter().enumerate() {
            moved_to[task] = position;
        }
        let tasks = order.iter().map(|&task| self.tasks[task].clone()).collect();
        let mut system = Self { tasks, ..self.clone() };
        let in_tasks = system.tasks.iter_mut().flat_map(|task| {
            [task.tied_to.as_mut(), task.tf_wait.as_mut().map(|wait| &mut wait.source)]
        });
        let in_edges = system.edges.iter_mut().flat_map(|Edge { from, to, tf_wait, .. }| {
            [Some(from), Some(to), tf_wait.as_mut().map(|wait| &mut wait.source)]
        });
        for task in in_tasks.chain(in_edges).flatten() {
            *task = moved_to[*task];
        }
        system
    }
}
