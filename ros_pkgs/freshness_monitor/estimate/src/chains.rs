//! The chains of a model, the tasks that are on none, and the links that may be missing.

use std::collections::{BTreeSet, HashSet};

use freshness_document::{Error, did_you_mean};
use freshness_schedule_builder::knowledge::Use;
use freshness_schedule_builder::routes::{self, Roles, Route};
use freshness_synth::{EdgeId, TaskId};

use crate::naming::chain_name;
use crate::scene::Scene;
use crate::{Edge, Model, Task, draft};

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

/// The tasks, nodes or topics at which the user wants chains to begin, and to end. With none, the
/// ends are found.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct Ends {
    pub from: Vec<String>,
    pub to: Vec<String>,
}

/// Whether the user means this name. The leading `/` may be left out.
pub fn is_named(chosen: &[String], name: &str) -> bool {
    let is_same = |own: &String| own.trim_start_matches('/') == name.trim_start_matches('/');
    !name.is_empty() && chosen.iter().any(is_same)
}

impl Ends {
    /// Fails on a name that no task, node or topic of the model has.
    pub fn check(&self, model: &Model) -> Result<(), String> {
        let topics = model.edges.iter().map(|edge| edge.topic.as_str());
        let of_tasks = model.tasks.iter().flat_map(|task| names_of(task).chain(&task.seen.outputs));
        self.check_among(&of_tasks.map(String::as_str).chain(topics).collect::<Vec<_>>())
    }

    /// Fails on a name that is none of these.
    pub fn check_among(&self, known: &[&str]) -> Result<(), String> {
        for name in self.from.iter().chain(&self.to) {
            if !known.iter().any(|own| is_named(std::slice::from_ref(name), own)) {
                let hint = did_you_mean(name, known.iter().copied());
                return Err(format!(
                    "no task, node or topic of the robot is named `{name}`: {hint}"
                ));
            }
        }
        Ok(())
    }
}

fn names_of(task: &Task) -> impl Iterator<Item = &String> {
    [&task.name, &task.seen.node].into_iter()
}

/// Gives the model its shape and its chains.
pub fn find(model: &mut Model, scene: &Scene, ends: &Ends) -> Result<(), Error> {
    let robot = draft::shape(model)?;
    let mut found = routes::all(&robot, &roles(model, scene, ends));
    // What else the robot does may matter to nobody, and a fixed phase could then only do harm.
    found.retain(|route| route.reaches_command || !model.has_commands);
    let mut paths = HashSet::new();
    for Route { edges, is_to_be_named, .. } in found {
        // A file gives a chain by its tasks, and so cannot tell two edges between the same ones apart.
        let is_new = paths.insert(Vec::from_iter(model.tasks_along(&edges)));
        model.chains.push(Chain {
            name: String::new(),
            edges,
            is_to_be_named: is_to_be_named && is_new,
        });
    }
    give_names(model);
    model.shape = Some(robot);
    Ok(())
}

fn roles(model: &Model, scene: &Scene, ends: &Ends) -> Roles {
    let tasks_that = |test: &dyn Fn(&Task) -> bool| -> HashSet<TaskId> {
        (0..model.tasks.len()).filter(|&id| test(&model.tasks[id])).collect()
    };
    let edges_that = |chosen: &[String], test: &dyn Fn(&Edge) -> bool| {
        let is_chosen =
            |&id: &EdgeId| is_named(chosen, &model.edges[id].topic) || test(&model.edges[id]);
        (!chosen.is_empty()).then(|| (0..model.edges.len()).filter(is_chosen).collect())
    };
    let is_task =
        |chosen, id: TaskId| names_of(&model.tasks[id]).any(|name| is_named(chosen, name));
    // A topic that no task reads ends a chain where it is published.
    let publishes_end = |id: TaskId| {
        let is_unread = |topic: &String| model.edges.iter().all(|edge| edge.topic != *topic);
        model.tasks[id]
            .seen
            .outputs
            .iter()
            .any(|topic| is_named(&ends.to, topic) && is_unread(topic))
    };
    let is_command = |topic: &String| scene.use_of(topic) == Use::Command;
    let mut inactive = tasks_that(&|task| did_nothing(task, scene));
    inactive.retain(|&id| model.edges.iter().all(|edge| edge.from != id));
    Roles {
        uses: model.edges.iter().map(|edge| edge.usage).collect(),
        commanding: tasks_that(&|task| task.seen.outputs.iter().any(is_command)),
        inactive,
        first_edges: edges_that(&ends.from, &|edge| is_task(&ends.from, edge.from)),
        last_edges: edges_that(&ends.to, &|edge| {
            is_task(&ends.to, edge.to) || publishes_end(edge.to)
        }),
    }
}

/// It published nothing, and nor did the rest of its node, though another node waits for that.
fn did_nothing(task: &Task, scene: &Scene) -> bool {
    let node = scene.observations.node_of(&task.seen);
    let mut in_its_node = scene.callbacks.iter().filter(|seen| seen.shares_node(&task.seen));
    !task.seen.is_subscription()
        && !in_its_node.any(|seen| seen.publishes())
        && node.is_some_and(|node| scene.awaited_topics(node).next().is_some())
}

/// To be called again if the tasks or the topics are renamed.
pub fn give_names(model: &mut Model) {
    let names: Vec<String> =
        model.chains.iter().map(|chain| chain_name(model, &chain.edges)).collect();
    let along = |chain: &Chain| {
        model.tasks_along(&chain.edges).map(|id| model.tasks[id].name.as_str()).collect()
    };
    let tasks: Vec<Vec<&str>> = model.chains.iter().map(along).collect();
    for (chain, name) in routes::tell_apart(&names, &tasks).into_iter().enumerate() {
        model.chains[chain].name = name;
    }
}

impl Model {
    /// The tasks along a chain.
    pub fn tasks_along<'a>(&'a self, edges: &'a [EdgeId]) -> impl Iterator<Item = TaskId> + 'a {
        let first = edges.first().map(|&id| self.edges[id].from);
        first.into_iter().chain(edges.iter().map(|&id| self.edges[id].to))
    }

    /// The tasks that there is no reason to move. They are on no chain, set off none that is, and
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
