//! The tasks and edges that the observations show, with their measured times.

use std::collections::BTreeSet;

use freshness_synth::chains::routes::Use;
use freshness_synth::{EdgeId, Span, System, TaskId, TfWait, Via};
use freshness_trace::Observed;
use freshness_trace::spans::Spans;
use serde::Serialize;

use crate::pace::Pace;

/// What a model is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It leaves out what no schedule could rely on, such as a loop that misses its rate.
    Gating,
    /// It has all that can be timed.
    Measuring,
}

/// A robot, as far as its job records show it.
#[allow(missing_docs)]
pub struct Model {
    pub(crate) purpose: Purpose,
    pub cores: usize,
    /// How late a timer's callback starts on a thread that is free, for each task of that thread.
    pub margin: Span,
    pub tasks: Vec<Task>,
    pub edges: Vec<Edge>,
    /// The most important first.
    pub chains: Vec<Chain>,
    /// The same tasks and edges, as a system file gives them. Absent if they make no valid one.
    pub shape: Option<System>,
    /// It has topics for commands, whether they are used or not.
    pub(crate) has_commands: bool,
    /// It has, and none was.
    pub is_idle: bool,
    /// Tasks that share a lock, where nothing shows which way data passes.
    pub(crate) unsettled_locks: Vec<[TaskId; 2]>,
    /// What the user has called housekeeping.
    pub(crate) ignore: Vec<String>,
    /// The nodes and topics that are outside the robot's namespace.
    pub global_names: Vec<String>,
    /// What was left out or assumed.
    pub notes: Vec<String>,
}

/// A callback, or those of a join, with its measured times.
#[allow(missing_docs)]
pub struct Task {
    pub name: String,
    pub seen: Observed,
    pub pace: Pace,
    pub period: Span,
    /// How long its jobs held a core.
    pub times: Spans,
    /// Absent if that is its node's own.
    pub executor: Option<String>,
    pub tied_to: Option<TaskId>,
    /// Absent if half its period will do.
    pub max_wait: Option<Span>,
    pub tf_wait: Option<TfWait>,
    /// It may exist only for a goal.
    pub is_intermittent: bool,
    /// A topic by which a gate can tell it from the other callbacks of its node.
    pub output: Option<String>,
}

/// Data that passes from one task to another.
#[allow(missing_docs)]
pub struct Edge {
    pub from: TaskId,
    pub to: TaskId,
    /// Empty for data that passes in memory.
    pub topic: String,
    pub via: Via,
    pub frames: Option<[String; 2]>,
    pub evidence: Evidence,
    pub usage: Use,
    /// Its samples run its consumer.
    pub is_trigger: bool,
    pub deliveries: Spans,
    pub tf_wait: Option<TfWait>,
}

/// A route from a sensor to an actuator.
#[derive(Clone)]
pub struct Chain {
    /// No other has it.
    pub name: String,
    /// Positions in the model's edges.
    pub edges: Vec<EdgeId>,
    /// The system file names it, so that it is lowered first.
    pub is_to_be_named: bool,
}

/// What shows that a task reads another's data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Evidence {
    /// It runs on the message, takes it, gets it as a reply, or is woken for it.
    Delivery,
    /// It looks up the transform.
    Tf,
    /// It takes the lock under which the data is written.
    Lock,
    /// The schedule in force says so.
    Declared,
    /// Its node has the data, and nothing shows that it is read.
    Assumed,
}

impl Evidence {
    /// In a word.
    pub fn label(self) -> &'static str {
        match self {
            Self::Delivery => "delivery",
            Self::Tf => "tf",
            Self::Lock => "lock",
            Self::Declared => "declared",
            Self::Assumed => "assumed",
        }
    }
}

impl Edge {
    pub(crate) fn new(
        from: TaskId,
        to: TaskId,
        topic: &str,
        evidence: Evidence,
        deliveries: Spans,
    ) -> Self {
        let via = if topic.is_empty() { Via::Memory } else { Via::Topic };
        let (topic, frames, usage) = (topic.to_owned(), None, Use::Data);
        Self {
            from,
            to,
            topic,
            via,
            frames,
            evidence,
            usage,
            is_trigger: false,
            deliveries,
            tf_wait: None,
        }
    }
}

impl Model {
    /// The edges that bring a task this topic.
    pub(crate) fn edges_on(&self, task: TaskId, topic: &str) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(move |edge| edge.to == task && edge.topic == topic)
    }

    /// The task of this name.
    pub fn task_named(&self, name: &str) -> Option<&Task> {
        self.tasks.iter().find(|task| task.name == name)
    }

    /// The task that a callback is, or is part of.
    pub(crate) fn task_of(&self, callback: &Observed) -> Option<TaskId> {
        self.tasks.iter().position(|Task { seen, .. }| {
            let is_joined = || {
                seen.topics.len() > 1
                    && callback.topics.iter().any(|topic| seen.topics.contains(topic))
            };
            seen.shares_node(callback) && (seen.name == callback.name || is_joined())
        })
    }

    /// For each task, whether a path from `start` leads to it, along the edges that `are_taken`.
    pub(crate) fn reached_from(
        &self,
        start: TaskId,
        are_taken: impl Fn(&Edge) -> bool,
    ) -> Vec<bool> {
        let mut is_reached = vec![false; self.tasks.len()];
        let mut open = vec![start];
        while let Some(task) = open.pop() {
            for edge in self.edges.iter().filter(|edge| edge.from == task && are_taken(edge)) {
                if !is_reached[edge.to] {
                    is_reached[edge.to] = true;
                    open.push(edge.to);
                }
            }
        }
        is_reached
    }

    pub(crate) fn note_no_edge(&mut self, task: TaskId, topic: &str, why: &str) {
        let name = &self.tasks[task].name;
        self.notes.push(format!("{name} reads {topic}, but has no edge on it: {why}"));
    }

    /// The tasks along a chain.
    pub fn tasks_along<'a>(&'a self, edges: &'a [EdgeId]) -> impl Iterator<Item = TaskId> + 'a {
        let first = edges.first().map(|&id| self.edges[id].from);
        first.into_iter().chain(edges.iter().map(|&id| self.edges[id].to))
    }

    /// The tasks that there is no reason to move. They are on no chain, trigger none that is, and
    /// publish no transform that one waits for.
    pub(crate) fn tasks_off_chains(&self) -> BTreeSet<TaskId> {
        let mut open: Vec<TaskId> = Vec::new();
        for Chain { edges, .. } in &self.chains {
            let of_edges = edges.iter().filter_map(|&id| self.edges[id].tf_wait);
            let of_tasks = self.tasks_along(edges).filter_map(|id| self.tasks[id].tf_wait);
            open.extend(
                self.tasks_along(edges).chain(of_edges.chain(of_tasks).map(|wait| wait.source)),
            );
        }
        let mut off_chains: BTreeSet<TaskId> = (0..self.tasks.len()).collect();
        while let Some(task) = open.pop() {
            if off_chains.remove(&task) {
                let triggers = self.edges.iter().filter(|edge| edge.to == task && edge.is_trigger);
                open.extend(triggers.map(|edge| edge.from));
            }
        }
        off_chains
    }

    /// Why the robot may have a longer chain than this one, which is not seen. Each is a sentence.
    pub fn missing_links(&self, edges: &[EdgeId]) -> Vec<String> {
        let (along, off_chains) =
            (Vec::from_iter(self.tasks_along(edges)), self.tasks_off_chains());
        let name = |id: TaskId| &self.tasks[id].name;
        let mut missing = Vec::new();
        for &id in &off_chains {
            let seen = &self.tasks[id].seen;
            // Records of an earlier release do not say which process they are from.
            let is_near =
                |&other: &TaskId| seen.process == 0 || seen.shares_process(&self.tasks[other].seen);
            let input = self.edges.iter().find(|edge| edge.to == id && edge.usage == Use::Data);
            if let Some(input) = input.filter(|_| !seen.publishes() && along.iter().any(is_near)) {
                let source = if input.topic.is_empty() { name(input.from) } else { &input.topic };
                missing.push(format!(
                    "{} reads {source}, and nothing shows who uses its result",
                    name(id)
                ));
            }
        }
        for [a, b] in self
            .unsettled_locks
            .iter()
            .filter(|ends| ends.iter().all(|id| !off_chains.contains(id)))
        {
            if along.contains(a) || along.contains(b) {
                let (a, b) = (name(*a), name(*b));
                missing.push(format!(
                    "{a} and {b} share a lock, and nothing shows which reads the other"
                ));
            }
        }
        missing
    }
}
