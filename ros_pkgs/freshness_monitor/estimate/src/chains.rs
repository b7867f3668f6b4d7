//! Has synthesis choose a model's chains, given what is known of its topics and tasks.

use std::collections::HashSet;

use freshness_schedule_builder::chains::tell_apart;
use freshness_synth::chains::routes::{self, Roles, Route, Use};
use freshness_synth::{EdgeId, Invalid, TaskId};

use crate::model::{Chain, Edge, Model, Task};
use crate::naming::chain_name;
use crate::scene::Scene;
use crate::settings::{Ends, is_named};
use crate::system;

/// Fails on a chain's end that no task, node or topic of the model has as its name.
pub fn check_ends(model: &Model, ends: &Ends) -> Result<(), String> {
    let topics = model.edges.iter().map(|edge| edge.topic.as_str());
    let of_tasks = model.tasks.iter().flat_map(|task| names_of(task).chain(&task.seen.outputs));
    ends.check_among(&of_tasks.map(String::as_str).chain(topics).collect::<Vec<_>>())
}

fn names_of(task: &Task) -> impl Iterator<Item = &String> {
    [&task.name, &task.seen.node].into_iter()
}

/// Gives the model its shape and its chains.
pub fn find(model: &mut Model, scene: &Scene, ends: &Ends) -> Result<(), Invalid> {
    let shape = system::stated(model).resolve()?;
    let mut found = routes::all(&shape, &roles(model, scene, ends));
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
    model.shape = Some(shape);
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
    for (chain, name) in tell_apart(&names, &tasks).into_iter().enumerate() {
        model.chains[chain].name = name;
    }
}
